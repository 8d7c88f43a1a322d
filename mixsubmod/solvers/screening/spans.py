"""Get past the fixed charge that `Range` puts on its first entry, which blocks screening.

A support either spans a given place, and then that charge is as good as paid, or lies on one side of it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsubmod.model.penalties import Cardinality, Penalty, Range
from mixsubmod.model.penalties.base import Restricted, Sum
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.bounds import ScreeningBounds

# Up to this many entries, the sweep is quicker than more halving.
_FEW_ENTRIES = 4
# Each case gets this share of the tolerance. The rest is for scoring its point afresh.
_SHARE_FOR_A_CASE = 0.8

Solve = Callable[[ScreeningBounds, Monitor], None]


class Spanning(NamedTuple):
    """On the supports that span a place, a penalty is `rest` plus the fixed charge, which may be 0."""

    rest: Penalty
    fixed_charge: float


def spanning(penalty: Penalty, n: int, place: int) -> Spanning:
    if isinstance(penalty, Range):
        is_there = np.arange(n) == place
        rest = penalty.restricted(is_there, np.arange(n)) + Cardinality(penalty.weight * is_there)
        return Spanning(rest, penalty.weight * (n - 1))
    if isinstance(penalty, Sum):
        rests, fixed_charges = zip(*(spanning(part, n, place) for part in penalty.parts), strict=True)
        return Spanning(sum(rests[1:], rests[0]), sum(fixed_charges))
    if isinstance(penalty, Restricted) and not penalty.inside.any():
        whole = spanning(penalty.whole, len(penalty.inside), penalty.entries[place])
        if whole.fixed_charge:
            return Spanning(whole.rest.restricted(penalty.inside, penalty.entries), whole.fixed_charge)
    return Spanning(penalty, 0.0)


def has_fixed_charge(screening: ScreeningBounds) -> bool:
    if screening.inside.any() or np.count_nonzero(screening.allowed) <= _FEW_ENTRIES:
        return False
    return spanning(screening.problem.penalty, screening.problem.n, 0).fixed_charge > 0


def solve_by_spans(whole: ScreeningBounds, monitor: Monitor, solve: Solve) -> None:
    """Halve the places in question until no fixed charge is left open. `solve` takes each case."""
    problem = whole.problem
    monitor.credit("spans")
    monitor.offer(0.0, np.zeros(problem.n))
    bound = 0.0  # of the empty support, and then the least over the cases
    pending = [whole]
    try:
        while pending:
            side = pending.pop()
            side.narrow()
            places = np.flatnonzero(side.allowed)
            if has_fixed_charge(side):
                middle = len(places) // 2
                rest, fixed_charge = spanning(problem.penalty, problem.n, places[middle])
                spanned = _case(side, rest, places[:0], monitor.clock)
                bound = min(bound, _solve_case(whole, spanned, fixed_charge, monitor, solve))
                pending.append(_case(side, problem.penalty, places[middle:], monitor.clock))
                pending.append(_case(side, problem.penalty, places[: middle + 1], monitor.clock))
                monitor.tick()
            elif len(places):
                bound = min(bound, _solve_case(whole, side, 0.0, monitor, solve))
    except LimitReached:
        whole.report(monitor)
        raise
    monitor.raise_bound(bound)
    monitor.record()


def _case(parent: ScreeningBounds, penalty: Penalty, excluded: np.ndarray, clock: Clock) -> ScreeningBounds:
    problem = Subproblem(parent.loss, penalty, parent.lower, parent.upper)
    case = ScreeningBounds(problem, clock, parent.known_on(slice(None)))
    case.exclude(excluded)
    return case


def _solve_case(
    whole: ScreeningBounds, case: ScreeningBounds, fixed_charge: float, monitor: Monitor, solve: Solve
) -> float:
    """Offer the case's best point, and return its bound."""
    inner = monitor.child(_SHARE_FOR_A_CASE, max_iterations=monitor.iterations_left)
    inner.see_loss(monitor.least_loss - fixed_charge)
    try:
        solve(case, inner)
    finally:
        monitor.see_loss(inner.least_loss + fixed_charge)
        if inner.point is not None:
            monitor.offer(whole.problem.excess(inner.point), inner.point, inner.rounding + inner.error)
    return fixed_charge + inner.proven_bound
