"""Rows of Q for the search. For a large design they are made on demand, some dozens to one pass over D."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.least_squares import factorize_columns
from mixsubmod.model.arrays import dense
from mixsubmod.model.losses import LeastSquares, Quadratic
from mixsubmod.runtime.clock import Clock

BATCH = 32
_MAX_WHOLE, _MAX_PRODUCTS = 300, 1e10
# A diagonal that holds less than this share of Q's gives the perspective bound little strength.
WEAK_DIAGONAL = 0.02
# The rows kept take this share of the memory of D, or this many floats if that is more.
_CACHE_SHARE, _CACHE_FLOATS = 0.75, 4e6
# With a ridge of this share of the diagonal, rows are kept in single precision, which holds twice as many.
_AMPLE_RIDGE = 1e-3


def is_kept_whole(loss: Quadratic) -> bool:
    """A diagonal better than the ridge needs all of Q. It pays if the ridge is weak or the rows are many."""
    if not isinstance(loss, LeastSquares):
        return True
    n, rows = loss.n, len(loss.b)
    weak = loss.ridge < WEAK_DIAGONAL * np.median(loss.diagonal)
    return bool(n <= rows and (n <= _MAX_WHOLE or weak or 2 * n <= rows <= _MAX_PRODUCTS / n**2))


class Gram:
    """The net loss is level - 2 pull'x + x'Qx, and row j of Q is rows[slots[j]], where that slot is not -1.

    The `eliminated` entries of a least-squares loss are fitted freely, and so leave Q and the pull.
    That takes an intercept, and the large offset that it explains, out of the sums.
    """

    def __init__(self, loss: Quadratic, eliminated: np.ndarray, clock: Clock, whole: bool) -> None:
        self.is_whole, n = whole, loss.n
        self.diagonal, self.pull, self.level = loss.diagonal, -0.5 * loss.p, loss.constant - loss.baseline
        # Rounding goes by the sizes before any elimination.
        self.sizes, self.target_size = np.sqrt(loss.diagonal), self.level**0.5
        self.eliminated, self.slots, self.ridge = np.zeros(n, dtype=bool), np.arange(n), 0.0
        self.coarse_rows = np.empty((0, n), dtype=np.float32)
        if not isinstance(loss, LeastSquares):
            self.rows = np.ascontiguousarray(dense(loss.Q))
            self._store, self.last_use = self.rows, np.zeros(n + 1, dtype=np.int64)
            return
        self.ridge, self._loss, self._shares = loss.ridge, loss, None
        if eliminated.any():
            self._eliminate(loss, eliminated)
        floats = max(_CACHE_SHARE * loss.design.size, _CACHE_FLOATS, 4 * BATCH * n)
        if not self.is_whole and loss.ridge > _AMPLE_RIDGE * self.diagonal.mean():
            self.rows = np.empty((0, n))
            self._store = self.coarse_rows = np.empty((min(n, int(2 * floats / n)), n), dtype=np.float32)
        else:
            self._store = self.rows = np.empty((n if self.is_whole else min(n, int(floats / n)), n))
        self.slots, self._count = np.full(n, -1), 0
        self._holders = np.full(len(self._store), -1)
        self.last_use = np.zeros(len(self._store) + 1, dtype=np.int64)
        step = 8 * BATCH if sp.issparse(loss.design) else n
        for start in range(0, n if self.is_whole else 0, step):
            self.fetch(np.arange(start, min(start + step, n)), np.zeros(0, dtype=int), clock)

    def _eliminate(self, loss: LeastSquares, eliminated: np.ndarray) -> None:
        columns, target = loss.system(np.flatnonzero(eliminated))
        basis = factorize_columns(columns)[0]
        for _ in range(2):
            target = target - (basis @ target) @ basis
        self.eliminated, self.level, rows = eliminated, float(target @ target), len(loss.b)
        self._basis, self._shares = basis, basis[:, :rows] @ loss.design
        self.pull, self.diagonal = target[:rows] @ loss.design, np.empty(loss.n)
        due = np.arange(loss.n)
        if sp.issparse(loss.design) and not self.is_whole:  # project only where a subtraction loses digits
            self.diagonal = np.maximum(loss.diagonal - (self._shares**2).sum(axis=0), loss.ridge)
            due = np.flatnonzero(self.diagonal < 0.1 * loss.diagonal)
        for start in range(0, len(due), 8 * BATCH):
            entries = due[start : start + 8 * BATCH]
            projected = self._projected(entries)
            self.pull[entries] = projected @ target
            self.diagonal[entries] = np.einsum("ij,ij->i", projected, projected) + loss.ridge

    def _projected(self, entries: np.ndarray) -> np.ndarray:
        columns = self._loss.columns(entries)
        if self._shares is None:
            return columns
        projected = -self._shares[:, entries].T @ self._basis
        projected[:, : columns.shape[1]] += columns
        return projected - (projected @ self._basis.T) @ self._basis

    def rows_of(self, entries: np.ndarray | int) -> np.ndarray:
        return self._store[self.slots[entries]].astype(float, copy=False)

    def fetch(self, needed: np.ndarray, spare: np.ndarray, clock: Clock) -> bool:
        """Make the needed rows, and fill the batch from the spare ones. False if the needed do not fit."""
        missing = needed[self.slots[needed] < 0]
        if not len(missing):
            return True
        if len(needed) > len(self._store):
            return False
        clock.check()
        self.last_use[-1] += 1  # the last place holds the present time
        spare = spare[(self.slots[spare] < 0) & (spare[:, None] != missing).all(axis=1)]
        entries = np.append(
            missing, spare[: max(min(BATCH - len(missing), len(self._store) - len(needed)), 0)]
        )
        if self._count + len(entries) <= len(self._store):
            slots = np.arange(self._count, self._count + len(entries))
        else:  # the rows used longest ago make way
            held = self.slots[needed]
            self.last_use[held[held >= 0]] = self.last_use[-1]
            slots = self.last_use[:-1].argsort()[: len(entries)]
            self.slots[self._holders[slots][self._holders[slots] >= 0]] = -1
        self._count += len(entries)
        loss = self._loss
        if len(entries) == loss.n and self.is_whole:
            np.matmul(columns := self._projected(entries), columns.T, out=self.rows)
        elif sp.issparse(loss.design) and self._shares is None:
            self._store[slots] = dense(loss.by_columns[entries] @ loss.design)
        else:
            self._store[slots] = self._projected(entries)[:, : len(loss.b)] @ loss.design
        self._store[slots, entries] = self.diagonal[entries]
        self.slots[entries] = slots
        self._holders[slots] = entries
        self.last_use[slots] = self.last_use[-1]
        return True
