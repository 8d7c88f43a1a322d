"""Refuse a problem whose cost falls without limit."""

import numpy as np

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model.arrays import dense, require_memory
from mixsubmod.model.errors import UnboundedError
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.clock import Clock


def require_bounded(problem: Problem, clock: Clock) -> None:
    loss = problem.loss.as_quadratic
    if loss is None or loss.is_nonnegative:
        return
    open_ended = np.isinf(problem.lower) | np.isinf(problem.upper)
    if not open_ended.any() or loss.is_definite:
        return
    if not loss.is_convex:
        raise UnboundedError(
            f"Q is not convex (it has a negative eigenvalue) and entry {open_ended.argmax()} lacks a finite "
            "bound, so the cost may be unbounded below. Give finite lower and upper bounds."
        )
    what = f"Testing a singular Q of {problem.n:,} entries for boundedness"
    require_memory(3 * problem.n**2, what, "Give finite bounds, or add a ridge term.")
    minimize_quadratic(
        dense(loss.Q), loss.p, problem.lower.copy(), problem.upper.copy(), np.zeros(problem.n), clock
    )
