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
from mixsubmod.solvers.dynamic.extent import common_extent, quadratic_extent
from mixsubmod.solvers.dynamic.obstacle import obstacle_extent
from mixsubmod.solvers.dynamic.ordering import forest_ordering
from mixsubmod.solvers.dynamic.series import minimize
from mixsubmod.solvers.dynamic.terms import (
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
    solution = minimize(terms, costs, clock)
    for _ in range(settings().dynamic.most_refinements):
        if solution.cost is None or (finer := _refined(terms, solution.x, accuracy)) is None:
            break
        terms = finer
        solution = minimize(terms, costs, clock)
    if solution.cost is None:
        clock.check()
    assert solution.cost is not None
    return SeriesAnswer(solution.x, solution.cost - _rounding(terms, solution))


def field_of(problem: Problem) -> Field:
    """The loss, for those who have already required it to be a field."""
    assert problem.loss.as_field is not None
    return problem.loss.as_field


def solve_field_series(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False, with nothing done, if the values could overflow."""
    field = field_of(problem)
    costs = problem.penalty.chain_costs(problem.n)
    assert costs is not None
    edges = _edges(
        problem.n, IN_SERIES, field.roughness, field.smoothness * compact(field.graph.series_weights)
    )
    return _solve(problem, slice(None), edges, costs, monitor)


def solve_field_forest(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False, with nothing done, if the graph has a cycle or the values could overflow."""
    field = field_of(problem)
    ordering = forest_ordering(field.graph.adjacency)
    if ordering is None:
        return False
    charges = problem.penalty.entry_costs(problem.n)
    assert charges is not None
    edges = _edges(problem.n, ordering.parents, field.roughness, field.smoothness * ordering.couplings)
    return _solve(problem, ordering.entries, edges, ChainCosts(charges[ordering.entries]), monitor)


def _solve(
    problem: Problem, entries: np.ndarray | slice, edges: Edges, costs: ChainCosts, monitor: Monitor
) -> bool:
    """`entries` are the problem's, in the order of `edges` and `costs`."""
    field = field_of(problem)
    misfits = Misfits(
        MISFITS[field.misfit],
        np.require(field.samples[entries], float, ["C", "W"]),
        compact(1.0 if field.observed is None else field.observed[entries]),
        compact(0.0),
        float(field.delta),
        compact(0.0 if field.background is None else field.background[entries]),
    )
    terms = _in_finite_box(
        misfits, edges, Box(compact(problem.lower[entries]), compact(problem.upper[entries]))
    )
    if terms is None:
        return False
    for _ in range(settings().dynamic.most_refinements + 1):
        solution = minimize(terms, costs, monitor.clock)
        _report(problem, entries, terms, solution, monitor)
        if misfits.kind != POISSON:
            monitor.record()
            break
        monitor.tick()
        terms = (
            None if monitor.closed else _refined(terms, solution.x, _SHARE_OF_TOLERANCE * monitor.tolerance)
        )
        if terms is None:
            break
    return True


def _report(
    problem: Problem, entries: np.ndarray | slice, terms: Terms, solution: Solution, monitor: Monitor
) -> None:
    """Give the monitor the point and the bound. If time ran out, unwind after the point."""
    x = solution.x
    if not isinstance(entries, slice):
        x = np.empty(problem.n)
        x[entries] = solution.x
    error = _rounding(terms, solution)
    if solution.cost is None or terms.misfits.kind == POISSON:
        cost, rounding = problem.net_cost(x)
    else:
        cost, rounding = solution.cost, error
    monitor.see_loss(cost - problem.penalty.charge(x) + problem.empty_charge)
    monitor.offer(cost, x, rounding)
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


def _rounding(terms: Terms, solution: Solution) -> float:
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
    """Ends and lowest points of pieces are rounded to floats, which costs curvature · spacing².

    A piece as curved as an edge of weight w stems from an
    entry that is held at a float, and lies within force / w of that, which limits the error at a great w.
    """
    n = len(x)
    spacings = EPS**2 * dot(x, x)
    misfit_weight = float(terms.misfits.weights.max())
    edge_weights = terms.edges.weights
    from_edges = _SPACINGS * float(edge_weights.max()) * spacings
    if terms.edges.is_absolute:
        from_edges = 0.0
    elif from_edges > EPS * size and terms.misfits.kind != POISSON and not terms.misfits.linear.any():
        squared_force = n * misfit_weight * (2.0 * size + n * misfit_weight)
        lightest = float(edge_weights[edge_weights > 0].min())
        from_edges = min(from_edges, n * squared_force / lightest)
    return misfit_weight * spacings + from_edges
