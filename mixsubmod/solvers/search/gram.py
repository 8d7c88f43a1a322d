"""Rows of Q for the search. For a large design they are made on demand, some dozens to one pass over D."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.least_squares import factorize_columns
from mixsubmod.model.arrays import dense
from mixsubmod.model.losses import Quadratic
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.settings import settings

NO_SLOT = -1

# The rows kept may take this share of the memory of D, and there is room for at least this many batches.
_CACHE_SHARE = 0.75
_LEAST_BATCHES = 4
# With a ridge of this share of the diagonal, rows are kept in single precision, which holds twice as many.
_AMPLE_RIDGE = 1e-3
# Long jobs make this many batches of columns dense at a time.
_BATCHES_AT_ONCE = 8
# A subtraction that leaves less than this share of a diagonal entry has lost a digit.
_CANCELLED = 0.1
# D'D of a sparse design is made dense only if it takes at most this many floats for each nonzero of D.
_FLOATS_FOR_A_NONZERO = 8


def is_kept_whole(loss: Quadratic) -> bool:
    """A diagonal better than the ridge needs all of Q. It pays if the ridge is weak or the rows are many."""
    design = loss.as_least_squares
    if design is None:
        return True
    chosen = settings().search
    n = design.n
    row_count = len(design.b)
    if n > row_count:
        return False
    if sp.issparse(design.design) and n**2 > max(
        chosen.cached_floats, _FLOATS_FOR_A_NONZERO * design.design.nnz
    ):
        return False
    has_weak_ridge = design.ridge < chosen.weak_ridge * np.median(design.diagonal)
    is_tall = 2 * n <= row_count <= chosen.whole_products / n**2
    return bool(n <= chosen.whole_entries or has_weak_ridge or is_tall)


class StoredRows(NamedTuple):
    """Row j of Q is in the slot `slots[j]`, unless that is NO_SLOT. One of the two stores is empty."""

    fine: np.ndarray
    coarse: np.ndarray  # in single precision
    slots: np.ndarray
    last_use: np.ndarray  # for each slot, the time at which it was last needed
    time: np.ndarray  # one counter


class Gram:
    """The net loss as level - 2 pull'x + x'Qx, where pull = -p / 2, which for least squares is D'b.

    The `eliminated` entries of a least-squares loss are fitted freely, and so leave Q and the pull.
    That takes an intercept, and the large offset that it explains, out of the sums.

    Attributes:
        is_whole: Whether `rows.fine` is all of Q, in order.
        sizes, target_size: The norms of the columns and the target before any elimination. Rounding goes
            by these.
    """

    is_exact = True

    def __init__(self, loss: Quadratic, eliminated: np.ndarray, clock: Clock, whole: bool) -> None:
        self.is_whole = whole
        self.diagonal = loss.diagonal
        self.pull = -0.5 * loss.p
        self.level = loss.constant - loss.baseline
        self.sizes = np.sqrt(loss.diagonal)
        self.target_size = self.level**0.5
        self.eliminated = np.zeros(loss.n, dtype=bool)
        self.ridge = 0.0
        self._partial_entries: list[int] = []  # whose rows hold only the columns in `_partial_columns`
        self._partial_columns = np.ones(loss.n, dtype=bool)

        design = loss.as_least_squares
        if design is None:
            self._set_store(np.ascontiguousarray(dense(loss.Q)), slots=np.arange(loss.n))
            return
        self.ridge = design.ridge
        self._design = design
        self._basis = np.empty((0, len(design.b)))  # of the eliminated columns, orthonormal
        self._coordinates = np.empty((0, loss.n))  # of every column in that basis
        if eliminated.any():
            self._eliminate(eliminated)
        self._set_store(self._empty_store(), slots=np.full(loss.n, NO_SLOT))
        if whole:
            self._fetch_all(clock)

    def _empty_store(self) -> np.ndarray:
        n = self._design.n
        if self.is_whole:
            return np.empty((n, n))
        chosen = settings().search
        least_floats = max(chosen.cached_floats, _LEAST_BATCHES * chosen.row_batch * n)
        row_count = max(_CACHE_SHARE * self._design.design.size, least_floats) / n
        if self.ridge > _AMPLE_RIDGE * self.diagonal.mean():
            return np.empty((min(n, int(2 * row_count)), n), dtype=np.float32)
        return np.empty((min(n, int(row_count)), n))

    def _set_store(self, store: np.ndarray, slots: np.ndarray) -> None:
        is_fine = store.dtype == np.float64
        self.rows = StoredRows(
            fine=store if is_fine else np.empty((0, len(slots))),
            coarse=np.empty((0, len(slots)), dtype=np.float32) if is_fine else store,
            slots=slots,
            last_use=np.zeros(len(store), dtype=np.int64),
            time=np.zeros(1, dtype=np.int64),
        )
        self.capacity = len(store)
        self._store = store
        self._holders = np.full(len(store), NO_SLOT)  # the entry in each slot

    # Elimination

    def _eliminate(self, eliminated: np.ndarray) -> None:
        loss = self._design
        row_count = len(loss.b)
        columns, target = loss.system(np.flatnonzero(eliminated))
        self.eliminated = eliminated
        self._basis = factorize_columns(columns)[0]
        self._coordinates = self._basis[:, :row_count] @ loss.design
        for _ in range(2):  # the second pass removes what rounding left of the first
            target = target - (self._basis @ target) @ self._basis
        self.level = float(target @ target)
        self.pull = target[:row_count] @ loss.design
        self.diagonal = np.maximum(loss.diagonal - (self._coordinates**2).sum(axis=0), loss.ridge)

        # Projecting a column makes it dense, so a large design does so only where digits were lost.
        is_inexact = self.is_whole | (self.diagonal < _CANCELLED * loss.diagonal)
        inexact = np.flatnonzero(is_inexact)
        step = _BATCHES_AT_ONCE * settings().search.row_batch
        for start in range(0, len(inexact), step):
            entries = inexact[start : start + step]
            projected = self._projected(entries)
            self.pull[entries] = projected @ target
            self.diagonal[entries] = np.einsum("ij,ij->i", projected, projected) + loss.ridge

    def _projected(self, entries: np.ndarray) -> np.ndarray:
        """These columns, as rows, less their parts in the span of the eliminated ones."""
        columns = self._design.columns(entries)
        if not self.eliminated.any():
            return columns
        projected = -self._coordinates[:, entries].T @ self._basis
        projected[:, : columns.shape[1]] += columns
        return projected - (projected @ self._basis.T) @ self._basis

    # Rows

    def has_row(self, entry: int) -> bool:
        return self.rows.slots[entry] != NO_SLOT

    def rows_of(self, entries: np.ndarray | int) -> np.ndarray:
        return self._store[self.rows.slots[entries]].astype(float, copy=False)

    def fetch(
        self, needed: np.ndarray, spare: np.ndarray, clock: Clock, live: np.ndarray | None = None
    ) -> bool:
        """Make the needed rows, and fill the batch from the spare ones. False if the needed do not fit.

        Afterwards every stored row is right on the `live` columns, by default all. If those are few, new rows
        are made on them alone, which spares a pass over D.
        """
        slots = self.rows.slots
        if self._partial_entries and (live is None or (live & ~self._partial_columns).any()):
            self._forget_partial_rows()
        missing = needed[slots[needed] == NO_SLOT]
        if not len(missing):
            return True
        if len(needed) > self.capacity:
            return False
        clock.check()
        spare = spare[(slots[spare] == NO_SLOT) & (spare[:, None] != missing).all(axis=1)]
        room = min(settings().search.row_batch - len(missing), self.capacity - len(needed))
        entries = np.append(missing, spare[: max(room, 0)])
        self.rows.time[0] += 1
        taken = self._take_slots(len(entries), needed)
        if live is not None and self._pays_to_make_partial_rows(live):
            self._store[taken] = self._partial_rows(entries, live)
        else:
            self._store[taken] = self._made_rows(entries)
        self._record(entries, taken)
        return True

    def _fetch_all(self, clock: Clock) -> None:
        everything = np.arange(self._design.n)
        step = _BATCHES_AT_ONCE * settings().search.row_batch
        if sp.issparse(self._design.design) and len(everything) > step:
            for start in range(0, len(everything), step):
                self.fetch(everything[start : start + step], everything[:0], clock)
            return
        clock.check()
        columns = self._projected(everything)
        np.matmul(columns, columns.T, out=self._store)
        self._record(everything, everything)

    def _take_slots(self, count: int, needed: np.ndarray) -> np.ndarray:
        """The slots used longest ago, but none that holds a needed row. An empty slot has the time 0."""
        rows = self.rows
        held = rows.slots[needed]
        rows.last_use[held[held != NO_SLOT]] = rows.time[0]
        taken = rows.last_use.argsort(kind="stable")[:count]
        evicted = self._holders[taken]
        rows.slots[evicted[evicted != NO_SLOT]] = NO_SLOT
        return taken

    def _made_rows(self, entries: np.ndarray) -> np.ndarray:
        loss = self._design
        if sp.issparse(loss.design) and not self.eliminated.any():
            return dense(loss.by_columns[entries] @ loss.design)
        return self._projected(entries)[:, : len(loss.b)] @ loss.design

    def _pays_to_make_partial_rows(self, live: np.ndarray) -> bool:
        """Other nodes cannot use them, so a small design, which is quick to pass over, makes none."""
        chosen = settings().search
        is_large = self._design.design.size > chosen.cached_floats
        return bool(is_large and np.count_nonzero(live) <= chosen.partial_rows * len(live))

    def _partial_rows(self, entries: np.ndarray, live: np.ndarray) -> np.ndarray:
        loss = self._design
        columns = np.flatnonzero(live)
        rows = np.zeros((len(entries), loss.n), dtype=self._store.dtype)
        rows[:, columns] = (loss.by_columns[columns] @ self._projected(entries)[:, : len(loss.b)].T).T
        self._partial_entries += entries.tolist()
        self._partial_columns = live
        return rows

    def _forget_partial_rows(self) -> None:
        rows = self.rows
        held = rows.slots[self._partial_entries]
        held = held[held != NO_SLOT]
        rows.last_use[held] = 0
        self._holders[held] = NO_SLOT
        rows.slots[self._partial_entries] = NO_SLOT
        self._partial_entries = []

    def _record(self, entries: np.ndarray, taken: np.ndarray) -> None:
        self._store[taken, entries] = self.diagonal[entries]  # which has the ridge
        self._holders[taken] = entries
        self.rows.slots[entries] = taken
        self.rows.last_use[taken] = self.rows.time[0]
