"""The oracle for any convex loss that can fit itself on a box. It needs no cvxpy."""

import numpy as np

from mixsubmod.model.losses import Loss
from mixsubmod.model.losses.base import Fit
from mixsubmod.model.needs import Need
from mixsubmod.oracles.field_fit import FieldFitter
from mixsubmod.oracles.inexact import InexactOracle
from mixsubmod.runtime.clock import Clock


class OwnFitOracle(InexactOracle):
    """A value's error is the distance down to its fit's floor.

    The fit is `Loss.fit`. A field's needs compiled loops, which a loss cannot call, so it stands beside this.
    """

    summary = "the loss's own certified fit for each set"
    needs = frozenset({Need.GRADIENT, Need.CONVEX})

    def __init__(self, loss: Loss, clock: Clock) -> None:
        super().__init__(loss.n, clock)
        self._loss = loss
        self._field_fitter = None if loss.as_field is None else FieldFitter(loss.as_field)

    def _certify(self, lower: np.ndarray, upper: np.ndarray) -> Fit:
        if self._field_fitter is None:
            return self._loss.fit(lower, upper, self.last_point, self.clock.check)
        fit = self._field_fitter.fit(lower, upper, self.last_point, self.clock)
        return Fit(fit.value, fit.x, fit.floor)

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        value, x = super()._minimize(lower, upper)
        self.last_rounding = self._loss.net_value(x)[1]
        return value, x
