"""Split the edges of a grid into its rows, its columns, and any further directions.

Each diagonal of the matrix above the main one links the entries into chains. A *leaf* is an entry with one
neighbour, such as the outlier term of a pixel. It hangs from that neighbour in every direction, by an equal
share of its edge. So each direction is a forest, and the directions add up to the whole graph.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import Matrix

# Enough for a volume, or a picture with diagonal neighbours.
_MOST_DIRECTIONS = 4


class Direction(NamedTuple):
    offset: int  # the step from one entry of a chain to the next
    couplings: sp.csr_array  # symmetric, with nothing on the diagonal

    def chain_order(self, entries: np.ndarray) -> np.ndarray:
        """The permutation that lays these sorted entries out chain after chain."""
        return np.argsort(entries % self.offset, kind="stable")


def split_into_directions(matrix: Matrix) -> list[Direction]:
    """From a symmetric sparse matrix, whose diagonal is ignored. Empty if there are too many directions."""
    edges = sp.triu(matrix, 1, format="coo")
    n = matrix.shape[0]
    degrees = np.bincount(edges.row, minlength=n) + np.bincount(edges.col, minlength=n)
    is_to_leaf = (degrees[edges.row] == 1) | (degrees[edges.col] == 1)
    distances = edges.col - edges.row
    offsets = np.flatnonzero(np.bincount(distances[~is_to_leaf])).tolist()
    if len(offsets) > _MOST_DIRECTIONS:
        return []

    def direction(offset: int) -> Direction:
        own = is_to_leaf | (distances == offset)
        values = np.where(is_to_leaf, edges.data / len(offsets), edges.data)
        above = sp.csr_array((values[own], (edges.row[own], edges.col[own])), shape=(n, n))
        return Direction(offset, above + above.T)

    return [direction(offset) for offset in offsets]
