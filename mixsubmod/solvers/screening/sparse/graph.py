"""The arrays that the compiled rules share, for a sparse problem with a charge for each entry."""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.linalg.misfits import Misfit
from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.screening.entry_rule import sum_rounding
from mixsubmod.solvers.screening.passes import row_places

# Entries are marked as stale in blocks of this many too, so that a pass can skip quiet areas.
# Each range that a kernel works on starts at a multiple of this.
BLOCK = 32
# Work is counted in couplings read. Looking at this many blocks' marks takes about as long as one.
MARKS_PER_COUPLING = 4


class Graph(NamedTuple):
    """The cost is x'Qx + p'x + Σ misfit(x_j) + the charges of the nonzero entries."""

    starts: np.ndarray  # Q in CSR form, with sorted rows
    columns: np.ndarray
    values: np.ndarray
    p: np.ndarray
    misfit: Misfit | None
    charges: np.ndarray
    typical_charge: float

    weights: np.ndarray  # positive, with Q_jj · weight_j - Σ |Q_jk| · weight_k >= margin_j >= 0
    margins: np.ndarray

    low: np.ndarray  # as in `ScreeningBounds`
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    inside: np.ndarray

    stale: np.ndarray  # whether a neighbour has moved since the entry's last update
    stale_blocks: np.ndarray
    windows_tried: np.ndarray  # how many sizes of window it has been in since anything near it changed


@subroutine(inline=True)
def block_entry(block: int, turn: int) -> Any:
    """The even entries and then the odd ones, so that no update waits for the one before it."""
    return np.uint64(block * BLOCK + 2 * turn % BLOCK + 2 * turn // BLOCK)


@subroutine(inline=True)
def blocks_of(first: int, last: int) -> range:
    return range(first // BLOCK, (last + BLOCK - 1) // BLOCK)


@subroutine(inline=True)
def is_open(bounds: Any, j: int) -> bool:
    """Whether it is still undecided if the entry is nonzero."""
    return not bounds.inside[j] and bounds.lower[j] < bounds.upper[j]


@subroutine(inline=True)
def make_neighbours_stale(graph: Graph, j: int) -> None:
    """The entry is one of its own neighbours."""
    for place in row_places(graph.starts, j):
        k = np.uint64(graph.columns[place])
        graph.stale[k] = True
        graph.stale_blocks[k // np.uint64(BLOCK)] = True


@subroutine(inline=True)
def least_curvature(margin: float, weight: float, curvature: float, terms: int) -> float:
    """An entry's part in a diagonal that Q exceeds on the entries that move.

    Its `margin` includes weight · |coupling| for each neighbour that does not move.
    """
    return min(margin / weight, curvature) - sum_rounding(terms) * curvature
