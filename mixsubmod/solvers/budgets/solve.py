"""The public entry for budgets."""

from collections.abc import Callable

from mixsubmod.model.budgets import ContinuousBudget, SupportBudget
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Iteration, Result
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.budgets.continuous import run_continuous_budget
from mixsubmod.solvers.budgets.support import run_support_budget
from mixsubmod.solvers.solve import conclude, start_monitor


def solve_budget(
    problem: Problem,
    budget: SupportBudget | ContinuousBudget,
    *,
    atol: float = 0.0,
    rtol: float = 1e-8,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Iteration], None] | None = None,
) -> Result:
    """Minimise the problem's cost within a budget. The options are those of `solve`.

    An iteration is one node of the search, which can be long: a limit returns a point within the
    budget and a true bound. `details["spending"]` is what the point spends.
    """
    monitor = start_monitor(problem, atol, rtol, max_iterations, time_limit, progress)
    result = conclude(problem, "budget", monitor, lambda: run_budget(problem, budget, monitor))
    monitor.details["spending"] = budget.spending(result.x)
    return result


def run_budget(problem: Problem, budget: SupportBudget | ContinuousBudget, monitor: Monitor) -> None:
    if isinstance(budget, SupportBudget):
        run_support_budget(problem, budget, monitor)
    elif isinstance(budget, ContinuousBudget):
        run_continuous_budget(problem, budget, monitor)
    else:
        raise InputError(
            f"budget must be a SupportBudget or a ContinuousBudget, not {type(budget).__name__}."
        )
