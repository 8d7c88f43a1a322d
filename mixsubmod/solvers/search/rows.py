"""The rows of the table of methods for the search, which takes every problem."""

from mixsubmod.model.needs import Lack
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.search import samples
from mixsubmod.solvers.search.solve import search


def _linear_model(problem: Problem) -> Lack | None:
    return None if problem.loss.as_linear_model else Lack("a Logistic, Poisson or Huber loss")


SEARCH = Method(
    "branch and bound",
    (),
    lambda problem, monitor, _: search(problem, monitor),
    samples.designs,
    on_Q=False,
    takes_budget=True,
    is_fast=False,
)

# Linear models have compiled parts of their own, and their own row keeps other losses from compiling those.
LINEAR_MODELS = SEARCH._replace(needs=(_linear_model,), samples=samples.linear_models)
