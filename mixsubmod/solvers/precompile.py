"""Compile and import what a solver uses, so that a timed run pays for neither."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from copy import copy
from functools import cache

from mixsubmod.model.errors import AssumptionError
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.solvers import samples
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.methods import METHODS
from mixsubmod.solvers.reductions.normal_form import normal_form
from mixsubmod.solvers.solve import solve


def precompile(solver: str, problem: Problem | None = None) -> None:
    """`auto` solves the samples of its methods: of those that the problem can reach, if one is given."""
    if solver == "auto":
        for method in METHODS if problem is None else _reachable(problem):
            _solve_samples(solver, method.samples)
    else:
        _solve_samples(solver, samples.with_and_without_caps)
        _solve_samples("auto", samples.series)  # two steps prove nothing, and only a proof is verified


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
