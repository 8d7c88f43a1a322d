"""Choose the fastest exact method that the problem's structure allows."""

import numpy as np

from mixsubmod.model.arrays import require_memory
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.needs import DENSE_COPIES, Need, require
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Clock, Monitor
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.dispatch import solve_convex_quadratic
from mixsubmod.solvers.search.supports import SupportSearch
from mixsubmod.solvers.submodular.stacks import (
    is_submodular,
    make_oracle,
    minimize_over,
    natural_oracle,
    set_function,
)

AUTO_NEEDS = frozenset({Need.MONOTONE_PENALTY})
# An open gap after the minimiser is worth a search only where that is sure to end soon.
_SEARCHED_UP_TO = 12


def is_tuned(problem: Problem) -> bool:
    return isinstance(problem.loss, Quadratic) and problem.loss.is_convex and not problem.penalty.is_tiered


def check_auto(problem: Problem, threads: int | None = None) -> None:
    if not is_tuned(problem):
        what = f"Solver 'auto' on {problem.n:,} entries"
        require_memory(
            DENSE_COPIES * problem.n**2, what, "Only a convex quadratic without Tiers stays sparse."
        )


def run_auto(problem: Problem, monitor: Monitor, *, threads: int | None = None) -> None:
    if is_tuned(problem):
        solve_convex_quadratic(problem, monitor, threads)
        return
    name = natural_oracle(problem)
    oracle = make_oracle(name, problem, monitor.clock)
    function = set_function(problem, oracle, monitor)
    monitor.method = f"search+{name}"
    if is_submodular(problem):
        monitor.method = f"mnp+{name}"
        minimize_over("mnp", oracle, problem, monitor)
        # The minimiser pays the oracle's error once for each element, and a search only once.
        if monitor.closed or function.size > _SEARCHED_UP_TO:
            return
        monitor.method, oracle.calls = f"mnp+{name} and search", 0
    SupportSearch(problem, function).run()


def require_auto(problem: Problem, clock: Clock, caller: str = "auto") -> None:
    """The checks that `solve` makes, for the methods that run `auto` themselves."""
    require(problem, AUTO_NEEDS, caller)
    check_auto(problem)
    require_bounded(problem, clock)


def solve_part(problem: Problem, monitor: Monitor, share: float = 0.2) -> tuple[np.ndarray, float]:
    """Solve a subproblem by `auto`. Returns its point, and its bound counted from its cost at zero."""
    monitor.clock.check()
    inner = monitor.child(share)
    try:
        run_auto(problem, inner)
    finally:
        monitor.oracle_calls += inner.oracle_calls
    monitor.see_loss(-inner.scale)
    x = inner.point if inner.point is not None and problem.excess(inner.point) < 0 else np.zeros(problem.n)
    return x, min(inner.bound, 0.0)
