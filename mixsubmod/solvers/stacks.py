"""The paper's method: any minimiser of set functions over any oracle."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mixsubmod.minimizers import mnp, pgd
from mixsubmod.minimizers.functions import SetFunction
from mixsubmod.minimizers.monitor import LimitReached, Monitor
from mixsubmod.model.needs import Need, shortfall
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.fnnqp import FnnqpOracle
from mixsubmod.oracles.qp import QpOracle
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.solvers.support_function import SupportFunction, TwoSidedFunction

MINIMIZERS: dict[str, Callable[[SetFunction, Monitor], None]] = {"mnp": mnp.minimize, "pgd": pgd.minimize}
ORACLES: dict[str, Any] = {"qp": QpOracle, "fnnqp": FnnqpOracle, "sweep": SweepOracle}

# What makes g + H submodular, and its minimum the optimum.
SUBMODULARITY = frozenset(
    {Need.SIGNS_SEPARATE, Need.SUBMODULAR_LOSS, Need.MONOTONE_PENALTY, Need.SUBMODULAR_PENALTY}
)
# After a time limit, turning the best set into a point may take this much longer.
_GRACE_SECONDS = 0.5


def stack_needs(minimizer: str, oracle: str) -> frozenset[Need]:
    """PGD is the paper's baseline without submodularity too, where it claims no bound."""
    return ORACLES[oracle].needs | (frozenset() if minimizer == "pgd" else SUBMODULARITY)


def run_stack(minimizer: str, oracle: str, problem: Problem, monitor: Monitor, **options: Any) -> None:
    submodular = not any(shortfall(problem, need) for need in SUBMODULARITY)
    evaluator = ORACLES[oracle](problem.loss, monitor.clock, **options)
    kind = TwoSidedFunction if submodular and problem.is_signed else SupportFunction
    function = kind(evaluator, problem.penalty, problem.lower, problem.upper, monitor)
    try:
        if submodular:
            MINIMIZERS[minimizer](function, monitor)
        else:
            pgd.minimize(function, monitor, submodular=False)
    except LimitReached:
        _settle(function, monitor)
        raise
    _settle(function, monitor)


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


def _settle(function: SupportFunction, monitor: Monitor) -> None:
    monitor.point = best_point(function, monitor)
    monitor.oracle_calls += function.oracle.calls
