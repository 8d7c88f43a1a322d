"""The public entry for budgets."""

from collections.abc import Callable

from mixsubmod.model.budgets import Budget, ContinuousBudget, SupportBudget
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Iteration, Result
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.budgets.continuous import run_continuous_budget
from mixsubmod.solvers.budgets.support import run_support_budget
from mixsubmod.solvers.proof import Proof, prove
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
    """Minimise f(x) + g(support of x) within a budget, and prove the answer optimal.

    Args:
        problem: The loss, the penalty and the bounds.
        budget: A limit on the support's weight, or on Σ W_i(x_i).
        atol: As for `solve`.
        rtol: As for `solve`.
        max_iterations: The most nodes of the search. One node can be long.
        time_limit: As for `solve`. A limit returns a point within the budget, and a true bound.
        progress: Called with an `Iteration` after each node.

    Returns:
        A result whose `details["spending"]` is what its point spends.
    """
    monitor = start_monitor(problem, atol, rtol, max_iterations, time_limit, progress)
    result = conclude(problem, "budget", monitor, prove_within(problem, budget, monitor))
    monitor.details["spending"] = budget.spending(result.x)
    return result


def prove_within(problem: Problem, budget: Budget, monitor: Monitor) -> Proof:
    if not isinstance(budget, SupportBudget | ContinuousBudget):
        raise InputError(
            f"budget must be a SupportBudget or a ContinuousBudget, not {type(budget).__name__}."
        )

    def run(given: Problem, inner: Monitor) -> None:
        if isinstance(budget, SupportBudget):
            run_support_budget(given, budget, inner)
        else:
            run_continuous_budget(given, budget, inner)

    return prove(problem, monitor, run, budget)
