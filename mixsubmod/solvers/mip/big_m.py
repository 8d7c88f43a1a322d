"""How far from zero an optimal entry can lie, on any support."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model.arrays import dense
from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import column_scales, unit_diagonal
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.submodular.lift import lifted_loss

# Each bound is widened by this factor, for the rounding in finding it.
_MARGIN = 1 + 1e-7


def big_m(problem: Problem, relaxed: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Valid lower and upper bounds. `relaxed`, the minimiser of the loss alone, tightens them."""
    loss = problem.quadratic
    lower = problem.lower.copy()
    upper = problem.upper.copy()
    Q = dense(loss.Q)
    zeros = np.zeros(problem.n)
    clock = Clock()
    idle = Q.diagonal() == 0
    lower[idle & (loss.p <= 0)] = upper[idle & (loss.p >= 0)] = 0.0
    if loss.positive_coupling is None:
        # The minimiser rises with the box, so the boxes of one sign bracket every other.
        lowest, highest = (
            minimize_quadratic(Q, loss.p, low, high, zeros, clock)[1]
            for low, high in ((lower, zeros), (zeros, upper))
        )
        return np.maximum(lower, _MARGIN * lowest), np.minimum(upper, _MARGIN * highest)
    if loss.dominance is not None:
        # So it does in the lift, whose diagonal holds the problem's own minimisers.
        lifted, box = lifted_loss(loss), (np.zeros(2 * problem.n), np.append(upper, -lower))
        highest = _MARGIN * minimize_quadratic(dense(lifted.Q), lifted.p, *box, box[0], clock)[1]
        lower, upper = np.maximum(lower, -highest[problem.n :]), np.minimum(upper, highest[: problem.n])
    if loss.is_definite:
        # A minimiser on a box around zero has x'Qx + p'x/2 <= 0, and x'Qx <= f(0) - min f.
        scales = column_scales(Q)
        inverse = cho_solve(cho_factor(unit_diagonal(Q)), np.eye(problem.n)) / scales / scales[:, None]
        centre = -0.25 * inverse @ loss.p
        radii = _MARGIN * np.sqrt(max(-0.25 * loss.p @ centre, 0.0) * inverse.diagonal())
        lower, upper = np.maximum(lower, centre - radii), np.minimum(upper, centre + radii)
        if relaxed is not None:
            radii = _MARGIN * np.sqrt(max(-relaxed @ (Q @ relaxed + loss.p), 0.0) * inverse.diagonal())
            lower, upper = np.maximum(lower, -radii), np.minimum(upper, radii)
    return np.minimum(lower, 0.0), np.maximum(upper, 0.0)
