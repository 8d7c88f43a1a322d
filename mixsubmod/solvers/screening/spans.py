"""Get past the fixed charge that `Range` puts on its first entry, which blocks screening.

A support either spans a given place, and then that charge is as good as paid, or lies on one side of it.
"""

from collections.abc import Callable

import numpy as np

from mixsubmod.model.penalties import Cardinality, Penalty, Range
from mixsubmod.model.penalties.base import Restricted, Sum
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.bounds import ScreeningBounds

_FEW = 4


def spanning(penalty: Penalty, n: int, place: int) -> tuple[Penalty, float]:
    """The penalty on supports that span the place, less their fixed charge; and that charge, or 0."""
    if isinstance(penalty, Range):
        there = np.arange(n) == place
        return penalty.restricted(there, np.arange(n)) + Cardinality(
            penalty.weight * there
        ), penalty.weight * (n - 1)
    if isinstance(penalty, Sum):
        parts, fixed_charges = zip(*(spanning(part, n, place) for part in penalty.parts), strict=True)
        return sum(parts[1:], parts[0]), sum(fixed_charges)
    if isinstance(penalty, Restricted) and not penalty.inside.any():
        whole, fixed_charge = spanning(penalty.whole, len(penalty.inside), penalty.entries[place])
        if fixed_charge:
            return whole.restricted(penalty.inside, penalty.entries), fixed_charge
    return penalty, 0.0


def has_fixed_charge(screening: ScreeningBounds) -> bool:
    if screening.inside.any() or np.count_nonzero(screening.allowed) <= _FEW:
        return False
    return spanning(screening.problem.penalty, screening.problem.n, 0)[1] > 0


def solve_by_spans(
    whole: ScreeningBounds, monitor: Monitor, solve: Callable[[ScreeningBounds, Monitor], None]
) -> None:
    """Halve the places in question until no fixed charge is left open. `solve` takes each case."""
    problem, pending, bounds = whole.problem, [whole], [0.0]

    def case(parent: ScreeningBounds, penalty: Penalty, excluded: np.ndarray) -> ScreeningBounds:
        narrower = Subproblem(parent.loss, penalty, parent.lower, parent.upper)
        screening = ScreeningBounds(narrower, monitor.clock, (parent.low, parent.high, parent.inside.copy()))
        screening.exclude(excluded)
        return screening

    def settle(screening: ScreeningBounds, fixed_charge: float) -> None:
        inner = monitor.child(0.8, max_iterations=monitor.iterations_left)
        inner.see_loss(monitor.least_loss - fixed_charge)
        try:
            solve(screening, inner)
        finally:
            monitor.see_loss(inner.least_loss + fixed_charge)
            if inner.point is not None:
                monitor.offer(problem.excess(inner.point), inner.point, inner.rounding + inner.error)
        bounds.append(fixed_charge + inner.proven_bound)

    monitor.credit("spans")
    monitor.offer(0.0, np.zeros(problem.n))
    try:
        while pending:
            side = pending.pop()
            side.narrow()
            places = np.flatnonzero(side.allowed)
            if has_fixed_charge(side):
                middle = len(places) // 2
                penalty, fixed_charge = spanning(problem.penalty, problem.n, places[middle])
                settle(case(side, penalty, places[:0]), fixed_charge)
                pending += [
                    case(side, problem.penalty, part) for part in (places[middle:], places[: middle + 1])
                ]
                monitor.tick()
            elif len(places):
                settle(side, 0.0)
    except LimitReached:
        whole.report(monitor)
        raise
    monitor.raise_bound(min(bounds))
    monitor.record()
