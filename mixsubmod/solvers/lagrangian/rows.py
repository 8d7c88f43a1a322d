"""The rows of the table of methods for a budget on a problem that is quickly solved at a price."""

from mixsubmod.model.needs import CONVEX_QUADRATIC, SUBMODULARITY, Lack, Need
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.lagrangian.samples import budgeted_series
from mixsubmod.solvers.lagrangian.sparse import solve_by_prices
from mixsubmod.solvers.lagrangian.support import search_with_prices
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.settings import settings


def _budget_on_entries(problem: Problem) -> Lack | None:
    if problem.budget is None or problem.n < settings().budgets.priced_entries:
        return Lack("a budget on more than a few entries")
    if len(problem.budget.knapsack(problem.loss.shape).weights.costs):
        return Lack("a budget on entries, and not on groups")
    return None


def _sparse(problem: Problem) -> Lack | None:
    """Few entries are searched as quickly, unless they are a series."""
    field = problem.loss.as_field
    loss = problem.loss.as_quadratic
    is_large = problem.n >= settings().banded.least_priced_entries
    if field is not None:
        is_taken = is_large or field.graph.series_weights is not None
    elif loss is not None and (loss.has_sparse_Q or loss.as_least_squares is None):
        is_taken = (is_large and loss.has_sparse_Q) or loss.bands is not None
    else:
        is_taken = False
    return None if is_taken else Lack("a series, or a large sparse problem")


PRICES = Method(
    "prices",
    (_budget_on_entries, Need.SET_PENALTY, _sparse, Need.CONVEX),
    solve_by_prices,
    budgeted_series,
    on_Q=False,
    takes_budget=True,
    hands_on=True,
    is_fast=False,
)
PATH_AND_SEARCH = Method(
    "path and search",
    (_budget_on_entries, *CONVEX_QUADRATIC, *SUBMODULARITY, Need.WELL_CONDITIONED),
    search_with_prices,
    on_Q=False,
    takes_budget=True,
    hands_on=True,
)
