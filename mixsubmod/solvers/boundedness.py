"""Refuse a problem whose cost falls without limit."""

import numpy as np

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.linalg.projected_newton import minimize_projected
from mixsubmod.model.arrays import dense, require_memory
from mixsubmod.model.errors import UnboundedError
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import with_loss
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.dynamic.quadratic import is_bounded_forest
from mixsubmod.solvers.settings import settings


def require_bounded(problem: Problem, clock: Clock) -> None:
    loss = problem.loss.as_quadratic
    if problem.loss.is_nonnegative or loss is None:
        return
    open_ended = np.isinf(problem.lower) | np.isinf(problem.upper)
    if not open_ended.any():
        return
    loss = loss.plainest_form().as_quadratic or loss
    if loss.is_definite:
        return
    if not loss.is_convex:
        raise UnboundedError(
            f"Q is not convex (it has a negative eigenvalue) and entry {open_ended.argmax()} lacks a finite "
            "bound, so the cost may be unbounded below. Give finite lower and upper bounds."
        )
    if is_bounded_forest(with_loss(problem, loss)):
        return
    if loss.is_ill_conditioned:  # double precision cannot tell, so the bound may stay at -inf
        return
    box = problem.lower.copy(), problem.upper.copy()
    if loss.has_sparse_Q and problem.n > settings().start.dense_fit_entries:
        minimize_projected(loss, *box, np.zeros(problem.n), clock.check)
        return
    what = f"Testing a singular Q of {problem.n:,} entries for boundedness"
    require_memory(3 * problem.n**2, what, "Give finite bounds, or add a ridge term.")
    minimize_quadratic(dense(loss.Q), loss.p, *box, np.zeros(problem.n), clock)
