"""A node's columns, made ready for the certified search: few, dense, and as near to orthonormal as may be.

The search returns only supports, so any basis of a block's span will do where its entries have no bounds.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.arrays import dense
from mixsubmod.model.losses.linear_model import LinearModel
from mixsubmod.model.losses.linear_model_system import DEPENDENT_DISTANCE
from mixsubmod.model.rounding import EPS, TINY
from mixsubmod.solvers.search.branch_and_bound import NO_ITEM, Node
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.linear_models.anchors import Columns
from mixsubmod.solvers.search.linear_models.certified_search import Blocks
from mixsubmod.solvers.search.linear_models.rows import Rows, rows_of
from mixsubmod.solvers.settings import settings

# The roundings in a projected column.
_ROUNDINGS = 16.0
# The search needs the least eigenvalue of the Hessian to be this share of the typical curvature of a row.
_LEAST_EIGENVALUE = 1e-8
# An item takes part in a dependency if it has this share of its eigenvector.
_LEAST_PART = 1e-3


class Subdesign(NamedTuple):
    rows: Rows
    columns: Columns
    blocks: Blocks
    items: np.ndarray  # of each block
    kept_rows: np.ndarray


class _Basis:
    """Orthonormal vectors, to which columns are added unless they lie in their span already."""

    def __init__(self, most: int, length: int) -> None:
        self._room = np.empty((most, length))
        self.vectors = self._room[:0]
        self.least_distance = 1.0  # of a unit column that was added: its rounding grew by the inverse of this

    def remainders(self, columns: np.ndarray) -> np.ndarray:
        if not len(self.vectors):
            return columns
        for _ in range(2):  # the second pass removes what rounding left of the first
            columns = columns - (columns @ self.vectors.T) @ self.vectors
        return columns

    def extend(self, columns: np.ndarray) -> None:
        """`columns` had unit length before any projection."""
        for column in columns:
            remainder = self.remainders(column)
            distance = float(np.linalg.norm(remainder))
            if distance > DEPENDENT_DISTANCE:
                self.vectors = self._room[: len(self.vectors) + 1]
                self.vectors[-1] = remainder / distance
                self.least_distance = min(self.least_distance, distance)


def owed_items(fits: FitBound, node: Node) -> np.ndarray | None:
    """For each entry, the undecided item that its use would pay, or NO_ITEM. None if some entry has two."""
    items = fits.items
    is_undecided = items.undecided(node)
    is_owed = is_undecided[items.owners] & items.allowed(node)[items.members]
    counts = is_undecided[: items.n] + np.bincount(items.members[is_owed], minlength=items.n)
    if counts.max() > 1:
        return None
    owed = np.where(is_undecided[: items.n], np.arange(items.n), NO_ITEM)
    owed[items.members[is_owed]] = items.owners[is_owed]
    return owed


def subdesign(
    fits: FitBound, loss: LinearModel, node: Node, owed: np.ndarray, kept_rows: np.ndarray
) -> Subdesign:
    """Unbounded entries that are in every set become a basis, which is projected out of the others."""
    entries = np.flatnonzero(fits.items.allowed(node))
    owed = owed[entries]
    is_unbounded = fits.unbounded[entries]
    given = _given_columns(loss, entries, kept_rows)
    norms = np.maximum(np.linalg.norm(given, axis=1), TINY)
    given /= norms[:, None]

    basis = _Basis(len(entries) + 1, given.shape[1])
    if loss.intercept:
        is_observed = np.arange(given.shape[1]) < len(kept_rows)
        basis.extend(is_observed[None] / np.sqrt(len(kept_rows)))
    basis.extend(given[(owed == NO_ITEM) & is_unbounded])
    remainders = basis.remainders(given)
    distances = np.linalg.norm(remainders, axis=1)
    least_distance = basis.least_distance

    # The first part is in every set. Each later one is a block.
    block_items = np.unique(owed[owed != NO_ITEM])
    parts = []
    lower = []
    upper = []
    for item in [NO_ITEM, *block_items]:
        span = basis
        if item != NO_ITEM:
            members = remainders[(owed == item) & is_unbounded]
            span = _Basis(*members.shape)
            span.extend(members)
        bounded = np.flatnonzero((owed == item) & ~is_unbounded & (distances > DEPENDENT_DISTANCE))
        least_distance = distances[bounded].min(initial=min(least_distance, span.least_distance))
        scales = norms[bounded] * distances[bounded]
        parts.append(np.vstack([span.vectors, remainders[bounded] / distances[bounded, None]]))
        lower += [np.full(len(span.vectors), -np.inf), fits.problem.lower[entries[bounded]] * scales]
        upper += [np.full(len(span.vectors), np.inf), fits.problem.upper[entries[bounded]] * scales]

    blocks, unit = _blocks(fits, node, block_items, np.cumsum([len(part) for part in parts]))
    columns = Columns(
        values=np.vstack(parts),
        lower=np.concatenate(lower),
        upper=np.concatenate(upper),
        is_bounded=not is_unbounded.all(),
        error=_ROUNDINGS * EPS / least_distance,
        unit=unit,
        loss_at_zero=loss.net_value_at_zero,
    )
    return Subdesign(rows_of(loss, kept_rows), columns, blocks, block_items, kept_rows)


def _given_columns(loss: LinearModel, entries: np.ndarray, kept_rows: np.ndarray) -> np.ndarray:
    """With a ridge r, each entry has one more row, of √(2r), whose loss is half its square."""
    columns = dense(loss.by_columns[entries]).take(kept_rows, axis=1)
    if not loss.ridge:
        return columns
    return np.hstack([columns, np.diag(np.sqrt(2.0 * loss.ridges[entries]))])


def _blocks(fits: FitBound, node: Node, block_items: np.ndarray, starts: np.ndarray) -> tuple[Blocks, float]:
    """Also returns what one decision is worth: the typical cost, or an equal share of the node's gap."""
    costs = fits.items.costs[block_items]
    weights = fits.items.weights[block_items]
    gap = fits.tree.cutoff - node.bound
    unit = max(min(float(np.median(costs)), gap), gap / len(block_items))
    stakes = costs + unit * weights / max(weights.mean(), TINY)
    refit_loss = settings().search.refit_loss * unit
    return Blocks(starts.astype(np.int64), costs, weights, stakes, float(weights.min()), refit_loss), unit


def nearest_point(design: Subdesign, predictor: np.ndarray) -> np.ndarray:
    """The coefficients of the design's columns that give this predictor."""
    columns = design.columns.values[:, : len(design.kept_rows)]
    fitted = predictor[design.kept_rows] - design.rows.offsets
    return np.linalg.lstsq(columns @ columns.T, columns @ fitted)[0]


def flat_direction(design: Subdesign, curvatures: np.ndarray, typical_curvature: float) -> np.ndarray | None:
    """A direction in which the loss has almost no curvature, given that of its rows, if there is one.

    Dependent columns make one, and so do columns that separate some rows.
    """
    values = design.columns.values
    row_curvatures = np.ones(values.shape[1])
    row_curvatures[: len(design.kept_rows)] = curvatures[design.kept_rows]
    eigenvalues, eigenvectors = np.linalg.eigh((values * row_curvatures) @ values.T)
    if not len(values) or eigenvalues[0] > _LEAST_EIGENVALUE * min(typical_curvature, eigenvalues[-1]) > 0:
        return None
    return eigenvectors[:, 0]


def item_of_direction(design: Subdesign, direction: np.ndarray) -> int:
    """The item with the largest part in this direction, or NO_ITEM if none has a part."""
    first = design.blocks.starts[0]
    parts = np.abs(direction[first:])
    if parts.max(initial=0.0) < _LEAST_PART:
        return NO_ITEM
    block = np.searchsorted(design.blocks.starts, first + parts.argmax(), side="right") - 1
    return int(design.items[block])
