"""The loss of Poisson regression."""

from functools import cached_property

import numpy as np
from scipy.special import entr, xlog1py

from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.linear_model import LinearModel, RowDerivatives


class Poisson(LinearModel):
    r"""The loss of Poisson regression, for counts: half its deviance, plus a ridge.

    $$f(x) = \sum_i \text{weights}_i \, \big(e^{\eta_i} - y_i \eta_i + y_i \log y_i - y_i\big)
    + \text{ridge} \, \|x\|^2, \qquad \eta = Dx + \text{offset}$$

    If the chosen columns single out rows whose counts are all 0, no finite fit exists. The result's cost is
    then within rounding of the infimum, `details["separated"]` is true, and a ridge is the cure.

    Args:
        D: The design, dense or sparse, with a column for each entry of x.
        y: The target: a number of at least 0 for each row of D. It need not be whole.
        ridge: The weight of ‖x‖²; at least 0. With more columns than rows it makes proofs far quicker.
        weights: A weight of at least 0 for each row. By default each is 1.
        offset: A known part of η for each row, such as the logarithm of its exposure. By default it is 0.
        intercept: Whether to add a free constant to η, with no ridge and no charge. It is no entry of x;
            a result has it in `details["intercept"]`.
    """

    family = "poisson"

    def _check_target(self) -> None:
        negative = np.flatnonzero(self.y < 0)
        if len(negative):
            raise InputError(f"y[{negative[0]}] is {self.y[negative[0]]:g}, but Poisson needs at least 0.")
        if self.intercept and not self.target.any():
            raise InputError("y is 0 in every row that has a weight, so the intercept has no finite fit.")

    @cached_property
    def _is_zero(self) -> np.ndarray:
        return self.target == 0

    @cached_property
    def _counts_or_one(self) -> np.ndarray:
        return np.where(self._is_zero, 1.0, self.target)

    @cached_property
    def log_counts(self) -> np.ndarray:
        """log y, and 0 where y is 0. Counting η from here keeps the digits of large counts."""
        return np.log(self._counts_or_one)

    def row_losses(self, predictor: np.ndarray) -> np.ndarray:
        excess = predictor - self.log_counts
        return np.where(self._is_zero, np.exp(predictor), self.target * (np.expm1(excess) - excess))

    def row_derivatives(self, predictor: np.ndarray) -> RowDerivatives:
        means = np.exp(predictor)
        slopes = np.where(self._is_zero, means, self.target * np.expm1(predictor - self.log_counts))
        return RowDerivatives(slopes, means)

    def row_tangents(self, predictor: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        with_count = -xlog1py(self.target + slopes, slopes / self._counts_or_one)
        entropy = np.where(self._is_zero, entr(np.abs(slopes)), with_count)
        return slopes * (predictor - self.log_counts + 1.0) + entropy

    @cached_property
    def slope_limits(self) -> tuple[np.ndarray, np.ndarray]:
        return -self.target, np.full(len(self.target), np.inf)

    def guess_intercept(self, predictor: np.ndarray) -> float:
        """This is exact."""
        top = predictor.max()
        expected = self.row_weights @ np.exp(predictor - top)
        return float(np.log(self.row_weights @ self.target) - np.log(expected) - top)
