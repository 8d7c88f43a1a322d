"""Huber's loss, for regression with outliers."""

from functools import cached_property
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.linear_model import LinearModel, RowDerivatives


class Huber(LinearModel):
    r"""The loss of robust regression: squared for small residuals, and linear for large ones.

    $$f(x) = \sum_i \text{weights}_i \, h\big((Dx - y)_i\big) + \text{ridge} \, \|x\|^2, \qquad
    h(r) = \begin{cases} r^2 / 2 & |r| \le \delta \\ \delta \, (|r| - \delta / 2) & |r| > \delta \end{cases}$$

    Args:
        D: The design, dense or sparse, with a column for each entry of x.
        y: The target, with an entry for each row of D.
        delta: Where the loss turns linear, in the units of y; above 0. The default suits noise with a
            standard deviation of 1. Proofs are slow if it is far below the noise.
        ridge: The weight of ‖x‖²; at least 0. With more columns than rows it makes proofs far quicker.
        weights: A weight of at least 0 for each row. By default each is 1.
        intercept: Whether to add a free constant to Dx, with no ridge and no charge. It is no entry of x;
            a result has it in `details["intercept"]`.
    """

    family = "huber"

    def __init__(
        self,
        D: Any,
        y: Any,
        delta: float = 1.345,
        ridge: float = 0.0,
        weights: Any = None,
        intercept: bool = False,
    ) -> None:
        self.delta = real_number("delta", delta)
        if self.delta <= 0:
            raise InputError(f"`delta` must be above 0; got {self.delta:g}.")
        super().__init__(D, y, ridge, weights, None, intercept)

    def _check_target(self) -> None:
        """Every finite target will do."""

    def row_losses(self, predictor: np.ndarray) -> np.ndarray:
        return self.row_tangents(predictor, self._clipped(predictor - self.target))

    def row_derivatives(self, predictor: np.ndarray) -> RowDerivatives:
        residuals = predictor - self.target
        return RowDerivatives(self._clipped(residuals), 1.0 * (np.abs(residuals) <= self.delta))

    def row_tangents(self, predictor: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return slopes * (predictor - self.target - 0.5 * slopes)

    def _clipped(self, residuals: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum(residuals, -self.delta), self.delta)

    @cached_property
    def slope_limits(self) -> tuple[np.ndarray, np.ndarray]:
        steepest = np.full(len(self.target), self.delta)
        return -steepest, steepest

    def guess_intercept(self, predictor: np.ndarray) -> float:
        return float(np.median(self.target - predictor))
