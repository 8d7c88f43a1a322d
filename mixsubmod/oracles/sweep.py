"""The tuned oracle: a whole walk for about one factorisation (after Gómez and Han, arXiv 2209.13161)."""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.box import minimize_dense
from mixsubmod.linalg.growing_factor import prefix_losses
from mixsubmod.linalg.tableau import Tableau
from mixsubmod.model.arrays import submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.oracles.base import Steps
from mixsubmod.oracles.fnnqp import FnnqpOracle
from mixsubmod.runtime.clock import Clock


class _Start(NamedTuple):
    key: bytes
    value: float
    tableau: Tableau


class SweepOracle(FnnqpOracle):
    """Walks by a growing factor where the bounds allow it, and by a tableau otherwise."""

    summary = "one factorisation for all prefixes"
    solves_each_step = False

    def __init__(self, loss: Quadratic, clock: Clock) -> None:
        super().__init__(loss, clock)
        self._submodular = loss.positive_coupling is None
        self._start: _Start | None = None

    def walk(self, lower: np.ndarray, upper: np.ndarray, steps: Steps) -> np.ndarray:
        if not self._submodular or (steps.lower < lower[steps.entries]).any():
            return super().walk(lower, upper, steps)  # the minimiser need not rise, so each box is solved
        self.clock.check()
        self.calls += 1
        base = np.flatnonzero(upper)
        is_uncapped = np.isinf(upper[base]).all() and np.isinf(steps.upper).all()
        if is_uncapped and not lower.any():
            order = np.concatenate([base, steps.entries])
            return prefix_losses(self.Q, self.p, order, self.clock)[len(base) :]
        is_moving = (lower != 0) | (upper != 0)
        is_moving[steps.entries] = True
        start = self._start_at(lower, upper, is_moving)
        places = is_moving.cumsum() - 1
        changes = start.tableau.changes(steps._replace(entries=places[steps.entries]))
        return np.concatenate([[start.value], changes]).cumsum()

    def _start_at(self, lower: np.ndarray, upper: np.ndarray, is_moving: np.ndarray) -> _Start:
        """A minimiser starts every walk from the same box, so the last one is kept."""
        key = lower.tobytes() + upper.tobytes() + is_moving.tobytes()
        if self._start is None or self._start.key != key:
            value, x = self.solve(lower, upper)
            moving = np.flatnonzero(is_moving)
            block = submatrix(self.Q, moving, moving)
            tableau = Tableau(block, self.p[moving], lower[moving], upper[moving], x[moving], self.clock)
            self._start = _Start(key, value, tableau)
        return self._start

    def step_bounds(self, lower: np.ndarray, upper: np.ndarray, steps: Steps) -> np.ndarray:
        """By moving that entry and no other, since a solve for each step would cost as much as n walks."""
        _, x = self.solve(lower, upper)
        slope = (-0.5 * self.p - self.Q @ x)[steps.entries]
        curvature = self.Q.diagonal()[steps.entries]
        best_move = np.divide(slope, curvature, out=np.zeros_like(slope), where=curvature > 0)
        move = np.clip(best_move, steps.lower - x[steps.entries], steps.upper - x[steps.entries])
        return move * (curvature * move - 2.0 * slope)

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        x = minimize_dense(self.Q, self.p, lower, upper, self.last_point, self.clock)
        return float(x @ (self.Q @ x + self.p)), x
