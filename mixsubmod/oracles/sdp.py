"""The oracle for a quadratic that is not convex, on a finite box (after Kim and Kojima)."""

from typing import Any

import numpy as np

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model.arrays import dense, submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.losses.base import Fit
from mixsubmod.model.needs import Need
from mixsubmod.model.structure import is_semidefinite
from mixsubmod.oracles.backends import BACKEND_OPTION, installed_backend
from mixsubmod.oracles.inexact import InexactOracle
from mixsubmod.oracles.semidefinite import UnitBoxRelaxation, best_response
from mixsubmod.runtime.clock import Clock

# Later rounds of narrowing seldom move the box.
_NARROWING_ROUNDS = 12
# A distance to the relaxation below this share of its data is rounding.
_ROUNDING = 1e-14


class SdpOracle(InexactOracle):
    """A value is the loss at a feasible point, and its error the distance down to the relaxation.

    The relaxation's own values need not be submodular, so no minimiser is ever shown them. Where Q is
    convex on the entries in play, the relaxation is the quadratic programme itself, and is solved as one.
    """

    summary = "a semidefinite relaxation for each set (option backend)"
    needs = frozenset({Need.QUADRATIC, Need.DENSE})
    options = BACKEND_OPTION

    def __init__(self, loss: Quadratic, clock: Clock, backend: str = "SCS") -> None:
        super().__init__(loss.n, clock)
        self.Q = dense(loss.Q)
        self.p = loss.p
        self.exact = loss.is_convex
        self._loss, self._submodular = loss, loss.positive_coupling is None
        self._relaxation = UnitBoxRelaxation(installed_backend(backend), clock)

    def notes(self, tolerance: float) -> dict[str, Any]:
        return super().notes(tolerance) | {"relaxation_exact": bool(self.error <= tolerance)}

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        value, x = super()._minimize(lower, upper)
        self.last_rounding = self._loss.rounding(x)
        return value, x

    def _certify(self, lower: np.ndarray, upper: np.ndarray) -> Fit:
        Q = self.Q
        p = self.p
        lower = lower.copy()
        upper = upper.copy()
        if self.exact:
            value, x = minimize_quadratic(Q, p, lower, upper, self.last_point, self.clock)
            return Fit(value, x, value)
        if self._submodular:
            lower, upper = self._narrowed(lower, upper)
        x = lower.copy()
        moving = np.flatnonzero(lower < upper)
        error = 0.0
        if len(moving):
            widths, zeros = (upper - lower)[moving], np.zeros(len(moving))
            A, b = (
                submatrix(Q, moving, moving) * widths * widths[:, None],
                (p + 2 * Q @ lower)[moving] * widths,
            )
            if is_semidefinite(A):
                y = minimize_quadratic(A, b, zeros, zeros + 1, zeros, self.clock)[1]
            else:
                reached, y, floor = self._relaxation.minimize(A, b)
                error = max(reached - floor - _ROUNDING * (np.abs(A).sum() + np.abs(b).sum()), 0.0)
            x[moving] = np.where(y < 1, np.minimum(lower[moving] + widths * y, upper[moving]), upper[moving])
        value = float(x @ (Q @ x + p))
        return Fit(value, x, value - error)

    def _narrowed(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """An entry's best value rises with the others, so those at the two corners bracket a minimiser."""
        diagonal = self.Q.diagonal()
        for _ in range(_NARROWING_ROUNDS):
            low, high = (
                best_response(diagonal, self.p + 2 * (self.Q @ corner - diagonal * corner), lower, upper)
                for corner in (lower, upper)
            )
            lower, upper = np.minimum(low, high), np.maximum(low, high)
        return lower, upper
