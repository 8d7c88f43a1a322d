"""All prefix values for about one Cholesky factorisation, when entries are non-negative and uncapped.

With no positive coupling, an entry that has turned positive stays so as more are allowed. The factor
of the positive block therefore only grows, and each pivot lowers the loss by slope² / curvature.
"""

import numpy as np

from mixsubmod.linalg.unlocked_blas import subtract_gram
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel

_PANEL, _SINGLE_PANEL = 64, 160
_FLAT = 1e-13


def prefix_losses(Q: np.ndarray, p: np.ndarray, order: np.ndarray, clock: Clock) -> np.ndarray:
    """The least x'Qx + p'x over x >= 0 supported on each prefix of `order`, the empty one first."""
    gains = np.zeros(len(order) + 1)
    # Entries stay in index order, so that the matrix is read row by row.
    turns = order.argsort()
    rows = order[turns]
    slope, curvature = -0.5 * p[rows], Q.diagonal()[rows]
    flat = _FLAT * curvature
    matrix, turn = Q, 0
    while True:
        panel = np.empty((len(rows) if len(rows) <= _SINGLE_PANEL else _PANEL, len(rows)))
        turn = _pivot_panel(matrix, rows, turns, slope, curvature, flat, turn, panel, gains)
        left = np.flatnonzero(flat < np.inf)
        if turn == len(order) or not len(left):
            return -gains.cumsum()
        clock.check()
        # A panel's pivots reach the remaining entries at once, as in LAPACK's blocked Cholesky.
        matrix = _upper_block(matrix, rows[left])
        subtract_gram(matrix, panel.take(left, axis=1))
        turns, slope, curvature, flat = turns[left], slope[left], curvature[left], flat[left]
        rows = np.arange(len(left))


@kernel
def _upper_block(matrix: np.ndarray, rows: np.ndarray) -> np.ndarray:
    block = np.empty((len(rows), len(rows)))
    for i in range(len(rows)):
        source, target, columns = matrix[rows[i]], block[i, i:], rows[i:]
        for j in range(len(columns)):
            target[j] = source[np.uint64(columns[j])]
    return block


@kernel(sums=True)
def _pivot_panel(
    matrix: np.ndarray,
    rows: np.ndarray,
    turns: np.ndarray,
    slope: np.ndarray,
    curvature: np.ndarray,
    flat: np.ndarray,
    turn: int,
    panel: np.ndarray,
    gains: np.ndarray,
) -> int:
    """Fill the panel with pivots, earliest turn first. Returns the turn reached, or the end."""
    size, end = len(rows), len(gains) - 1
    for count in range(len(panel)):
        earliest = end * size
        for j in range(size):
            ready = (slope[j] > 0) & (curvature[j] > flat[j])
            earliest = min(earliest, turns[j] * size + j if ready else end * size)
        if earliest == end * size:
            return end
        pivot, turn = earliest % size, max(turn, earliest // size)
        column = panel[count]
        for j in range(pivot):
            column[j] = matrix[rows[j], rows[pivot]]
        for j in range(pivot, size):
            column[j] = matrix[rows[pivot], rows[j]]
        for k in range(count):
            earlier = panel[k]
            share = earlier[pivot]
            if share != 0:
                for j in range(size):
                    column[j] -= share * earlier[j]
        inverse_root = 1.0 / np.sqrt(curvature[pivot])
        reach = slope[pivot] * inverse_root
        gains[turn + 1] += reach**2
        for j in range(size):
            column[j] *= inverse_root
            slope[j] -= column[j] * reach
            curvature[j] -= column[j] ** 2
        flat[pivot] = np.inf  # marks it as done
    return turn
