"""Which entries are neighbours: those adjacent in a series or a picture, or the ends of given edges."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import real_matrix
from mixsubmod.model.errors import InputError


class Graph:
    """Undirected edges of positive weight between n entries. Edge k joins `tails[k]` < `heads[k]`."""

    # The shape of a series or a picture whose neighbours these are, each with weight 1; else None.
    grid: tuple[int, ...] | None = None

    def __init__(self, n: int, tails: np.ndarray, heads: np.ndarray, weights: np.ndarray) -> None:
        self.n = n
        self.tails = tails
        self.heads = heads
        self.weights = weights

    @cached_property
    def series_weights(self) -> np.ndarray | None:
        """The weight between each entry and the next, which may be 0, if there are no other edges."""
        if (self.heads - self.tails != 1).any():
            return None
        return np.bincount(self.tails, self.weights, self.n - 1)

    @cached_property
    def adjacency(self) -> sp.csr_array:
        """The symmetric matrix of the weights, with sorted indices."""
        upper = sp.csr_array((self.weights, (self.tails, self.heads)), shape=(self.n, self.n))
        return sp.csr_array(upper + upper.T)

    @cached_property
    def degrees(self) -> np.ndarray:
        """Each entry's total weight."""
        return self.sums_at_ends(self.weights, 1.0)

    @cached_property
    def edge_counts(self) -> np.ndarray:
        """Each entry's number of edges."""
        return self.sums_at_ends(np.ones(len(self.weights)), 1.0)

    def differences(self, x: np.ndarray) -> np.ndarray:
        """For each edge, x at its head less x at its tail."""
        return x[self.heads] - x[self.tails]

    def sums_at_ends(self, values: np.ndarray, tail_sign: float) -> np.ndarray:
        """For each entry, the sum of its edges' values, times `tail_sign` where it is the tail."""
        at_heads = np.bincount(self.heads, values, self.n)
        return at_heads + float(tail_sign) * np.bincount(self.tails, values, self.n)

    def induced(self, entries: np.ndarray) -> "Graph":
        """The edges among these entries, which are numbered from 0 in this order."""
        return _of_upper_triangle(self.adjacency[entries][:, entries])


class Grid(Graph):
    """Its lists of edges are made only when they are asked for. Those along the first axis come first."""

    grid: tuple[int, ...]

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.grid = shape
        self.n = int(np.prod(shape))

    @cached_property
    def tails(self) -> np.ndarray:  # type: ignore[override]
        return self._ends(slice(None, -1))

    @cached_property
    def heads(self) -> np.ndarray:  # type: ignore[override]
        return self._ends(slice(1, None))

    @cached_property
    def weights(self) -> np.ndarray:  # type: ignore[override]
        return np.broadcast_to(1.0, sum(self.n - self.n // length for length in self.grid))

    @cached_property
    def series_weights(self) -> np.ndarray | None:
        return self.weights if self.n == max(self.grid) else None

    def differences(self, x: np.ndarray) -> np.ndarray:
        steps = [np.diff(x.reshape(self.grid), axis=axis).ravel() for axis in range(len(self.grid))]
        return steps[0] if len(steps) == 1 else np.concatenate(steps)

    def sums_at_ends(self, values: np.ndarray, tail_sign: float) -> np.ndarray:
        sums, start = np.zeros(self.grid), 0
        for axis in range(len(self.grid)):
            at_tails = sums[self._along(axis, slice(None, -1))]
            part = values[start : start + at_tails.size].reshape(at_tails.shape)
            sums[self._along(axis, slice(1, None))] += part
            (np.add if tail_sign > 0 else np.subtract)(at_tails, part, out=at_tails)
            start += part.size
        return sums.ravel()

    def _ends(self, side: slice) -> np.ndarray:
        entries = np.arange(self.n).reshape(self.grid)
        return np.concatenate([entries[self._along(axis, side)].ravel() for axis in range(len(self.grid))])

    @staticmethod
    def _along(axis: int, side: slice) -> tuple[slice, ...]:
        return (*[slice(None)] * axis, side)


def graph_of(edges: Any, shape: tuple[int, ...]) -> Graph:
    """From a user's `edges`: None for a grid, pairs of flat indices, or a sparse matrix of weights.

    A pair given twice counts twice. A matrix may hold each edge on one side of its diagonal, or on both.
    """
    if edges is None:
        return Grid(shape)
    n = int(np.prod(shape))
    return _of_matrix(edges, n) if sp.issparse(edges) else _of_pairs(edges, n)


def _of_pairs(edges: Any, n: int) -> Graph:
    try:
        pairs = np.asarray(edges if hasattr(edges, "shape") else list(edges))
    except (TypeError, ValueError):
        pairs = np.array(None)
    if not pairs.size:
        pairs = np.zeros((0, 2), dtype=np.int64)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
        raise InputError("edges must be pairs of whole-number indices, or a scipy.sparse matrix of weights.")
    is_outside = ((pairs < 0) | (pairs >= n)).any(axis=1)
    if is_outside.any():
        edge = int(is_outside.argmax())
        raise InputError(f"Edge {edge} joins {pairs[edge].tolist()}, but indices run from 0 to {n - 1}.")
    ends = np.sort(pairs, axis=1)
    return _of_upper_triangle(sp.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), shape=(n, n)))


def _of_matrix(edges: Any, n: int) -> Graph:
    matrix = real_matrix("edges", edges)
    if matrix.shape != (n, n):
        raise InputError(f"edges has shape {matrix.shape}, but there are {n} entries.")
    if (matrix.data < 0).any():
        cells = sp.coo_array(matrix)
        place = int(cells.data.argmin())
        where = f"edges[{cells.row[place]}, {cells.col[place]}]"
        raise InputError(f"{where} is {cells.data[place]:g}, but a weight must not be negative.")
    greater, lesser = matrix.maximum(matrix.T), matrix.minimum(matrix.T)
    if not np.allclose(
        greater.multiply(lesser > 0).data, lesser.multiply(lesser > 0).data, rtol=1e-12, atol=0
    ):
        raise InputError("edges gives one edge two different weights, on either side of its diagonal.")
    return _of_upper_triangle(greater)


def _of_upper_triangle(matrix: sp.csr_array) -> Graph:
    """An edge from an entry to itself costs nothing, and is left out."""
    upper = sp.coo_array(sp.triu(matrix, 1))
    upper.eliminate_zeros()
    return Graph(matrix.shape[0], upper.row.astype(np.int64), upper.col.astype(np.int64), upper.data)
