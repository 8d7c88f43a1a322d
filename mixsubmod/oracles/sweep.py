"""The tuned oracle: a whole walk for about one factorisation (after Gómez and Han, arXiv 2209.13161)."""

import numpy as np

from mixsubmod.linalg.box import minimize_dense
from mixsubmod.linalg.growing_factor import prefix_losses
from mixsubmod.linalg.tableau import Tableau
from mixsubmod.model.arrays import submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.oracles.base import Steps
from mixsubmod.oracles.fnnqp import FnnqpOracle
from mixsubmod.runtime.clock import Clock


class SweepOracle(FnnqpOracle):
    """Walks by a growing factor where the bounds allow it, and by a tableau otherwise."""

    summary = "one factorisation for all prefixes"
    solves_each_step = False

    def __init__(self, loss: Quadratic, clock: Clock) -> None:
        super().__init__(loss, clock)
        self._submodular = loss.positive_coupling is None
        self._start: tuple[bytes, float, Tableau] | None = None

    def walk(self, lower: np.ndarray, upper: np.ndarray, steps: Steps) -> np.ndarray:
        if not self._submodular or (steps.lower < lower[steps.entries]).any():
            return super().walk(lower, upper, steps)  # the minimiser need not rise, so each box is solved
        self.clock.check()
        self.calls += 1
        base = np.flatnonzero(upper)
        uncapped = np.isinf(upper[base]).all() and np.isinf(steps.upper).all()
        if uncapped and not lower.any():
            return prefix_losses(self.Q, self.p, np.concatenate([base, steps.entries]), self.clock)[
                len(base) :
            ]
        moving = (lower != 0) | (upper != 0)
        moving[steps.entries] = True
        key = lower.tobytes() + upper.tobytes() + moving.tobytes()
        if self._start is None or self._start[0] != key:  # a minimiser starts every walk from the same box
            value, x = self.solve(lower, upper)
            kept = np.flatnonzero(moving)
            block = submatrix(self.Q, kept, kept)
            self._start = (
                key,
                value,
                Tableau(block, self.p[kept], lower[kept], upper[kept], x[kept], self.clock),
            )
        _, value, tableau = self._start
        changes = tableau.changes(steps._replace(entries=(moving.cumsum() - 1)[steps.entries]))
        return np.concatenate([[value], changes]).cumsum()

    def step_bounds(self, lower: np.ndarray, upper: np.ndarray, steps: Steps) -> np.ndarray:
        """By moving that entry and no other, since a solve for each step would cost as much as n walks."""
        x = self.solve(lower, upper)[1]
        slope, curvature = (-0.5 * self.p - self.Q @ x)[steps.entries], self.Q.diagonal()[steps.entries]
        wish = np.divide(slope, curvature, out=np.zeros_like(slope), where=curvature > 0)
        move = np.clip(wish, steps.lower - x[steps.entries], steps.upper - x[steps.entries])
        return move * (curvature * move - 2.0 * slope)

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        x = minimize_dense(self.Q, self.p, lower, upper, self.last_point, self.clock)
        return float(x @ (self.Q @ x + self.p)), x
