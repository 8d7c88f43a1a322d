"""The paper's method: any minimiser of set functions over any oracle."""

from contextlib import suppress
from typing import Any

import numpy as np

from mixsubmod.minimizers.table import MINIMIZERS
from mixsubmod.model.convex_loss import ConvexLoss
from mixsubmod.model.losses import EPS, Quadratic
from mixsubmod.model.needs import Need, shortfall
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.base import Oracle
from mixsubmod.oracles.convex import ConvexOracle
from mixsubmod.oracles.fnnqp import FnnqpOracle
from mixsubmod.oracles.qp import QpOracle
from mixsubmod.oracles.sdp import SdpOracle
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.support_function import SupportFunction, TwoSidedFunction
from mixsubmod.solvers.submodular.tier_function import TierFunction

ORACLES: dict[str, Any] = {"qp": QpOracle, "fnnqp": FnnqpOracle, "sweep": SweepOracle, "sdp": SdpOracle}

# What makes g + H submodular, and its minimum the optimum.
SUBMODULARITY = frozenset(
    {Need.SIGNS_SEPARATE, Need.SUBMODULAR_LOSS, Need.MONOTONE_PENALTY, Need.SUBMODULAR_PENALTY}
)
# An open gap after the minimiser is worth a search only where that is sure to end soon.
_SEARCHED_UP_TO = 12


def stack_needs(minimizer: str, oracle: str) -> frozenset[Need]:
    return ORACLES[oracle].needs | (frozenset() if MINIMIZERS[minimizer].heuristic else SUBMODULARITY)


def is_submodular(problem: Problem) -> bool:
    return not any(shortfall(problem, need) for need in sorted(SUBMODULARITY, key=lambda need: need.value))


def natural_oracle(problem: Problem) -> str:
    """The name of the quickest oracle that takes this loss."""
    if isinstance(problem.loss, ConvexLoss):
        return "qp"
    return "sweep" if problem.quadratic.is_convex else "sdp"


def make_oracle(name: str, problem: Problem, clock: Clock, **options: Any) -> Oracle:
    if isinstance(problem.loss, ConvexLoss):
        return ConvexOracle(problem.loss, clock, problem.lower, problem.upper, **options)
    return ORACLES[name](problem.loss, clock, **options)


def set_function(
    problem: Problem, oracle: Oracle, monitor: Monitor, two_sided: bool = False
) -> SupportFunction:
    kind = TwoSidedFunction if two_sided else TierFunction if problem.penalty.is_tiered else SupportFunction
    return kind(oracle, problem.penalty, problem.lower, problem.upper, monitor)


def run_natural_stack(problem: Problem, monitor: Monitor) -> bool:
    """False if a search should go on: it pays the oracle's error once, and not once for each element."""
    monitor.method = f"mnp+{natural_oracle(problem)}"
    run_stack("mnp", natural_oracle(problem), problem, monitor)
    return monitor.closed or problem.n > _SEARCHED_UP_TO


def run_stack(minimizer: str, oracle_name: str, problem: Problem, monitor: Monitor, **options: Any) -> None:
    oracle, submodular = make_oracle(oracle_name, problem, monitor.clock, **options), is_submodular(problem)
    minimize = MINIMIZERS[minimizer].minimize if submodular else MINIMIZERS[minimizer].heuristic
    assert minimize is not None

    function: SupportFunction

    def report(inner: Monitor) -> None:
        monitor.offer(inner.value, None, inner.error)
        report_bound(function, inner, monitor)

    inner = monitor.child(1.0 if oracle.exact else 0.5, report)
    function = set_function(problem, oracle, inner, submodular and problem.is_signed)
    inner.least_loss = monitor.least_loss
    try:
        if not oracle.exact and not shortfall(problem, Need.MONOTONE_PENALTY):
            monitor.raise_bound(oracle.solve(problem.lower, problem.upper)[0] - oracle.last_error)
        if submodular:
            allow_for_rounding(function, problem.loss, monitor.error)
        minimize(function, inner)
    finally:
        report(inner)
        monitor.point = best_point(function, inner.point)
        monitor.oracle_calls += oracle.calls


def allow_for_rounding(function: SupportFunction, loss: Any, least: float = 0.0) -> None:
    """Tell the function's monitor its rounding. Every minimiser lies between those of the two end sets."""
    if isinstance(loss, Quadratic):
        ends = [function.point(np.full(function.size, chosen)) for chosen in (False, True)]
        x = np.abs(ends).max(axis=0) if loss.is_convex else np.maximum(*np.abs(function.widest_box))
        count = function.size + 2 if function.oracle.solves_each_step else 2
        gain = abs(loss.p) @ x + function.charge(np.ones(function.size, dtype=bool))
        function.monitor.allow_for(max(count * loss.rounding(x) + function.size**0.5 * EPS * gain, least))


def report_bound(function: SupportFunction, inner: Monitor, monitor: Monitor) -> None:
    """Pass on a minimiser's bound, less what the oracle's error could hide.

    Each element is either pruned on one comparison of two values, or priced by one difference of two.
    """
    monitor.see_loss(inner.least_loss + inner.error)
    monitor.raise_bound(
        min(inner.bound, inner.value) - inner.error - (function.size + 2) * function.oracle.error
    )
    monitor.details |= function.oracle.notes(monitor.tolerance)


def best_point(function: SupportFunction, chosen: np.ndarray | None) -> np.ndarray:
    """The point of a set or, if time is too short for that, the oracle's last."""
    oracle, clock = function.oracle, function.oracle.clock
    oracle.clock = clock.with_grace()
    with suppress(LimitReached):
        if chosen is not None:
            function.point(chosen)
    oracle.clock = clock
    return oracle.last_point
