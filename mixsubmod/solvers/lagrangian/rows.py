"""The row of the table of methods for a budget on a submodular problem."""

from mixsubmod.model.needs import CONVEX_QUADRATIC, SUBMODULARITY, Lack, Need
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.lagrangian.support import search_with_prices
from mixsubmod.solvers.method import Method
from mixsubmod.solvers.settings import settings


def _budget_on_entries(problem: Problem) -> Lack | None:
    if problem.budget is None or problem.n < settings().budgets.priced_entries:
        return Lack("a budget on more than a few entries")
    if len(problem.budget.knapsack(problem.loss.shape).weights.costs):
        return Lack("a budget on entries, and not on groups")
    return None


ROWS = (
    Method(
        "path and search",
        (_budget_on_entries, *CONVEX_QUADRATIC, *SUBMODULARITY, Need.WELL_CONDITIONED),
        search_with_prices,
        on_Q=False,
        takes_budget=True,
        hands_on=True,
    ),
)
