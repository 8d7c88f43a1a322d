"""Choose the fastest exact method that the problem's structure allows."""

from mixsubmod.minimizers.monitor import Monitor
from mixsubmod.model.needs import Need
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.tuned.dispatch import solve_convex_quadratic

AUTO_NEEDS = frozenset({Need.QUADRATIC, Need.CONVEX, Need.MONOTONE_PENALTY})


def run_auto(problem: Problem, monitor: Monitor, *, threads: int | None = None) -> None:
    solve_convex_quadratic(problem, monitor, threads)
