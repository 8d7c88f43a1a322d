"""The solver `auto`: what it needs, and how the methods that call it solve their subproblems."""

from mixsubmod.model.arrays import require_memory
from mixsubmod.model.needs import DENSE_COPIES, Need, require
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.context import Context
from mixsubmod.solvers.methods import run_table
from mixsubmod.solvers.proof import Proof, prove

AUTO_NEEDS = frozenset({Need.MONOTONE_PENALTY})


def check_auto(problem: Problem, threads: int | None = None) -> None:
    if not problem.is_convex_on_sets:
        what = f"Solver 'auto' on {problem.n:,} entries"
        require_memory(
            DENSE_COPIES * problem.n**2, what, "Only a convex quadratic without Tiers stays sparse."
        )


def run_auto(problem: Problem, monitor: Monitor, *, threads: int | None = None) -> None:
    run_table(problem, monitor, Context(run_table, threads))


def require_auto(problem: Problem, clock: Clock, caller: str = "auto") -> None:
    """The checks that `solve` makes, for the methods that run `auto` themselves."""
    require(problem, AUTO_NEEDS, caller)
    check_auto(problem)
    require_bounded(problem, clock)


def solve_part(problem: Problem, monitor: Monitor, share: float = 0.2) -> Proof:
    """Solve by `auto` a problem with the loss of the monitor's own, or a greater one.

    A time limit returns what was found, and unwinds at the next call.
    """
    monitor.clock.check()
    inner = monitor.child(share)
    inner.least_loss = monitor.least_loss
    proof = prove(problem, inner, run_auto)
    monitor.oracle_calls += inner.oracle_calls
    monitor.see_loss(inner.least_loss)
    return proof
