"""All prefix values for about one Cholesky factorisation, when entries are non-negative and uncapped.

With no positive coupling, an entry that has turned positive stays so as more are allowed. The factor
of the positive block therefore only grows, and each pivot lowers the loss by slope² / curvature.
Pivots are taken a panel at a time, and then reach the other entries at once, as in LAPACK's Cholesky.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.factors import add_multiple
from mixsubmod.linalg.tolerances import FLAT
from mixsubmod.linalg.unlocked_blas import subtract_gram
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import subroutine

# The pivots in a panel: enough for BLAS to run at full speed, and few enough to stay in the cache.
_PANEL_PIVOTS = 64
# Up to this many entries, one panel is faster than several.
_SINGLE_PANEL_ENTRIES = 160


class _Remaining(NamedTuple):
    """The entries that are still zero. They stay in index order, so that the matrix is read row by row."""

    matrix: np.ndarray  # its upper triangle holds their Schur complement, as of the last panel
    rows: np.ndarray  # their places in it
    turns: np.ndarray  # their places in the order
    slope: np.ndarray  # -p/2 - Qx
    curvature: np.ndarray  # the present diagonal of the Schur complement
    flat: np.ndarray  # the curvature that is only rounding; infinite once the entry is positive


def prefix_losses(Q: np.ndarray, p: np.ndarray, order: np.ndarray, clock: Clock) -> np.ndarray:
    """The least x'Qx + p'x over x >= 0 supported on each prefix of `order`, the empty one first."""
    gains = np.zeros(len(order) + 1)
    turns = order.argsort()
    rows = order[turns]
    curvature = Q.diagonal()[rows]
    remaining = _Remaining(Q, rows, turns, -0.5 * p[rows], curvature, FLAT * curvature)
    turn = 0
    while True:
        size = len(remaining.rows)
        panel = np.empty((size if size <= _SINGLE_PANEL_ENTRIES else _PANEL_PIVOTS, size))
        turn = _fill_panel(remaining, turn, panel, gains)
        left = np.flatnonzero(remaining.flat < np.inf)
        if turn == len(order) or not len(left):
            return -gains.cumsum()
        clock.check()
        remaining = _apply_panel(remaining, panel, left)


def _apply_panel(remaining: _Remaining, panel: np.ndarray, left: np.ndarray) -> _Remaining:
    matrix = np.empty((len(left), len(left)))
    _copy_upper_block(remaining.matrix, remaining.rows[left], matrix)
    subtract_gram(matrix, panel.take(left, axis=1))
    return _Remaining(
        matrix,
        np.arange(len(left)),
        remaining.turns[left],
        remaining.slope[left],
        remaining.curvature[left],
        remaining.flat[left],
    )


@subroutine
def _copy_upper_block(matrix: np.ndarray, rows: np.ndarray, block: np.ndarray) -> None:
    for i in range(len(rows)):
        source = matrix[rows[i]]
        target = block[i, i:]
        columns = rows[i:]
        for j in range(len(columns)):
            target[j] = source[np.uint64(columns[j])]  # an unsigned index needs no test for a negative one


@subroutine(sums=True)
def _fill_panel(remaining: _Remaining, turn: int, panel: np.ndarray, gains: np.ndarray) -> int:
    """Fill the panel with the factor's columns, earliest turn first. Returns the turn reached, or the end."""
    slope, curvature = remaining.slope, remaining.curvature
    end = len(gains) - 1
    for count in range(len(panel)):
        pivot = _earliest_rising(remaining, end)
        if pivot < 0:
            return end
        turn = max(turn, remaining.turns[pivot])
        column = panel[count]
        _read_column(remaining, panel, count, pivot)
        inverse_root = 1.0 / np.sqrt(curvature[pivot])
        scaled_slope = slope[pivot] * inverse_root
        gains[turn + 1] += scaled_slope * scaled_slope
        for j in range(len(column)):
            column[j] *= inverse_root
            slope[j] -= column[j] * scaled_slope
            curvature[j] -= column[j] * column[j]
        remaining.flat[pivot] = np.inf
    return turn


@subroutine(inline=True)
def _earliest_rising(remaining: _Remaining, end: int) -> int:
    """The first entry in the order that would turn positive, or -1."""
    size = len(remaining.rows)
    # A turn and a place are packed in one number, since a plain minimum vectorises and a search does not.
    none = end * size
    earliest = none
    for j in range(size):
        rises = (remaining.slope[j] > 0) & (remaining.curvature[j] > remaining.flat[j])
        earliest = min(earliest, remaining.turns[j] * size + j if rises else none)
    return -1 if earliest == none else earliest % size


@subroutine(inline=True)
def _read_column(remaining: _Remaining, panel: np.ndarray, count: int, pivot: int) -> None:
    """Put in panel[count] the pivot's column of the present Schur complement."""
    matrix, rows = remaining.matrix, remaining.rows
    column = panel[count]
    for j in range(pivot):
        column[j] = matrix[rows[j], rows[pivot]]
    for j in range(pivot, len(rows)):
        column[j] = matrix[rows[pivot], rows[j]]
    for k in range(count):
        share = panel[k, pivot]
        if share != 0:
            add_multiple(column, -share, panel[k], len(rows))
