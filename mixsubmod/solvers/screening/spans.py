"""Get past the fee that `Range` charges its first entry, which blocks pruning and slows every minimiser.

A support either spans a given place, and then the fee is as good as paid, or lies on one side of it.
"""

from collections.abc import Callable

import numpy as np

from mixsubmod.model.penalties import Cardinality, Penalty, Range
from mixsubmod.model.penalties.base import Restricted, Sum
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.monitor import LimitReached, Monitor
from mixsubmod.solvers.screening.bounds import Bracket

_FEW = 4


def spanning(penalty: Penalty, n: int, place: int) -> tuple[Penalty, float]:
    """The penalty on supports that span the place, less their fee, and the fee: 0 if there is none to pay."""
    if isinstance(penalty, Range):
        there = np.arange(n) == place
        return penalty.restricted(there, np.arange(n)) + Cardinality(
            penalty.weight * there
        ), penalty.weight * (n - 1)
    if isinstance(penalty, Sum):
        parts, fees = zip(*(spanning(part, n, place) for part in penalty.parts), strict=True)
        return sum(parts[1:], parts[0]), sum(fees)
    if isinstance(penalty, Restricted) and not penalty.inside.any():
        whole, fee = spanning(penalty.whole, len(penalty.inside), penalty.entries[place])
        if fee:
            return whole.restricted(penalty.inside, penalty.entries), fee
    return penalty, 0.0


def owes_fee(bracket: Bracket) -> bool:
    if bracket.inside.any() or np.count_nonzero(bracket.allowed) <= _FEW:
        return False
    return spanning(bracket.problem.penalty, bracket.problem.n, 0)[1] > 0


def solve_by_spans(whole: Bracket, monitor: Monitor, solve: Callable[[Bracket, Monitor], None]) -> None:
    """Halve the places in question until no fee is left open. `solve` takes each case."""
    problem, pending, bounds = whole.problem, [whole], [0.0]

    def case(parent: Bracket, penalty: Penalty, excluded: np.ndarray) -> Bracket:
        narrower = Subproblem(parent.loss, penalty, parent.lower, parent.upper)
        bracket = Bracket(narrower, monitor.clock, (parent.low, parent.high, parent.inside.copy()))
        bracket.exclude(excluded)
        return bracket

    def settle(bracket: Bracket, fee: float) -> None:
        inner = monitor.child(0.8)
        inner.max_iterations = monitor.max_iterations and monitor.max_iterations - monitor.iterations
        try:
            solve(bracket, inner)
        finally:
            monitor.see_loss(-inner.scale)
            monitor.oracle_calls += inner.oracle_calls
            if inner.point is not None:
                monitor.offer(problem.excess(inner.point), inner.point)
        bounds.append(fee + inner.bound)

    monitor.method = "pruning, spans"
    monitor.offer(0.0, np.zeros(problem.n))
    try:
        while pending:
            side = pending.pop()
            side.narrow()
            places = np.flatnonzero(side.allowed)
            if owes_fee(side):
                middle = len(places) // 2
                penalty, fee = spanning(problem.penalty, problem.n, places[middle])
                settle(case(side, penalty, places[:0]), fee)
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
