"""The arrays that the compiled loops share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel

EPS = np.finfo(float).eps
# Entries in a block. Each range that a loop works on starts at a multiple of this.
BLOCK = 32


class Graph(NamedTuple):
    """Q in CSR form with the rest of the problem, its screening bounds, and the work that is due.

    An entry is `stale`, and so is its block, if a neighbour has moved since its last update. `tried`
    counts the sizes of window that it has been in since anything near it changed.
    """

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    p: np.ndarray
    charges: np.ndarray
    weights: np.ndarray
    margins: np.ndarray
    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    inside: np.ndarray
    stale: np.ndarray
    stale_blocks: np.ndarray
    tried: np.ndarray
    typical_charge: float


def inner_loop(function: Callable[..., Any] | None = None, *, sums: bool = False, inline: bool = True) -> Any:
    """A kernel that allocates nothing. Counting references to a Graph's arrays would double its time."""
    if function is None:
        return lambda later: inner_loop(later, sums=sums, inline=inline)
    compiled = kernel(function, sums=sums, inline=inline)
    compiled.targetoptions["_nrt"] = False
    return compiled


@inner_loop
def row(g: Graph, j: int) -> range:
    """The places of row j. Unsigned indices spare a test for negative ones."""
    return range(np.uint64(g.starts[np.uint64(j)]), np.uint64(g.starts[np.uint64(j) + np.uint64(1)]))


@inner_loop
def block_entry(block: int, turn: int) -> Any:
    """The even entries and then the odd ones, so that no update waits for the one before it."""
    return np.uint64(block * BLOCK + 2 * turn % BLOCK + 2 * turn // BLOCK)


@inner_loop
def is_open(g: Graph, j: int) -> bool:
    return not g.inside[j] and g.lower[j] < g.upper[j]


@inner_loop
def disturb(g: Graph, j: int) -> None:
    """Make entry j and its neighbours stale."""
    for place in row(g, j):
        k = np.uint64(g.columns[place])
        g.stale[k] = g.stale_blocks[k // np.uint64(BLOCK)] = True


@inner_loop
def free_margin(g: Graph, j: int, curvature: float, held: float) -> float:
    """A d with Q >= diag(d) on the entries that move. `held` sums weight · |coupling| over the others."""
    return min((g.margins[j] + held) / g.weights[j], curvature) - EPS * (4 + len(row(g, j))) * curvature


@kernel
def bandwidth(starts: np.ndarray, columns: np.ndarray) -> int:
    """How far from the diagonal a symmetric matrix with sorted rows reaches."""
    width = 0
    for j in range(len(starts) - 1):
        if starts[j] < starts[j + 1]:
            width = max(width, j - columns[starts[j]])
    return width
