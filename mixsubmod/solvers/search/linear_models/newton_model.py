"""The quadratic model of a linear model's loss at a point, on which the local search ranks its moves."""

import numpy as np

from mixsubmod.model.arrays import dense
from mixsubmod.model.losses.linear_model import LinearModel
from mixsubmod.model.rounding import EPS, TINY
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.settings import settings

# Rows with a slope and no curvature would make gains look endless. See `LinearModel.cautious_derivatives`.
_CAUTION = 0.5
_LEAST_CAPACITY = 128
# A model is soon replaced, so it makes few rows beyond those that are needed.
_BATCH = 12


class NewtonModel:
    """Q = D'CD / 2 + ridge, where C holds the rows' curvatures, and the intercept is eliminated."""

    is_exact = False

    def __init__(self, loss: LinearModel, x: np.ndarray) -> None:
        self._loss = loss
        self._rows: dict[int, np.ndarray] = {}
        self.capacity = max(_LEAST_CAPACITY, int(settings().search.cached_floats / loss.n))
        self.eliminated = np.zeros(loss.n, dtype=bool)

        predictor = loss.predictor(x)
        slopes, curvatures = loss.cautious_derivatives(predictor, loss.row_losses(predictor), _CAUTION)
        self._curvatures = 0.5 * loss.row_weights * curvatures
        # Each row's share in a weighted mean. Without an intercept, no mean comes off.
        self._shares = loss.intercept * self._curvatures / max(self._curvatures.sum(), TINY)
        row_pulls = self._centred_and_weighted(predictor - loss.row_offsets) - 0.5 * loss.row_weights * slopes
        self.pull, means = np.stack([row_pulls, self._shares]) @ loss.design
        squares = loss.column_squares(self._curvatures)
        self.diagonal = np.maximum(squares - self._curvatures.sum() * means**2, EPS * squares) + loss.ridges

    def _centred_and_weighted(self, columns: np.ndarray) -> np.ndarray:
        return (columns - (columns @ self._shares)[..., None]) * self._curvatures

    def has_row(self, entry: int) -> bool:
        return entry in self._rows

    def fetch(self, needed: np.ndarray, spare: np.ndarray, clock: Clock) -> bool:
        """Make the needed rows, and fill the batch from the spare ones. False if the needed do not fit."""
        if len(needed) > self.capacity:
            return False
        clock.check()
        if len(self._rows) + len(needed) > self.capacity:
            self._rows.clear()
        wanted = [entry for entry in dict.fromkeys([*needed, *spare]) if entry not in self._rows]
        entries = np.array(wanted[: max(len(needed), _BATCH)], dtype=np.int64)
        rows = self._centred_and_weighted(dense(self._loss.by_columns[entries])) @ self._loss.design
        rows[np.arange(len(entries)), entries] = self.diagonal[entries]
        self._rows.update(zip(entries.tolist(), rows, strict=True))
        return True

    def rows_of(self, entries: np.ndarray | int) -> np.ndarray:
        if isinstance(entries, np.ndarray):
            return np.array([self._rows[entry] for entry in entries]).reshape(len(entries), self._loss.n)
        return self._rows[entries]
