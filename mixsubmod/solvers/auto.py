"""The solver `auto`: the normal form, then the table of methods."""

from contextlib import suppress
from functools import partial

from mixsubmod.model.deadline import keeping_to
from mixsubmod.model.needs import Need, require
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Status
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.advice import nearest_fast_method
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.methods import METHODS
from mixsubmod.solvers.proof.judge import Verdict
from mixsubmod.solvers.proof.prove import prove_apart
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.normal_form import normal_form
from mixsubmod.solvers.settings import settings
from mixsubmod.solvers.start.first_answer import find_first_answer
from mixsubmod.solvers.start.rows import HEURISTICS

AUTO_NEEDS = frozenset({Need.MONOTONE_PENALTY})
# A method that ran for longer than this before its time limit has had the time for heuristics of its own.
_BRIEF_SECONDS = 1.0
_SEARCH = "branch and bound"


def run_auto(problem: Problem, monitor: Monitor, *, threads: int | None = None) -> None:
    run = partial(_run_table, context=Context(METHODS, threads))
    if reduction := normal_form(problem):
        solve_reduced(reduction, monitor, run)
    else:
        run(problem, monitor)


def _run_table(problem: Problem, monitor: Monitor, context: Context) -> None:
    try:
        context.solve(problem, monitor)
    except LimitReached as limit:
        _make_answer_useful(problem, monitor, limit.status)
        raise
    finally:
        if not monitor.closed:
            _advise(problem, monitor)


def _make_answer_useful(problem: Problem, monitor: Monitor, limit: Status) -> None:
    """Whatever method was stopped, the result is no worse than that of plain heuristics."""
    is_regression = problem.loss.as_least_squares is not None or problem.loss.as_linear_model is not None
    if is_regression and _SEARCH in monitor.methods:  # which began by forward selection
        return
    if limit is Status.TIME_LIMIT and monitor.clock.working_seconds > _BRIEF_SECONDS:
        return
    clock = monitor.clock.with_grace()
    with suppress(LimitReached), keeping_to(clock.check):
        if problem.loss.is_convex:
            find_first_answer(problem, monitor, clock, settings().start.most_fits)


def _advise(problem: Problem, monitor: Monitor) -> None:
    if problem.n < settings().start.advised_entries or not {_SEARCH, HEURISTICS} & set(monitor.methods):
        return
    with suppress(LimitReached), keeping_to(monitor.clock.with_grace().check):
        nearest = nearest_fast_method(problem)
        earlier = monitor.details.get("advice", "")
        if nearest.lack and str(nearest) not in earlier:
            monitor.note(advice=f"{earlier} {nearest}".lstrip())


def require_auto(problem: Problem, clock: Clock, caller: str = "auto") -> None:
    """The checks that `solve` makes, for the ways in that run `auto` themselves."""
    require(problem, AUTO_NEEDS, caller)
    require_bounded(problem, clock)


def solve_apart(problem: Problem, monitor: Monitor, *, has_same_loss: bool = True) -> Verdict:
    """`prove_apart`, by `auto`."""
    return prove_apart(problem, monitor, run_auto, has_same_loss=has_same_loss)
