"""The public entry for budgets."""

from collections.abc import Callable
from functools import partial
from typing import Any

from mixsubmod.model.budgets import Budget, ContinuousBudget, SupportBudget
from mixsubmod.model.errors import AssumptionError, InputError
from mixsubmod.model.needs import Need, require
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Iteration, Result
from mixsubmod.model.subproblem import with_budget
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.budgets.continuous import run_continuous_budget
from mixsubmod.solvers.mip.miqp import MIQP_NEEDS, run_miqp_within
from mixsubmod.solvers.proof.judge import Verdict
from mixsubmod.solvers.proof.prove import prove
from mixsubmod.solvers.registry import check_solver
from mixsubmod.solvers.solve import conclude, run_solver, start_monitor


def solve_budget(
    problem: Problem,
    budget: SupportBudget | ContinuousBudget,
    *,
    solver: str = "auto",
    atol: float = 0.0,
    rtol: float = 1e-8,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Iteration], None] | None = None,
    **options: Any,
) -> Result:
    """Minimise f(x) + g(support of x) within a budget, and prove the answer optimal.

    Args:
        problem: The loss, the penalty and the bounds.
        budget: A limit on the support's weight, or on Σ W_i(x_i).
        solver: `"auto"`, or `"miqp"` for a mixed-integer model with the budget as a constraint.
        atol: As for `solve`.
        rtol: As for `solve`.
        max_iterations: The most nodes of the search. One node can be long.
        time_limit: As for `solve`. A limit returns a point within the budget, and a true bound.
        progress: Called with an `Iteration` after each node.
        **options: The solver's own, as for `solve`.

    Returns:
        A result whose `details["spending"]` is what its point spends.
    """
    monitor = start_monitor(problem, atol, rtol, max_iterations, time_limit, progress)
    verdict = prove_within(problem, budget, monitor, solver, options)
    monitor.note(spending=budget.spending(verdict.x))
    return conclude(problem, "budget" if solver == "auto" else solver, monitor, verdict)


def prove_within(
    problem: Problem, budget: Budget, monitor: Monitor, solver: str, options: dict[str, Any]
) -> Verdict:
    if not isinstance(budget, SupportBudget | ContinuousBudget):
        raise InputError(
            f"budget must be a SupportBudget or a ContinuousBudget, not {type(budget).__name__}."
        )
    if not check_solver(solver, options).takes_budget:
        raise AssumptionError(f"Solver {solver!r} takes no budget. Use 'auto' or 'miqp'.")
    if isinstance(budget, SupportBudget):
        budget.knapsack(problem.loss.shape)  # which raises if it does not fit the problem
        require(problem, {Need.SET_PENALTY, Need.MONOTONE_PENALTY}, "solve_budget")
        return run_solver(with_budget(problem, budget), solver, options, monitor)
    if solver == "auto":
        return prove(problem, monitor, partial(run_continuous_budget, budget=budget), spending=budget)
    require(problem, MIQP_NEEDS | {Need.SET_PENALTY, Need.NON_NEGATIVE}, solver)
    run = partial(run_miqp_within, spending=budget, **options)
    return prove(problem, monitor, run, is_exact=False, spending=budget)
