"""A general quadratic on a series or a forest, as misfits and roughnesses.

After sign flips no coupling is positive. Eliminating the entries from the leaves up then gives

    x'Qx = Σ pivot_i (x_i - ratio_i · x_parent(i))²,    ratio_i = |coupling_i| / pivot_i,

so each entry has an edge of weight pivot_i, and a root has a squared misfit. In a semidefinite Q, only a
root's pivot can be zero. Its tree is then *flat* along the direction in which every square vanishes.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.tolerances import CURVATURE_ROUNDING
from mixsubmod.model.penalties.forms import ChainCosts
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS, dot
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.dynamic.extent import MARGIN, quadratic_extent
from mixsubmod.solvers.dynamic.ordering import Ordering, forest_ordering
from mixsubmod.solvers.dynamic.series import minimize
from mixsubmod.solvers.dynamic.terms import (
    GREATEST_VALUE,
    IN_SERIES,
    LEAST_WEIGHT,
    SQUARED,
    Box,
    Edges,
    Misfits,
    Terms,
    at,
    compact,
    parent_of,
)
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.settings import settings

# The pivots are exact for a Q whose entries are each within this share of the given ones.
_BACKWARD_ERROR = 4 * EPS
# A sum within this share of the size of its terms may be zero, for all that their roundings tell.
_DOUBT = 2 * CURVATURE_ROUNDING


class Factored(NamedTuple):
    """A problem in the program's order and signs."""

    terms: Terms
    entries: np.ndarray | slice  # the problem's entry at each place
    signs: np.ndarray
    diagonal: np.ndarray
    gain: float  # the most that the loss falls below zero
    is_flat: bool
    rounding: float  # the error of any value in the box


def tridiagonal_terms(problem: Problem) -> Factored | None:
    """None if double precision finds no box for the optimum."""
    return _factored(problem, None)


def solve_tridiagonal(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False, with nothing done, if double precision finds no box for the optimum."""
    costs = problem.penalty.chain_costs(problem.n)
    assert costs is not None
    return _solve(problem, tridiagonal_terms(problem), costs, monitor)


def solve_acyclic(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False, with nothing done, if Q has a cycle or double precision finds no box for the optimum."""
    ordering = forest_ordering(problem.quadratic.Q)
    if ordering is None:
        return False
    charges = problem.penalty.entry_costs(problem.n)
    assert charges is not None
    return _solve(problem, _factored(problem, ordering), ChainCosts(charges[ordering.entries]), monitor)


def is_bounded_forest(problem: Problem) -> bool:
    """Whether Q is a forest, and the loss has a minimum. It takes linear time, also if Q is singular."""
    loss = problem.quadratic
    if loss.bands is not None:
        return tridiagonal_terms(problem) is not None
    ordering = forest_ordering(loss.Q) if loss.has_sparse_Q else None
    return ordering is not None and _factored(problem, ordering) is not None


def _solve(problem: Problem, factored: Factored | None, costs: ChainCosts, monitor: Monitor) -> bool:
    if factored is None:
        return False
    terms, rounding = factored.terms, factored.rounding
    monitor.raise_bound(-factored.gain - rounding)
    if not factored.is_flat and rounding > settings().dynamic.negligible_rounding * costs.entry.sum():
        terms = _with_tightest_box(terms, monitor.clock)
        rounding = _rounding(terms, factored.diagonal)
    monitor.allow_for(rounding)

    solution = minimize(terms, costs, monitor.clock)
    x = np.empty(problem.n)
    x[factored.entries] = factored.signs * solution.x
    cost = problem.net_cost(x)[0] if solution.cost is None else solution.cost
    monitor.see_loss(cost - problem.penalty.charge(x) + problem.empty_charge)
    monitor.offer(cost, x)
    if solution.cost is None:
        monitor.clock.check()
    monitor.raise_bound(cost)
    monitor.record()
    return True


def _with_tightest_box(terms: Terms, clock: Clock) -> Terms:
    """Where Q is nearly singular, a linear solve gives far too wide a box.

    Its true end on each side is the minimiser there with no charges.
    """
    low, high = terms.box
    zero = compact(0.0)
    if low.any():
        solution = minimize(terms._replace(box=Box(low, zero)), ChainCosts(zero), clock)
        low = low if solution.cost is None else np.maximum(low, MARGIN * solution.x)
    if high.any():
        solution = minimize(terms._replace(box=Box(zero, high)), ChainCosts(zero), clock)
        high = high if solution.cost is None else np.minimum(high, MARGIN * solution.x)
    return terms._replace(box=Box(low, high))


class _Elimination(NamedTuple):
    """For each entry, what is left when the rest of its subtree is eliminated."""

    pivots: np.ndarray
    pivot_sizes: np.ndarray  # changing Q's entries by a share ε changes a pivot by at most 2ε times this
    ratios: np.ndarray  # 0 at a root


def _factored(problem: Problem, ordering: Ordering | None) -> Factored | None:
    """Without an ordering, Q is tridiagonal. None if there is no finite box, or its values overflow."""
    loss = problem.quadratic
    entries: np.ndarray | slice = slice(None)
    if ordering is None:
        assert loss.bands is not None
        parents = IN_SERIES
        diagonal = np.array(loss.bands[0])
        couplings = np.append(loss.bands[1], 0.0)
    else:
        entries, parents, couplings = ordering
        diagonal = loss.diagonal[entries]

    is_root = couplings == 0
    links = Edges(problem.n, parents, False, couplings, compact(1.0))
    elimination = _Elimination(diagonal.copy(), diagonal.copy(), np.zeros(problem.n))
    signs = np.ones(problem.n)
    if not _eliminate(links, elimination, signs):
        return None
    pivots = elimination.pivots
    edges = links._replace(weights=pivots * ~is_root, ratios=elimination.ratios + is_root)
    misfits = Misfits(SQUARED, compact(0.0), 2.0 * np.maximum(pivots, 0.0) * is_root, signs * loss.p[entries])
    ends = signs * problem.lower[entries], signs * problem.upper[entries]
    bounds = Box(np.minimum(*ends), np.maximum(*ends))

    # A doubtful pivot says nothing of how far x goes. A doubtful root may still be flat.
    is_doubtful = pivots <= _DOUBT * elimination.pivot_sizes
    is_flat = bool(is_doubtful.any())
    if not is_flat:
        box, gain = _box_by_linear_solves(misfits, edges, bounds)
    elif (is_doubtful & ~is_root).any() or (pivots < -_DOUBT * elimination.pivot_sizes).any():
        box, gain = bounds, np.inf
    else:
        flattened = misfits._replace(weights=misfits.weights * ~is_doubtful)
        box, gain = _box_by_linear_solves(flattened, edges, _bounds_where_flat(flattened, edges, bounds))

    terms = Terms(misfits, edges, box)
    rounding = _rounding(terms, diagonal)
    if not rounding < _BACKWARD_ERROR * GREATEST_VALUE:
        return None
    if is_flat:
        gain = _gain_in_box(terms)
        deficits = np.maximum(-pivots, 0.0)  # these roots were raised to zero
        rounding += dot(deficits, np.maximum(-box.low, box.high) ** 2)
    return Factored(terms, entries, signs, diagonal, gain, is_flat, rounding)


def _rounding(terms: Terms, diagonal: np.ndarray) -> float:
    """Pieces are compared out to the ends of the box, so that is where the error is measured."""
    far = np.maximum(-terms.box.low, terms.box.high)
    with np.errstate(over="ignore", invalid="ignore"):
        return _BACKWARD_ERROR * dot(far, 2.0 * diagonal * far + np.abs(terms.misfits.linear))


@kernel(allocates=False)
def _eliminate(links: Edges, elimination: _Elimination, signs: np.ndarray) -> bool:
    """`links.weights` are Q's couplings. False if a pivot that is needed as a divisor is not positive."""
    for entry in range(links.n):
        coupling = abs(links.weights[entry])
        if coupling == 0:
            continue
        ratio = coupling / elimination.pivots[entry]
        if not (elimination.pivots[entry] > LEAST_WEIGHT and ratio > 0):
            return False
        parent = parent_of(links, entry)
        elimination.ratios[entry] = ratio
        elimination.pivots[parent] -= coupling * ratio
        elimination.pivot_sizes[parent] += ratio * ratio * elimination.pivot_sizes[entry]

    for entry in range(links.n - 1, -1, -1):
        if links.weights[entry] != 0:
            sign = signs[parent_of(links, entry)]
            signs[entry] = sign if links.weights[entry] < 0 else -sign
    return True


def _box_by_linear_solves(misfits: Misfits, edges: Edges, bounds: Box) -> tuple[Box, float]:
    """The box, and the most that the loss falls below zero."""
    sides = []
    gain = 0.0
    for sign, bound in ((-1.0, bounds.low), (1.0, bounds.high)):
        if bound.any():
            bound, side_gain = quadratic_extent(misfits, edges, sign, bound)
            gain += side_gain
        sides.append(bound)
    return Box(*sides), gain


def _bounds_where_flat(misfits: Misfits, edges: Edges, bounds: Box) -> Box:
    """In a flat tree, move a stationary point along the flat direction until it has one sign."""
    sides = []
    for sign, bound in ((-1.0, bounds.low), (1.0, bounds.high)):
        loads = -0.5 * sign * misfits.linear
        extents = np.zeros(edges.n)
        _move_to_one_side(misfits.weights, edges, loads, np.abs(loads), extents)
        sides.append(sign * np.minimum(MARGIN * np.maximum(extents, 0.0), sign * bound))
    return Box(*sides)


@kernel(allocates=False)
def _move_to_one_side(
    root_weights: np.ndarray, edges: Edges, loads: np.ndarray, load_sizes: np.ndarray, extents: np.ndarray
) -> None:
    """Find the least z >= 0 at which the loss z'Qz - 2 loads'z is stationary in all entries but the roots.

    It is infinite in a tree that is not flat, or whose loss falls along the flat direction. On the way up,
    `extents` holds the least value of each entry that keeps its whole subtree at zero or above.
    """
    for entry in range(edges.n):
        if edges.weights[entry] > 0:
            parent = parent_of(edges, entry)
            ratio = edges.ratios[entry]
            loads[parent] += ratio * loads[entry]
            load_sizes[parent] += ratio * load_sizes[entry]
            needed = (extents[entry] - loads[entry] / edges.weights[entry]) / ratio
            extents[parent] = max(extents[parent], needed)

    for entry in range(edges.n - 1, -1, -1):
        if edges.weights[entry] > 0:
            inherited = edges.ratios[entry] * extents[parent_of(edges, entry)]
            extents[entry] = inherited + loads[entry] / edges.weights[entry]
        elif at(root_weights, entry) > 0 or loads[entry] > _DOUBT * load_sizes[entry]:
            extents[entry] = np.inf


def _gain_in_box(terms: Terms) -> float:
    """The most that the loss falls below zero, if each square is minimised alone."""
    loads = -0.5 * terms.misfits.linear
    _move_to_one_side(terms.misfits.weights, terms.edges, loads, np.abs(loads), np.zeros(len(loads)))
    is_root = terms.edges.weights == 0
    far = np.where(loads > 0, terms.box.high, terms.box.low)
    gain = (loads[~is_root] ** 2 / terms.edges.weights[~is_root]).sum() + 2.0 * loads[is_root] @ far[is_root]
    return MARGIN * float(gain)
