"""The loss of logistic regression."""

from functools import cached_property

import numpy as np
from scipy.special import entr, expit

from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.linear_model import LinearModel, RowDerivatives


class Logistic(LinearModel):
    r"""The loss of logistic regression, for a yes/no target: half its deviance, plus a ridge.

    $$f(x) = \sum_i \text{weights}_i \, \big(\log(1 + e^{\eta_i}) - y_i \eta_i\big) + \text{ridge} \, \|x\|^2,
    \qquad \eta = Dx + \text{offset}$$

    If the chosen columns separate the classes, wholly or in part, no finite fit exists. The result's cost is
    then within rounding of the infimum, `details["separated"]` is true, and a ridge is the cure.

    Args:
        D: The design, dense or sparse, with a column for each entry of x.
        y: The target: 0 or 1 for each row of D.
        ridge: The weight of ‖x‖²; at least 0. With more columns than rows it makes proofs far quicker.
        weights: A weight of at least 0 for each row. By default each is 1.
        offset: A known part of the log odds, for each row. By default it is 0.
        intercept: Whether to add a free constant to η, with no ridge and no charge. It is no entry of x;
            a result has it in `details["intercept"]`.
    """

    family = "logistic"

    def _check_target(self) -> None:
        others = np.flatnonzero((self.y != 0) & (self.y != 1))
        if len(others):
            cure = " For classes of -1 and 1, pass y > 0." if (np.abs(self.y) == 1).all() else ""
            raise InputError(f"y[{others[0]}] is {self.y[others[0]]:g}, but Logistic needs 0 or 1.{cure}")
        if self.intercept and np.ptp(self.target) == 0:
            raise InputError(
                f"y is {self.target[0]:g} in every row that has a weight, so the intercept has no finite "
                "fit. Logistic needs rows of both classes."
            )

    @cached_property
    def _signs(self) -> np.ndarray:
        """A row's loss is log(1 + exp(sign · η)), which keeps its digits as it nears 0."""
        return 1.0 - 2.0 * self.target

    def row_losses(self, predictor: np.ndarray) -> np.ndarray:
        return np.maximum(self._signs * predictor, 0.0) + np.log1p(np.exp(-np.abs(predictor)))

    def row_derivatives(self, predictor: np.ndarray) -> RowDerivatives:
        odds = np.exp(-np.abs(predictor))
        chance_of_other_class = expit(self._signs * predictor)
        return RowDerivatives(self._signs * chance_of_other_class, odds / (1.0 + odds) ** 2)

    def row_tangents(self, predictor: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        chance = np.abs(slopes)
        return slopes * predictor + entr(chance) + entr(1.0 - chance)

    @cached_property
    def slope_limits(self) -> tuple[np.ndarray, np.ndarray]:
        return -self.target, 1.0 - self.target

    def guess_intercept(self, predictor: np.ndarray) -> float:
        log_odds = np.log(self.row_weights @ self.target) - np.log(self.row_weights @ (1.0 - self.target))
        return float(log_odds - self.row_weights @ predictor / self.row_weights.sum())
