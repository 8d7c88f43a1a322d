"""Least squares on nearly dependent columns, where D'D has lost the digits that a proof needs."""

import numpy as np

from mixsubmod.model.arrays import submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.structure import DEPENDENT, FRAIL, column_scales, exceeds
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import Clock


class DesignOracle(SweepOracle):
    """Solves on the triangular factor of D itself wherever the allowed columns call for it."""

    def __init__(self, loss: Quadratic, clock: Clock) -> None:
        super().__init__(loss, clock)
        assert loss.frail_factor is not None
        self._scales, (factor, self._target) = column_scales(self.Q), loss.frail_factor
        self._factor = factor / self._scales

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        from scipy.optimize import lsq_linear

        free = np.flatnonzero(lower < upper)
        if not len(free) or exceeds(submatrix(self.Q, free, free), FRAIL**2):
            return super()._minimize(lower, upper)
        size = np.linalg.norm(self._target) or 1.0
        units, x = size / self._scales[free], lower.copy()
        x[free] = 0.0
        rest = self._target - self._factor @ (x * self._scales)
        # The ridge stops a fit from using the rounding errors of columns that are exactly dependent.
        design = np.vstack([self._factor[:, free], DEPENDENT * np.eye(len(free))])
        box = lower[free] / units, upper[free] / units
        fit = lsq_linear(
            design, np.pad(rest / size, (0, len(free))), box, "bvls", tol=1e-15, max_iter=20 * len(x)
        )
        x[free] = np.clip(fit.x * units, lower[free], upper[free])
        fitted = self._factor @ (x * self._scales)
        return float(fitted @ (fitted - 2.0 * self._target)), x


def exact_oracle(loss: Quadratic, clock: Clock) -> SweepOracle:
    """The quickest oracle for single solves that keeps its precision on this loss."""
    return (SweepOracle if loss.frail_factor is None else DesignOracle)(loss, clock)
