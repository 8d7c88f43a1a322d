"""Compile and import what a solver uses, so that a timed run pays for neither."""

import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import suppress
from copy import copy
from functools import cache
from multiprocessing import get_context
from typing import NamedTuple

from mixsubmod.model.errors import AssumptionError
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.solvers import samples
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.methods import METHODS
from mixsubmod.solvers.reductions.normal_form import normal_form
from mixsubmod.solvers.solve import solve

# Between them, these reach every kernel of the solvers other than `auto`.
_COMPILED_SOLVERS = ("mnp+sweep", "lift+mnp+sweep", "mnp+fnnqp", "cont-submodular")


class Task(NamedTuple):
    """A solver, and small problems that compile a part of it."""

    solver: str
    samples: Callable[[], list[Problem]]


def precompile(solver: str, problem: Problem | None = None) -> None:
    """`auto` solves the samples of its methods: of those that the problem can reach, if one is given."""
    if solver == "auto":
        for method in METHODS if problem is None else _reachable(problem):
            _solve_samples(solver, method.samples)
    else:
        _solve_samples(solver, samples.with_and_without_caps)
        _solve_samples("auto", samples.series)  # two steps prove nothing, and only a proof is verified
        if problem is not None and problem.loss.as_quadratic is None and problem.loss.is_on_graph:
            _solve_samples(solver, samples.fields)


def compile_tasks() -> list[Task]:
    """All that any solver can reach. The last rows, which compile longest, come first."""
    tasks = [Task("auto", method.samples) for method in reversed(METHODS) if method.samples is not list]
    tasks.append(Task("mnp+fit", samples.fields))
    return [*dict.fromkeys(tasks), *(Task(name, samples.with_and_without_caps) for name in _COMPILED_SOLVERS)]


def compile_all(tasks: list[Task], jobs: int) -> Iterator[None]:
    """Fill the cache on disk, and yield as each task ends."""
    pool = ProcessPoolExecutor(jobs, mp_context=get_context("spawn"))
    try:
        for done in as_completed([pool.submit(_run_task, task) for task in tasks]):
            yield done.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _run_task(task: Task) -> None:
    _solve_samples(*task)


def _reachable(problem: Problem) -> Iterator[Method]:
    # A copy, so that the timed run still pays for finding the structure.
    problem = Subproblem(copy(problem.loss), problem.penalty, problem.lower, problem.upper)
    if reduction := normal_form(problem):
        problem = reduction.parts[0]
    for method in METHODS:
        if method.lack(problem) is None:
            yield method
            if not method.hands_on:
                return


@cache
def _solve_samples(solver: str, make: Callable[[], list[Problem]]) -> None:
    """Other solvers than `auto` take two steps, on problems that reach all their compiled loops."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for problem in make():
            with suppress(AssumptionError):
                solve(problem, solver, max_iterations=None if solver == "auto" else 2)
