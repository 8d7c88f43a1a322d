"""Fits that are checked and not trusted, for a Q that is nearly singular or too large to be dense."""

from collections.abc import Callable

import numpy as np

from mixsubmod.linalg.projected_newton import fit_error, minimize_projected
from mixsubmod.model.losses import Loss, Quadratic
from mixsubmod.model.losses.base import Fit, LocalModel


class CheckedQuadratic(Loss):
    """A convex quadratic that hides its Q, so that no method takes one of its small pivots for zero."""

    def __init__(self, loss: Quadratic) -> None:
        self._loss = loss
        self.shape = loss.shape
        self.is_nonnegative = loss.is_nonnegative
        self.baseline = loss.baseline

    def value(self, x: np.ndarray) -> float:
        return self._loss.value(x)

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        return self._loss.net_value(x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self._loss.gradient(x)

    def local_model(self, x: np.ndarray) -> LocalModel:
        return self._loss.local_model(x)

    def fit(
        self, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, keep_time: Callable[[], None]
    ) -> Fit:
        origin, shifted = self._loss.with_accurate_origin(lower, upper)
        box = lower - origin, upper - origin
        z = minimize_projected(shifted, *box, self._start(start), keep_time)
        x = np.clip(origin + z, lower, upper)
        least, rounding = shifted.net_value(z)
        floor = least - rounding - fit_error(shifted, z, *box)
        return Fit(self.net_value(x)[0], x, max(floor, 0.0) if self.is_nonnegative else floor)

    def minimizer(
        self, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, keep_time: Callable[[], None]
    ) -> np.ndarray:
        """The point of `fit`, without the cost of its check."""
        origin, shifted = self._loss.with_accurate_origin(lower, upper)
        z = minimize_projected(shifted, lower - origin, upper - origin, self._start(start), keep_time)
        return np.clip(origin + z, lower, upper)

    def _start(self, start: np.ndarray) -> np.ndarray:
        """A start far along a nearly flat direction would drown the gradient in rounding."""
        return np.zeros(self.n) if self._loss.is_ill_conditioned else start
