"""The semidefinite relaxation of y'Ay + b'y on the unit box, with a bound that trusts no back end."""

from typing import Any

import numpy as np

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model.losses.base import Fit
from mixsubmod.oracles.backends import solve_conic
from mixsubmod.runtime.clock import Clock

# On more entries than this, a back end could not be stopped within about a second. SCS's steps are cheaper.
MAX_RELAXED = 150
_MAX_INTERIOR_POINT = 40
# What the back end is asked for.
_ACCURACY = 1e-9
# An eigenvalue may be off by this share of the largest cell.
_EIGENVALUE_ROUNDING = 4e-15
# Descent ends after this many rounds, or once no entry moves by more than the second.
_DESCENT_ROUNDS = 50
_SETTLED = 1e-12


class UnitBoxRelaxation:
    """min tr(AZ) + b'z, where [[1, z'], [z, Z]] is semidefinite and Z_ij <= z_i."""

    def __init__(self, backend: str, clock: Clock) -> None:
        self.backend, self.clock = backend, clock

    def minimize(self, A: np.ndarray, b: np.ndarray) -> Fit:
        m = len(b)
        starts, multipliers = [np.zeros(m), np.ones(m)], np.zeros((m, m))
        if m <= (MAX_RELAXED if self.backend == "SCS" else _MAX_INTERIOR_POINT) and (
            relaxed := self._relax(A, b)
        ):
            moments, multipliers = relaxed
            starts = [np.sqrt(np.abs(moments.diagonal()[1:])), moments[0, 1:], *starts]
        points = [self._descend(A, b, np.clip(start, 0.0, 1.0)) for start in starts]
        y = min(points, key=lambda y: y @ (A @ y + b))
        # Zeroing what complementary slackness says is zero leaves an error of second order.
        cleaned = multipliers * (np.outer(y, 1 - y) == 0)
        floor = max(self._floor(A, b, weights, y) for weights in (cleaned, multipliers))
        return Fit(float(y @ (A @ y + b)), y, floor)

    def _relax(self, A: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The moment matrix, and the multipliers of y_i (1 - y_j) >= 0."""
        import cvxpy as cp

        m, unit = len(b), max(np.abs(A).max(), np.abs(b).max())
        # Built afresh, since cvxpy compiles a matrix of parameters slowly when m is large.
        moments = cp.Variable((m + 1, m + 1), PSD=True)
        costs = np.block([[np.zeros((1, 1)), b[None] / 2], [b[:, None] / 2, A]]) / unit
        products = moments[1:, 1:] <= moments[1:, :1] @ np.ones((1, m))
        model = cp.Problem(cp.Minimize(cp.sum(cp.multiply(costs, moments))), [moments[0, 0] == 1, products])
        solved = solve_conic(model, self.backend, _ACCURACY, self.clock)
        if not solved or moments.value is None or products.dual_value is None:
            return None
        return moments.value, unit * np.maximum(products.dual_value, 0.0).reshape(m, m)

    def _floor(self, A: np.ndarray, b: np.ndarray, multipliers: np.ndarray, start: np.ndarray) -> float:
        """The least of the loss less Σ multipliers_ij y_i (1 - y_j), which a diagonal shift makes convex."""
        curved = A + 0.5 * (multipliers + multipliers.T)
        shift = max(_EIGENVALUE_ROUNDING * np.abs(curved).max() - np.linalg.eigvalsh(curved)[0], 0.0)
        curved[np.diag_indices_from(curved)] += shift
        linear, zeros = b - multipliers.sum(axis=1) - shift, np.zeros(len(b))
        return minimize_quadratic(curved, linear, zeros, zeros + 1, start, self.clock)[0]

    def _descend(self, A: np.ndarray, b: np.ndarray, y: np.ndarray) -> np.ndarray:
        """Move each entry to its best value, and then solve exactly for those between their bounds."""
        for _ in range(_DESCENT_ROUNDS):
            self.clock.check()
            before = y.copy()
            for j in range(len(y)):
                y[j] = best_response(A[j, j], b[j] + 2 * (A[j] @ y - A[j, j] * y[j]), 0.0, 1.0)
            between = np.flatnonzero((y > 0) & (y < 1))
            block = A[np.ix_(between, between)]
            if len(between) and np.linalg.eigvalsh(block)[0] >= 0:
                linear, zeros = b[between] + 2 * A[between] @ (y == 1), np.zeros(len(between))
                y[between] = minimize_quadratic(block, linear, zeros, zeros + 1, y[between], self.clock)[1]
            if np.abs(y - before).max() < _SETTLED:
                break
        return y


def best_response(curvature: Any, slope: Any, lower: Any, upper: Any) -> np.ndarray:
    """The least minimiser of curvature · z² + slope · z between two finite bounds, entry by entry."""
    with np.errstate(all="ignore"):
        vertex = np.minimum(np.maximum(-0.5 * slope / curvature, lower), upper)
    return np.where(curvature > 0, vertex, np.where(curvature * (lower + upper) + slope < 0, upper, lower))
