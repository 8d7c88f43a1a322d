"""A mixed-integer model of the whole problem, through cvxpy: a peer and a cross-check."""

from contextlib import suppress
from functools import partial

import numpy as np

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model.arrays import dense
from mixsubmod.model.budgets import ContinuousBudget
from mixsubmod.model.errors import AssumptionError, BackendError
from mixsubmod.model.needs import Need
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.mip.backends import mip_backend, solve_mip
from mixsubmod.solvers.mip.big_m import big_m
from mixsubmod.solvers.mip.formulation import Formulation, formulate, penalty_parts
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.quadratic_form import quadratic_form

MIQP_NEEDS = frozenset({Need.QUADRATIC, Need.DENSE, Need.CONVEX})
# The back end gets this share of the tolerance, since its own tolerances need the rest.
_SHARE_OF_TOLERANCE = 0.1
# The error that its tolerances may leave in a bound, as a share of what the loss can gain.
_BACKEND_ERROR = 1e-10


def check_miqp(problem: Problem, backend: str | None = None) -> None:
    mip_backend(backend)
    for part in penalty_parts(problem.penalty):
        if part.chain_costs(problem.n) is None and part.coverage(problem.n) is None:
            raise AssumptionError(f"Solver 'miqp' has no model of {type(part).__name__}. Use 'auto'.")
    if not problem.quadratic.is_definite and not np.isfinite(big_m(problem)).all():
        raise AssumptionError(
            "Solver 'miqp' needs finite bounds when Q is singular. Give them, or use 'auto'."
        )


def run_miqp_within(
    problem: Problem, monitor: Monitor, *, spending: ContinuousBudget, backend: str | None = None
) -> None:
    """Under a budget on the values of x, which also bounds each of them."""
    caps = spending.caps(problem.upper, problem.loss.shape)
    capped = Subproblem(problem.loss, problem.penalty, problem.lower, caps)
    check_miqp(capped, backend)
    run = partial(run_miqp, backend=backend, spending=spending)
    solve_reduced(quadratic_form(capped, scale=False), monitor, run)


def run_miqp(
    problem: Problem,
    monitor: Monitor,
    *,
    backend: str | None = None,
    spending: ContinuousBudget | None = None,
) -> None:
    backend = mip_backend(backend)
    monitor.credit(f"miqp ({backend})")
    least, relaxed = _fit(problem, np.ones(problem.n, dtype=bool), np.zeros(problem.n), monitor.clock)
    monitor.see_loss(least)
    monitor.allow_for(problem.quadratic.rounding(relaxed))
    monitor.raise_bound(least)
    monitor.offer(0.0, np.zeros(problem.n))
    _offer_if_affordable(problem, relaxed, spending, monitor)
    if monitor.closed:
        monitor.record()
        return

    monitor.allow_for(-_BACKEND_ERROR * least)
    box = (problem.lower, problem.upper) if spending else big_m(problem, relaxed)
    formulation = formulate(problem, box, -least, backend, spending, monitor.clock)
    gap = _SHARE_OF_TOLERANCE * monitor.tolerance / formulation.cost_unit
    outcome = solve_mip(formulation.model, backend, monitor, gap=gap)
    if formulation.used.value is not None:
        _offer_answer(problem, formulation, spending, monitor)
    elif outcome.limit is None:
        raise BackendError(f"The back end {backend} ended with no point (status {formulation.model.status}).")
    monitor.raise_bound(min(outcome.bound * formulation.cost_unit, monitor.value))
    monitor.record(max(outcome.nodes, 1))
    if outcome.limit:
        raise LimitReached(outcome.limit)


def _fit(problem: Problem, chosen: np.ndarray, start: np.ndarray, clock: Clock) -> tuple[float, np.ndarray]:
    loss = problem.quadratic
    lower = np.where(chosen, problem.lower, 0.0)
    upper = np.where(chosen, problem.upper, 0.0)
    return minimize_quadratic(dense(loss.Q), loss.p, lower, upper, start, clock)


def _offer_answer(
    problem: Problem, formulation: Formulation, spending: ContinuousBudget | None, monitor: Monitor
) -> None:
    """Solve again on the back end's support, for exact zeros and full precision."""
    chosen = formulation.used.value > 0.5
    x = np.clip(formulation.x.value * formulation.units, problem.lower, problem.upper) * chosen
    if spending:
        _offer_if_affordable(problem, spending.shrunk_to_fit(x), spending, monitor)
    with suppress(LimitReached):
        refitted = _fit(problem, chosen, x, monitor.clock.with_grace())[1]
        _offer_if_affordable(problem, refitted, spending, monitor)


def _offer_if_affordable(
    problem: Problem, x: np.ndarray, spending: ContinuousBudget | None, monitor: Monitor
) -> None:
    budget = spending or problem.budget
    if budget is None or budget.allows(x):
        monitor.offer(problem.excess(x), x)
