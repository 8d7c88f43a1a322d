"""Bro and De Jong's fast non-negative least squares, on Q and p."""

import numpy as np

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.model.arrays import dense
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.needs import Need
from mixsubmod.oracles.base import Oracle
from mixsubmod.runtime.clock import Clock


class FnnqpOracle(Oracle):
    """One active-set solve for each value, started from the last answer."""

    summary = "an active-set solve for each set"
    needs = frozenset({Need.QUADRATIC, Need.CONVEX, Need.DENSE})

    def __init__(self, loss: Quadratic, clock: Clock) -> None:
        super().__init__(loss.n, clock)
        self.Q, self.p = dense(loss.Q), loss.p

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        return minimize_quadratic(self.Q, self.p, lower, upper, self.last_point, self.clock)
