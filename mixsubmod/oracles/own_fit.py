"""The oracle for any convex loss that can fit itself on a box. It needs no cvxpy."""

import numpy as np

from mixsubmod.model.losses import Loss
from mixsubmod.model.losses.base import Fit
from mixsubmod.model.needs import Need
from mixsubmod.oracles.inexact import InexactOracle
from mixsubmod.runtime.clock import Clock


class OwnFitOracle(InexactOracle):
    """Each value comes from `Loss.fit`, and its error is the distance down to that fit's floor."""

    summary = "the loss's own certified fit for each set"
    needs = frozenset({Need.GRADIENT, Need.CONVEX})

    def __init__(self, loss: Loss, clock: Clock) -> None:
        super().__init__(loss.n, clock)
        self._loss = loss

    def _certify(self, lower: np.ndarray, upper: np.ndarray) -> Fit:
        return self._loss.fit(lower, upper, self.last_point, self.clock.check)

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        value, x = super()._minimize(lower, upper)
        self.last_rounding = self._loss.net_value(x)[1]
        return value, x
