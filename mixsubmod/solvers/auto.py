"""The solver `auto`: the normal form, then the table of methods."""

from mixsubmod.model.needs import Need, require
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.methods import METHODS
from mixsubmod.solvers.proof.judge import Verdict
from mixsubmod.solvers.proof.prove import prove_apart
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.normal_form import normal_form

AUTO_NEEDS = frozenset({Need.MONOTONE_PENALTY})


def run_auto(problem: Problem, monitor: Monitor, *, threads: int | None = None) -> None:
    context = Context(METHODS, threads)
    if reduction := normal_form(problem):
        solve_reduced(reduction, monitor, context.solve)
    else:
        context.solve(problem, monitor)


def require_auto(problem: Problem, clock: Clock, caller: str = "auto") -> None:
    """The checks that `solve` makes, for the ways in that run `auto` themselves."""
    require(problem, AUTO_NEEDS, caller)
    require_bounded(problem, clock)


def solve_apart(problem: Problem, monitor: Monitor, *, has_same_loss: bool = True) -> Verdict:
    """`prove_apart`, by `auto`."""
    return prove_apart(problem, monitor, run_auto, has_same_loss=has_same_loss)
