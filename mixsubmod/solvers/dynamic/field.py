"""A field on a series or a forest, from its own samples and weights. No Q is formed, to lose digits."""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.field import Field
from mixsubmod.model.penalties.forms import ChainCosts
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS, dot
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.dynamic import poisson
from mixsubmod.solvers.dynamic.blocks import in_blocks
from mixsubmod.solvers.dynamic.extent import common_extent, quadratic_extent
from mixsubmod.solvers.dynamic.obstacle import obstacle_extent
from mixsubmod.solvers.dynamic.ordering import forest_ordering
from mixsubmod.solvers.dynamic.series import minimize
from mixsubmod.solvers.dynamic.terms import (
    ABSOLUTE,
    GREATEST_VALUE,
    IN_SERIES,
    LEAST_WEIGHT,
    MISFITS,
    POISSON,
    SQUARED,
    Box,
    Edges,
    Misfits,
    Solution,
    Terms,
    compact,
)
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.settings import settings

# The roundings allowed for the cost of a path through the pieces, whose terms do not cancel.
_ROUNDINGS = 16
# An edge may be off by a spacing of floats at each end, and a comparison has two sides.
_SPACINGS = 8
# A point that only stands in at a limit needs its splines to this share of the cost of x = 0.
_COARSE_ACCURACY = 1e-4
# The splines are refined until their error is within this share of the tolerance.
_SHARE_OF_TOLERANCE = 0.1


class SeriesAnswer(NamedTuple):
    """A point, and a proven bound on the least cost."""

    x: np.ndarray
    bound: float


def solve_series(
    samples: np.ndarray,
    edge_weights: Any,
    costs: ChainCosts,
    clock: Clock,
    *,
    misfit: str = "squared",
    roughness: str = "squared",
    weights: Any = 1.0,
    linear: Any = 0.0,
    lower: Any = 0.0,
    upper: Any = np.inf,
    background: Any = 0.0,
    delta: float = 1.0,
    accuracy: float = 0.0,
) -> SeriesAnswer:
    """For other methods: minimise, within the bounds and with the charges `costs`,

        Σ weights_i · misfit(x_i, samples_i) + linear_i · x_i + Σ edge_weights_i · roughness(x_i+1 - x_i).

    Misfits count from their own minima, as a field's net values do. Each vector may be one number. An edge
    weight of 0 parts the series, so all the rows of a picture take one call. The Poisson misfit is solved to
    within about `accuracy`, and the others to rounding. An entry whose own terms fall without end needs a
    finite bound on that side. At the clock's deadline this raises `LimitReached`.
    """
    vectors = np.require(samples, float, ["C", "W"]), compact(weights), compact(linear)
    misfits = Misfits(MISFITS[misfit], *vectors, float(delta), compact(background))
    edges = _edges(len(samples), IN_SERIES, roughness, compact(edge_weights))
    terms = _in_finite_box(misfits, edges, Box(compact(lower), compact(upper)))
    if terms is None:
        raise InputError("The cost of the series may overflow, or fall without limit. Give finite bounds.")
    solution = _minimize_to_accuracy(terms, costs, clock, accuracy)
    if solution.cost is None:
        clock.check()
    assert solution.cost is not None
    return SeriesAnswer(solution.x, solution.cost - rounding_of(terms, solution))


def _minimize_to_accuracy(terms: Terms, costs: ChainCosts, clock: Clock, accuracy: float) -> Solution:
    solution = minimize(terms, costs, clock)
    for _ in range(settings().dynamic.most_refinements):
        if solution.cost is None or (finer := _refined(terms, solution.x, accuracy)) is None:
            break
        terms = finer
        solution = minimize(terms, costs, clock)
    return solution


def field_of(problem: Problem) -> Field:
    """The loss, for those who have already required it to be a field."""
    assert problem.loss.as_field is not None
    return problem.loss.as_field


def series_terms(problem: Problem) -> Terms | None:
    """The terms of a field on a series. None if their values could overflow."""
    field = field_of(problem)
    weights = field.smoothness * compact(field.graph.series_weights)
    return _terms(problem, slice(None), _edges(problem.n, IN_SERIES, field.roughness, weights))


def solve_field_series(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False, with nothing done, if the values could overflow."""
    costs = problem.penalty.chain_costs(problem.n)
    assert costs is not None
    return _solve(problem, slice(None), series_terms(problem), costs, monitor)


def solve_field_forest(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False, with nothing done, if the graph has a cycle or the values could overflow."""
    field = field_of(problem)
    ordering = forest_ordering(field.graph.adjacency)
    if ordering is None:
        return False
    charges = problem.penalty.entry_costs(problem.n)
    assert charges is not None
    edges = _edges(problem.n, ordering.parents, field.roughness, field.smoothness * ordering.couplings)
    terms = _terms(problem, ordering.entries, edges)
    return _solve(problem, ordering.entries, terms, ChainCosts(charges[ordering.entries]), monitor)


def _terms(problem: Problem, entries: np.ndarray | slice, edges: Edges) -> Terms | None:
    """`entries` are the problem's, in the order of `edges`."""
    field = field_of(problem)
    misfits = Misfits(
        MISFITS[field.misfit],
        np.require(field.samples[entries], float, ["C", "W"]),
        compact(1.0 if field.observed is None else field.observed[entries]),
        compact(0.0),
        float(field.delta),
        compact(0.0 if field.background is None else field.background[entries]),
    )
    bounds = Box(compact(problem.lower[entries]), compact(problem.upper[entries]))
    return _in_finite_box(misfits, edges, bounds)


def _solve(
    problem: Problem, entries: np.ndarray | slice, terms: Terms | None, costs: ChainCosts, monitor: Monitor
) -> bool:
    """One pass is exact, except for the Poisson misfit, whose splines are refined until the gap closes."""
    if terms is None:
        return False
    for _ in range(settings().dynamic.most_refinements + 1):
        solution = minimize(terms, costs, monitor.clock)
        if solution.cost is None and isinstance(entries, slice):
            _offer_coarse_point(problem, terms, costs, monitor)
        _report(problem, entries, terms, solution, monitor)
        if terms.misfits.kind != POISSON:
            monitor.record()
            break
        monitor.tick()
        if monitor.closed:
            break
        terms = _refined(terms, solution.x, _SHARE_OF_TOLERANCE * monitor.tolerance)
        if terms is None:
            break
    return True


def _offer_coarse_point(problem: Problem, terms: Terms, costs: ChainCosts, monitor: Monitor) -> None:
    """A series runs out of time if it is very smooth. Then its blocks are quick, and tell nearly all."""
    size = -(-problem.n // settings().dynamic.most_blocks)
    if size == 1:
        return
    blocks = in_blocks(terms, costs, size)
    coarse = _in_finite_box(*blocks.terms)
    if coarse is None:
        return
    accuracy = _COARSE_ACCURACY * problem.net_cost_at_zero
    values = _minimize_to_accuracy(coarse, blocks.costs, monitor.clock.with_grace(), accuracy).x
    x = np.clip(np.interp(np.arange(problem.n), blocks.centres, values), *terms.box)
    monitor.offer(problem.net_cost(x)[0], x)


def _report(
    problem: Problem, entries: np.ndarray | slice, terms: Terms, solution: Solution, monitor: Monitor
) -> None:
    """Give the monitor the point and the bound. If time ran out, unwind after the point."""
    x = solution.x
    if not isinstance(entries, slice):
        x = np.empty(problem.n)
        x[entries] = solution.x
    error = rounding_of(terms, solution)
    cost = solution.cost
    if cost is None or terms.misfits.kind == POISSON:
        cost = problem.net_cost(x)[0]
    monitor.see_loss(cost - problem.penalty.charge(x) + problem.empty_charge)
    monitor.offer(cost, x, error)
    if solution.cost is None:
        monitor.clock.check()
    else:
        monitor.raise_bound(solution.cost - error)


def _edges(n: int, parents: np.ndarray, roughness: str, weights: np.ndarray) -> Edges:
    """Leaving out an edge that is too light to divide by keeps the bound true."""
    return Edges(n, parents, roughness == "absolute", weights * (weights >= LEAST_WEIGHT), compact(1.0))


def _in_finite_box(misfits: Misfits, edges: Edges, bounds: Box) -> Terms | None:
    """None if there is no box in which all values are sure to be finite."""
    if misfits.kind == POISSON:
        least = np.where(misfits.weights > 0, -misfits.background, -np.inf)
        bounds = bounds._replace(low=np.maximum(bounds.low, least))
    box = Box(_side(misfits, edges, -1.0, bounds.low), _side(misfits, edges, 1.0, bounds.high))
    width = float(box.high.max() - box.low.min())
    if not (1.0 + float(edges.weights.max())) * width * width < GREATEST_VALUE:
        return None
    return Terms(poisson.with_first_knots(misfits, box) if misfits.kind == POISSON else misfits, edges, box)


def _side(misfits: Misfits, edges: Edges, sign: float, bound: np.ndarray) -> np.ndarray:
    """One side of the box, by the best rule that applies."""
    if not bound.any():
        return bound
    if edges.is_absolute:  # its cap on slopes leaves few pieces in any box
        return common_extent(misfits, sign, bound)
    if misfits.kind == SQUARED:
        is_never_flat = misfits.weights.all()
        bound = bound if is_never_flat else common_extent(misfits, sign, bound)
        return quadratic_extent(misfits, edges, sign, bound).side

    bound = common_extent(misfits, sign, bound)
    if len(edges.parents) or misfits.linear.any() or (misfits.kind == POISSON and sign < 0):
        return bound
    return sign * np.minimum(sign * bound, obstacle_extent(misfits, edges, sign))


def _refined(terms: Terms, x: np.ndarray, accuracy: float) -> Terms | None:
    """None if the pieces match the misfits at x well enough."""
    if terms.misfits.kind != POISSON:
        return None
    misfits = poisson.with_knots_at(terms.misfits, x, accuracy)
    return None if misfits is None else terms._replace(misfits=misfits)


def rounding_of(terms: Terms, solution: Solution) -> float:
    """The error in the least cost."""
    misfits = terms.misfits
    x = solution.x
    size = abs(solution.cost or 0.0)
    if misfits.linear.any():
        size += 2.0 * float((np.abs(misfits.linear) * (np.abs(x) + np.abs(misfits.samples))).sum())
    if misfits.kind == POISSON:
        size += float((misfits.weights * np.abs(x + misfits.background - misfits.samples)).sum())
    return _ROUNDINGS * EPS * size + _error_within_a_float(terms, x, size)


def _error_within_a_float(terms: Terms, x: np.ndarray, size: float) -> float:
    """The ends and lowest points of pieces are rounded to floats, which costs curvature · spacing².

    A piece as curved as an edge of weight w stems from an entry that is held at a float. It lies within
    force / w of that float, so however great w is, the error is at most force² / w.
    """
    spacings = EPS**2 * dot(x, x)
    from_misfits = float(terms.misfits.weights.max()) * spacings
    if terms.edges.is_absolute:
        return from_misfits
    if terms.misfits.kind == ABSOLUTE:  # a free entry may pass a corner by a spacing, at the full slope
        from_misfits += EPS * float((terms.misfits.weights * np.abs(x)).sum())
    weights = terms.edges.weights
    from_edges = _SPACINGS * float(weights.max()) * spacings
    if from_edges > EPS * size:
        weights = np.broadcast_to(weights, len(x)) if len(weights) == 1 else weights
        weights = weights[weights > 0]
        by_spacing = _SPACINGS * weights * (EPS * np.abs(x).max()) ** 2
        with np.errstate(over="ignore", divide="ignore"):
            by_force = _greatest_force(terms.misfits, x, size) ** 2 / weights
        from_edges = min(from_edges, float(np.minimum(by_spacing, by_force).sum()))
    return from_misfits + from_edges


def _greatest_force(misfits: Misfits, x: np.ndarray, size: float) -> np.float64:
    """A bound on the sum of the sizes of the misfits' slopes, near x, where the cost is `size`."""
    weights = np.broadcast_to(misfits.weights, len(x))
    force = weights.sum() + np.sqrt(2.0 * size * weights.sum()) + len(x) * np.abs(misfits.linear).max()
    if misfits.kind == POISSON:
        counts = weights * misfits.samples
        force += (counts[counts > 0] / (x + misfits.background)[counts > 0]).sum()
    return force
