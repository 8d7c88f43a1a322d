"""The paper's method: any minimiser of set functions over any oracle."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mixsubmod.minimizers import mnp, pgd
from mixsubmod.minimizers.functions import SetFunction
from mixsubmod.model.convex_loss import ConvexLoss
from mixsubmod.model.needs import Need, shortfall
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.base import Oracle
from mixsubmod.oracles.convex import ConvexOracle
from mixsubmod.oracles.fnnqp import FnnqpOracle
from mixsubmod.oracles.qp import QpOracle
from mixsubmod.oracles.sdp import SdpOracle
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import Clock, LimitReached, Monitor
from mixsubmod.runtime.relay import relayed
from mixsubmod.solvers.submodular.support_function import SupportFunction, TwoSidedFunction
from mixsubmod.solvers.submodular.tier_function import TierFunction

MINIMIZERS: dict[str, Callable[[SetFunction, Monitor], None]] = {"mnp": mnp.minimize, "pgd": pgd.minimize}
ORACLES: dict[str, Any] = {"qp": QpOracle, "fnnqp": FnnqpOracle, "sweep": SweepOracle, "sdp": SdpOracle}

# What makes g + H submodular, and its minimum the optimum.
SUBMODULARITY = frozenset(
    {Need.SIGNS_SEPARATE, Need.SUBMODULAR_LOSS, Need.MONOTONE_PENALTY, Need.SUBMODULAR_PENALTY}
)
# After a time limit, turning the best set into a point may take this much longer.
_GRACE_SECONDS = 0.5


def stack_needs(minimizer: str, oracle: str) -> frozenset[Need]:
    """PGD is the paper's baseline without submodularity too, where it claims no bound."""
    return ORACLES[oracle].needs | (frozenset() if minimizer == "pgd" else SUBMODULARITY)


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


def run_stack(minimizer: str, oracle: str, problem: Problem, monitor: Monitor, **options: Any) -> None:
    minimize_over(minimizer, make_oracle(oracle, problem, monitor.clock, **options), problem, monitor)


def minimize_over(minimizer: str, oracle: Oracle, problem: Problem, monitor: Monitor) -> None:
    submodular = is_submodular(problem)

    def report(inner: Monitor) -> None:
        """The minimiser takes inexact values as exact, so its own monitor proves nothing until here."""
        monitor.scale = inner.scale
        monitor.offer(inner.value, inner.point)
        monitor.raise_bound(proven_bound(objective, inner))
        note_error(oracle, monitor)

    inner = monitor if oracle.exact else relayed(monitor, report, share=0.5)
    objective = set_function(problem, oracle, inner, submodular and problem.is_signed)
    try:
        if not oracle.exact and not shortfall(problem, Need.MONOTONE_PENALTY):
            monitor.raise_bound(oracle.solve(problem.lower, problem.upper)[0] - oracle.last_error)
        if submodular:
            MINIMIZERS[minimizer](objective, inner)
        else:
            pgd.minimize(objective, inner, submodular=False)
    except LimitReached as limit:
        stopped: LimitReached | None = limit
    else:
        stopped = None
    if inner is not monitor:
        report(inner)
    monitor.point = best_point(objective, monitor)
    monitor.oracle_calls += oracle.calls
    if stopped:
        raise stopped


def proven_bound(function: SupportFunction, monitor: Monitor) -> float:
    """A minimiser's bound less what the oracle's error could hide.

    Each element is either pruned on one comparison of two values, or priced by one difference of two.
    """
    if function.oracle.exact:
        return monitor.bound
    return min(monitor.bound, monitor.value) - (function.size + 2) * function.oracle.error


def note_error(oracle: Oracle, monitor: Monitor) -> None:
    if not oracle.exact:
        monitor.details["oracle_error"] = oracle.error
    if isinstance(oracle, SdpOracle):
        monitor.details["relaxation_exact"] = bool(oracle.error <= monitor.tolerance)
    if isinstance(oracle, ConvexOracle):
        monitor.details["loss_sampled"] = True


def best_point(function: SupportFunction, monitor: Monitor) -> np.ndarray:
    """The point of the monitor's best set or, if time is too short for that, the oracle's last."""
    clock = monitor.clock
    limit, clock.limit = clock.limit, max(clock.limit, clock.seconds + _GRACE_SECONDS)
    try:
        with suppress(LimitReached):
            if monitor.point is not None:
                return function.point(monitor.point)
        return function.oracle.last_point
    finally:
        clock.limit = limit
