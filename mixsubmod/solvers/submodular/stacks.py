"""The paper's method: any minimiser of set functions over any oracle."""

from contextlib import suppress
from typing import Any

import numpy as np

from mixsubmod.minimizers.table import MINIMIZERS
from mixsubmod.model.losses import Loss
from mixsubmod.model.needs import SUBMODULARITY, Need, is_submodular
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.oracles.base import Oracle
from mixsubmod.oracles.convex import ConvexOracle
from mixsubmod.oracles.fnnqp import FnnqpOracle
from mixsubmod.oracles.own_fit import OwnFitOracle
from mixsubmod.oracles.qp import QpOracle
from mixsubmod.oracles.sdp import SdpOracle
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.support_function import SupportFunction, TwoSidedFunction
from mixsubmod.solvers.submodular.tier_function import TierFunction

ORACLES: dict[str, Any] = {
    "qp": QpOracle,
    "fnnqp": FnnqpOracle,
    "sweep": SweepOracle,
    "sdp": SdpOracle,
    "fit": OwnFitOracle,
}
# An inexact oracle needs the rest of the tolerance for its own error.
_SHARE_BESIDE_INEXACT_ORACLE = 0.5


def stack_needs(minimizer: str, oracle: str) -> frozenset[Need]:
    return ORACLES[oracle].needs | frozenset(() if MINIMIZERS[minimizer].heuristic else SUBMODULARITY)


def natural_oracle(problem: Problem) -> str:
    """The name of the quickest oracle that takes this loss."""
    loss = problem.loss
    if loss.as_quadratic is not None:
        return "sweep" if loss.is_convex else "sdp"
    return "fit" if loss.as_expression is None else "qp"


def make_oracle(name: str, problem: Problem, clock: Clock, **options: Any) -> Oracle:
    if expression := problem.loss.as_expression:
        return ConvexOracle(expression, clock, problem.lower, problem.upper, **options)
    return ORACLES[name](problem.loss.as_quadratic or problem.loss, clock, **options)


def set_function(
    problem: Problem, oracle: Oracle, monitor: Monitor, two_sided: bool = False
) -> SupportFunction:
    kind = TwoSidedFunction if two_sided else TierFunction if problem.penalty.is_tiered else SupportFunction
    return kind(oracle, problem.penalty, problem.lower, problem.upper, monitor)


def run_stack(minimizer: str, oracle_name: str, problem: Problem, monitor: Monitor, **options: Any) -> None:
    oracle = make_oracle(oracle_name, problem, monitor.clock, **options)
    submodular = is_submodular(problem)
    minimize = MINIMIZERS[minimizer].minimize if submodular else MINIMIZERS[minimizer].heuristic
    assert minimize is not None
    function: SupportFunction

    def report(inner: Monitor) -> None:
        monitor.offer(inner.value, monitor.point, inner.error)
        report_bound(function, inner, monitor)

    inner = monitor.child(1.0 if oracle.exact else _SHARE_BESIDE_INEXACT_ORACLE, report=report)
    inner.see_loss(monitor.least_loss)
    function = set_function(problem, oracle, inner, submodular and problem.is_signed)
    try:
        with monitor.provisional_offers():  # the minimiser's points are sets, and the last becomes an x below
            if not oracle.exact and not Need.MONOTONE_PENALTY(problem):
                monitor.raise_bound(oracle.solve(problem.lower, problem.upper)[0] - oracle.last_error)
            if submodular:
                allow_for_rounding(function, problem.loss)
            minimize(function, inner)
    finally:
        report_bound(function, inner, monitor)
        x = best_point(function, inner.point)
        monitor.offer(problem.net_cost(x)[0], x, inner.error)
        monitor.count_oracle_calls(oracle.calls)


def allow_for_rounding(function: SupportFunction, loss: Loss) -> None:
    """Tell the function's monitor its rounding. Every minimiser lies between those of the two end sets."""
    everything = np.ones(function.size, dtype=bool)
    count = function.size + 2 if function.oracle.solves_each_step else 2
    quadratic = loss.as_quadratic
    if quadratic is None:  # its oracle's error holds the rounding in each value
        size = loss.net_value_at_zero + function.charge(everything)
        function.monitor.allow_for(function.size**0.5 * EPS * size)
        return
    if quadratic.is_convex:
        farthest = np.maximum(np.abs(function.point(~everything)), np.abs(function.point(everything)))
    else:
        farthest = np.maximum(*np.abs(function.widest_box))
    size = abs(quadratic.p) @ farthest + function.charge(everything)
    function.monitor.allow_for(count * quadratic.rounding(farthest) + function.size**0.5 * EPS * size)


def report_bound(function: SupportFunction, inner: Monitor, monitor: Monitor) -> None:
    """Pass on a minimiser's bound, less what the oracle's error could hide.

    Each element is either pruned on one comparison of two values, or priced by one difference of two.
    """
    hidden = (function.size + 2) * function.oracle.error
    monitor.see_loss(inner.least_loss + inner.error)
    monitor.raise_bound(min(inner.bound, inner.value) - inner.error - hidden)
    monitor.note(**function.oracle.notes(monitor.tolerance))


def best_point(function: SupportFunction, chosen: np.ndarray | None) -> np.ndarray:
    """The point of a set or, if time is too short for that, the oracle's last."""
    oracle, clock = function.oracle, function.oracle.clock
    oracle.clock = clock.with_grace()
    with suppress(LimitReached):
        if chosen is not None:
            function.point(chosen)
    oracle.clock = clock
    return oracle.last_point
