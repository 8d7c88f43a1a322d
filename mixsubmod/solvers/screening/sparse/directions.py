"""Split the edges of a grid into its rows, its columns, and any further directions.

Each diagonal of the matrix above the main one links the entries into chains.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import Matrix

# Enough for a volume, or a picture with diagonal neighbours.
_MOST_DIRECTIONS = 4


class Direction(NamedTuple):
    offset: int  # the step from one entry of a chain to the next
    couplings: Matrix  # symmetric, with nothing on the diagonal

    def chain_order(self, entries: np.ndarray) -> np.ndarray:
        """The permutation that lays these sorted entries out chain after chain."""
        return np.argsort(entries % self.offset, kind="stable")


def split_into_directions(matrix: sp.csr_array) -> list[Direction]:
    """From a symmetric matrix, whose diagonal is ignored. Empty if there are too many directions."""
    distances = matrix.indices - np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
    offsets = np.flatnonzero(np.bincount(distances[distances > 0])).tolist()
    if len(offsets) > _MOST_DIRECTIONS:
        return []
    return [
        Direction(offset, sp.diags_array([matrix.diagonal(offset)] * 2, offsets=[offset, -offset]))
        for offset in offsets
    ]
