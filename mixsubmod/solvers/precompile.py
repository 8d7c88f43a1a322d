"""Compile and import what a solver uses, so that a timed run pays for neither."""

import warnings
from contextlib import suppress
from functools import cache

from mixsubmod.model.errors import AssumptionError
from mixsubmod.solvers import samples
from mixsubmod.solvers.methods import METHODS
from mixsubmod.solvers.solve import solve


@cache
def precompile(solver: str) -> None:
    """`auto` solves the samples of each of its methods. Other solvers take two steps on a few."""
    automatic = solver == "auto"
    problems = [problem for method in METHODS for problem in method.samples()] if automatic else []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for problem in problems or samples.dominant()[:2]:
            with suppress(AssumptionError):
                solve(problem, solver, max_iterations=None if automatic else 2)
        if not automatic:  # two steps prove nothing, and only a proof is verified
            solve(samples.chains()[0])
