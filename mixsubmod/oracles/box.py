"""The oracle of the search: the one box solve, scored on the user's own form of the loss."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.box import minimize_dense, minimize_on_box
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.subproblem import loss_on
from mixsubmod.oracles.base import Oracle
from mixsubmod.runtime.clock import Clock


class BoxOracle(Oracle):
    """For a convex quadratic. Least squares is solved on D, so its values keep all their digits."""

    def __init__(self, loss: Quadratic, clock: Clock) -> None:
        super().__init__(loss.n, clock)
        self._loss = self._solved = loss
        if loss.as_least_squares is None and sp.issparse(loss.Q):
            self._solved = loss_on(loss, np.arange(loss.n))

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        x = minimize_on_box(self._solved, lower, upper, self.last_point, self.clock)
        for _ in range(2 if self._loss.is_nonnegative and self._solved is not self._loss else 0):
            # Iterative refinement: the loss's own gradient has digits that its Q lacks.
            step = minimize_dense(
                self._solved.Q, self._loss.gradient(x), lower - x, upper - x, 0 * x, self.clock
            )
            x = np.where(step == lower - x, lower, np.where(step == upper - x, upper, x + step))
        value, self.last_rounding = self._loss.net_value(x)
        return value, x
