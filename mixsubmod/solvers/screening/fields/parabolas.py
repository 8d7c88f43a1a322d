"""The parabola rule: decide a field's entries by solving two quadratic problems that enclose it.

Passes leave each entry a narrow range for its value if it is nonzero. On that range, replace the misfit by a
parabola whose slope is nowhere less, and change the charge so that the step from zero to the range costs
what it did. That adds a rising function of each entry to a submodular cost, which can only lower the optimum.
So what is positive in this quadratic's optimum is positive in the true one. A parabola whose slope is nowhere
greater gives the mirror image. Each round narrows the ranges, and so brings the two closer together.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.misfits import HUBER, POISSON, Misfit, best_value, misfit_change
from mixsubmod.model.arrays import submatrix
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.compiled import record_type, subroutine
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.entry_rule import widened_pulls
from mixsubmod.solvers.screening.fields.bounds import FieldBounds, SubmodularQuadratic
from mixsubmod.solvers.screening.passes import sparse_pulls
from mixsubmod.solvers.screening.sparse.decomposition import Solve
from mixsubmod.solvers.screening.sparse.graph import Graph

# The two sides from which the true optimum is enclosed.
BELOW, ABOVE = -1.0, 1.0
# Each quadratic is solved to this share of the tolerance, since the gaps of all rounds add up.
_SHARE_OF_TOLERANCE = 0.02
# The roundings in a parabola's slope, or its charge, as a share of their terms.
_ROUNDINGS = 8

_PARABOLA = record_type(
    [
        ("low", float),  # the entry's box
        ("high", float),
        ("nearest", float),  # the value nearest to zero that it can have if it is nonzero
        ("curvature", float),
        ("slope", float),  # at the point of the box that is nearest to zero
        ("charge", float),  # 0 if it is inside
        ("magnitude", float),  # of the terms in its costs
    ]
)


class _Slopes(NamedTuple):
    """A parabola's slope at x is slope + 2 curvature · (x - at)."""

    at: float
    slope: float
    curvature: float


class _Optimum(NamedTuple):
    x: np.ndarray
    slack: float  # the most by which it misses


def apply_parabola_rule(
    bounds: FieldBounds, graph: Graph, entries: np.ndarray, side: float, solve: Solve, monitor: Monitor
) -> float:
    """Decide what one side can of `entries`, which must be whole components. Returns what ties may cost."""
    optimum = _solve_enclosing_quadratic(bounds, graph, entries, side, solve, monitor)
    if optimum is None:
        return 0.0
    is_open = bounds.undecided[entries]
    # The true optimum lies on the far side of this one: from BELOW, at or above it.
    beyond_zero = -side * optimum.x
    bounds.inside[entries[is_open & (beyond_zero > 0)]] = True
    closed = entries[is_open & (beyond_zero >= 0)]
    for limit in (bounds.lower, bounds.low) if side == BELOW else (bounds.upper, bounds.high):
        limit[closed] = 0.0
    return optimum.slack


def _solve_enclosing_quadratic(
    bounds: FieldBounds, graph: Graph, entries: np.ndarray, side: float, solve: Solve, monitor: Monitor
) -> _Optimum | None:
    """None if its optimum was not proven."""
    parabolas = np.empty(len(entries), _PARABOLA)
    _fit_parabolas(graph, entries, side, parabolas)
    origin = np.clip(0.0, parabolas["low"], parabolas["high"])
    problem = _quadratic_problem(bounds, entries, parabolas, origin)
    inner = monitor.child(_SHARE_OF_TOLERANCE, is_apart=True, max_iterations=monitor.iterations_left)
    solve(problem, inner)
    if not inner.closed:
        return None
    # The argument needs each nonzero value to be in its range, as it is in an exact optimum.
    x = origin + inner.point
    x = np.where((x != 0) & (np.abs(x) < np.abs(parabolas["nearest"])), parabolas["nearest"], x)
    value, rounding = problem.net_cost(x - origin)
    rounding += _ROUNDINGS * EPS * parabolas["magnitude"].sum()
    return _Optimum(x, max(value - inner.proven_bound, 0.0) + rounding)


def _quadratic_problem(
    bounds: FieldBounds, entries: np.ndarray, parabolas: np.ndarray, origin: np.ndarray
) -> Problem:
    """In x - origin, with all other entries at their one value."""
    Q = bounds.loss.Q
    x = bounds.low.copy()
    x[entries] = origin
    p = 2.0 * (Q @ x)[entries] + parabolas["slope"]
    block = sp.csr_array(submatrix(Q, entries, entries) + sp.diags_array(parabolas["curvature"].copy()))
    charges = Cardinality(parabolas["charge"].copy())
    return Subproblem(
        SubmodularQuadratic(block, p), charges, parabolas["low"] - origin, parabolas["high"] - origin
    )


@subroutine
def _fit_parabolas(graph: Graph, entries: np.ndarray, side: float, parabolas: np.ndarray) -> None:
    for place in range(len(entries)):
        _fit_parabola(graph, graph.misfit, entries[place], side, parabolas[place])


@subroutine(inline=True)
def _fit_parabola(graph: Graph, misfit: Misfit, j: int, side: float, parabola: Any) -> None:
    pulls = sparse_pulls(graph, graph.p[j], graph.low, graph.high, j)
    least_pull, most_pull = widened_pulls(misfit, j, pulls)
    first = min(max(best_value(misfit, j, pulls.curvature, least_pull), graph.low[j]), graph.high[j])
    last = min(max(best_value(misfit, j, pulls.curvature, most_pull), graph.low[j]), graph.high[j])
    slopes = _enclosing_slopes(misfit, j, first, last, side, graph.inside[j])
    curvature = slopes.curvature

    nearest = min(max(0.0, first), last)
    origin = nearest
    charge = 0.0
    if not graph.inside[j]:
        # The parabola's best value may be nearer to zero than the misfit's.
        slope_at_zero = _slope_at(slopes, 0.0)
        pull = (least_pull if nearest > 0 else most_pull) - 0.5 * slope_at_zero
        nearest = min(max(pull / (pulls.curvature + curvature), min(nearest, 0.0)), max(nearest, 0.0))
        step_to_range = nearest * (slope_at_zero + curvature * nearest)
        charge = graph.charges[j] + misfit_change(misfit, j, 0.0, nearest) - step_to_range
        origin = 0.0 if charge > 0 else nearest  # an entry that is not charged is surely nonzero

    parabola.low = min(first, origin)
    parabola.high = max(last, origin)
    parabola.nearest = nearest
    parabola.curvature = curvature
    parabola.slope = _slope_at(slopes, origin)
    parabola.charge = max(charge, 0.0)
    width = parabola.high - parabola.low
    parabola.magnitude = width * (pulls.size + abs(slopes.slope) + curvature * width) + parabola.charge


@subroutine(inline=True)
def _slope_at(slopes: _Slopes, x: float) -> float:
    return slopes.slope + 2.0 * slopes.curvature * (x - slopes.at)


@subroutine(inline=True)
def _enclosing_slopes(
    misfit: Misfit, j: int, first: float, last: float, side: float, is_paid: bool
) -> _Slopes:
    """From BELOW, at least the misfit's slopes from `first` to `last`. From ABOVE, at most.

    That also holds on towards zero, as far as the parabola's best value can go.
    """
    y = misfit.y[j]
    if not misfit.observed[j]:
        return _Slopes(0.0, 0.0, 0.0)
    if misfit.kind == POISSON:
        if y == 0:
            return _Slopes(0.0, 1.0, 0.0)
        # The slope 1 - y / rate is concave. It lies above its chord, and below the tangent parallel to that.
        background = misfit.background[j]
        middle_rate = np.sqrt((first + background) * (last + background))
        at = middle_rate - background if side == BELOW else last
        return _Slopes(at, 1.0 - y / (at + background), 0.5 * y / (middle_rate * middle_rate))
    if misfit.kind == HUBER:  # from the near end on, the slope changes as fast as the misfit's ever does
        at = first if side == BELOW else last
        is_curved = first <= y + misfit.delta and last >= y - misfit.delta
        return _Slopes(at, min(max(at - y, -misfit.delta), misfit.delta), 0.5 if is_curved else 0.0)
    # The absolute misfit gets its slope at the far end. A kink there counts only if the box goes on past it.
    far = last if side == BELOW else first
    if far != y:
        return _Slopes(0.0, 1.0 if far > y else -1.0, 0.0)
    goes_past = not is_paid and side * far > 0
    return _Slopes(0.0, -side if goes_past else side, 0.0)
