"""The row of the table of methods for the search, which takes every problem."""

from mixsubmod.solvers.method import Method
from mixsubmod.solvers.search import samples
from mixsubmod.solvers.search.solve import search

ROWS = (
    Method(
        "branch and bound",
        (),
        lambda problem, monitor, _: search(problem, monitor),
        samples.designs,
        on_Q=False,
        takes_budget=True,
        is_fast=False,
    ),
)
