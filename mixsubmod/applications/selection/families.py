"""The kinds of regression: how each turns a linear predictor into a prediction, and measures its error.

The *linear predictor* is intercept + features · coefficients. The *deviance* is twice the loss, counted from
that of a perfect fit. Under least squares it is the residual sum of squares.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import expit, logit, xlogy

from mixsubmod.applications.selection.data import Data
from mixsubmod.model.errors import InputError, suggestion
from mixsubmod.model.losses import huber, logistic, poisson
from mixsubmod.model.losses.linear_model import LinearModel

HUBER_DELTA = 1.345  # in units of the noise; it keeps 95% of the efficiency of least squares on normal errors
_LARGEST_LOG = 300.0  # a count beyond exp(300) is absurd, and its square would overflow


class Family(ABC):
    """One kind of regression.

    Attributes:
        name: What the user calls it.
        ratio_name: What exp(coefficient) is called, if that means something.
        measures_noise: Whether the level of noise comes from the data, and not from the mean.
    """

    name: ClassVar[str]
    ratio_name: ClassVar[str | None] = None
    measures_noise: ClassVar[bool] = True

    def mean(self, linear: np.ndarray) -> np.ndarray:
        """The prediction for each linear predictor."""
        return linear

    @abstractmethod
    def deviances(self, target: np.ndarray, linear: np.ndarray | float) -> np.ndarray:
        """Each row's deviance, before its weight."""

    def deviance(self, data: Data, linear: np.ndarray | float) -> float:
        return float(data.weights @ self.deviances(data.target, linear))

    def null_deviance(self, data: Data) -> float:
        """The deviance of the model with no column."""
        return self.deviance(data, self.best_constant(data) if data.intercept else 0.0)

    def best_constant(self, data: Data) -> float:
        """The linear predictor that fits best, if all rows share it."""
        return data.target_mean

    def can_fit(self, data: Data) -> bool:
        """Whether the model with no column has a finite fit."""
        return True


class Squared(Family):
    """Least squares."""

    name = "squared"

    def deviances(self, target: np.ndarray, linear: np.ndarray | float) -> np.ndarray:
        return (target - linear) ** 2


class RowFamily(Family):
    """A family whose loss needs every row, where least squares needs only their triangular factor."""

    @abstractmethod
    def loss(self, matrix: np.ndarray, data: Data, ridge: float) -> LinearModel:
        """The deviance at the coefficients x of `matrix`, plus the ridge term."""


class Logistic(RowFamily):
    """A target of 0 and 1. The linear predictor is the log of the odds of a 1."""

    name = "logistic"
    ratio_name = "odds ratio"
    measures_noise = False

    def mean(self, linear: np.ndarray) -> np.ndarray:
        return expit(linear)

    def deviances(self, target: np.ndarray, linear: np.ndarray | float) -> np.ndarray:
        return 2 * np.logaddexp(0.0, (1 - 2 * target) * linear)

    def best_constant(self, data: Data) -> float:
        return float(logit(data.target_mean))

    def can_fit(self, data: Data) -> bool:
        return len(np.unique(data.target[data.weights > 0])) == 2

    def loss(self, matrix: np.ndarray, data: Data, ridge: float) -> LinearModel:
        return logistic.Logistic(
            matrix, data.target, ridge, weights=2 * data.weights, intercept=data.intercept
        )


class Poisson(RowFamily):
    """A target of counts. The linear predictor is the log of the expected count."""

    name = "poisson"
    ratio_name = "rate ratio"
    measures_noise = False

    def mean(self, linear: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(linear, _LARGEST_LOG))

    def deviances(self, target: np.ndarray, linear: np.ndarray | float) -> np.ndarray:
        expected = self.mean(np.asarray(linear))
        return 2 * (xlogy(target, target) - target * linear - target + expected)

    def best_constant(self, data: Data) -> float:
        return float(np.log(data.target_mean))

    def can_fit(self, data: Data) -> bool:
        return data.target_mean > 0

    def loss(self, matrix: np.ndarray, data: Data, ridge: float) -> LinearModel:
        return poisson.Poisson(matrix, data.target, ridge, weights=2 * data.weights, intercept=data.intercept)


@dataclass(frozen=True)
class Huber(RowFamily):
    """Least squares for small errors, and absolute errors for outliers.

    Errors, and the coefficients in the ridge term, are measured in units of `noise`.
    """

    noise: float = 1.0
    name = "huber"

    def deviances(self, target: np.ndarray, linear: np.ndarray | float) -> np.ndarray:
        errors = np.abs(target - linear) / self.noise
        clipped = np.minimum(errors, HUBER_DELTA)
        return clipped * (2 * errors - clipped)

    def best_constant(self, data: Data) -> float:
        from scipy.optimize import brentq

        reach = HUBER_DELTA * self.noise

        def slope(level: float) -> float:
            return float(data.weights @ np.clip(level - data.target, -reach, reach))

        return brentq(slope, data.target.min(), data.target.max(), xtol=np.finfo(float).eps * reach)

    def loss(self, matrix: np.ndarray, data: Data, ridge: float) -> LinearModel:
        return huber.Huber(
            matrix,
            data.target,
            delta=HUBER_DELTA * self.noise,
            ridge=ridge / self.noise**2,
            weights=2 * data.weights / self.noise**2,
            intercept=data.intercept,
        )


SQUARED = Squared()
LOGISTIC = Logistic()
POISSON = Poisson()
FAMILIES = {family.name: family for family in (SQUARED, LOGISTIC, POISSON, Huber())}


def family_named(name: object) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"There is no loss called {name!r}. {suggestion(str(name), FAMILIES)}")
    return FAMILIES[name]
