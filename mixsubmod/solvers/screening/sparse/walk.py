"""The least loss of a small dense problem after each of a series of steps that raise its box.

Step 2j lets entry j be positive, and step 2j + 1 stops it being negative. With no positive coupling the
minimiser only rises, so each entry is freed or held by a few pivots. The tableau is kept as the list of
those pivots, and an entry that cannot change state again loses its column. Q has a unit diagonal.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.screening.sparse.graph import inner_loop

# Rows of the table. A walk starts from the first six, and its pivots follow the seventh.
X, SLOPE, CEILING, CAP, FREE, STEPS_LEFT, DIAGONAL_SHIFT, PIVOTS = range(8)
_FLAT = 1e-11


class Scratch(NamedTuple):
    """Column a of `table` belongs to entry `names[a]`, and `where` is the inverse of that."""

    table: np.ndarray
    names: np.ndarray
    where: np.ndarray
    weights: np.ndarray
    shares: np.ndarray
    rows: np.ndarray
    column: np.ndarray


@kernel
def make_scratch(n: int) -> Scratch:
    most = 4 * n + 4
    table, names, where = np.empty((PIVOTS + most, n)), np.empty(n, np.int64), np.empty(n, np.int64)
    rows = np.empty(most + 4, np.uint64)
    return Scratch(table, names, where, np.empty(most), np.empty(most + 4), rows, np.empty(n))


@inner_loop(sums=True)
def _column(Q: np.ndarray, scratch: Scratch, j: int, size: int, pivots: int) -> None:
    """Column j of the tableau: that of Q, less a multiple of each earlier pivot's column."""
    table, names, _, weights, shares, rows, column = scratch
    count, name = 0, np.uint64(names[j])
    for a in range(size):
        column[a] = Q[name, np.uint64(names[a])]
    column[j] += table[DIAGONAL_SHIFT, j]
    for pivot in range(pivots):
        rows[count], shares[count] = PIVOTS + pivot, table[PIVOTS + pivot, j] * weights[pivot]
        count += abs(shares[count]) > 1e-18
    for extra in range(count, count + 3):
        rows[extra], shares[extra] = PIVOTS, 0.0
    for i in range(0, count, 4):
        r0, r1, r2, r3 = rows[i], rows[i + 1], rows[i + 2], rows[i + 3]
        s0, s1, s2, s3 = shares[i], shares[i + 1], shares[i + 2], shares[i + 3]
        for a in range(size):
            column[a] -= s0 * table[r0, a] + s1 * table[r1, a] + s2 * table[r2, a] + s3 * table[r3, a]


@inner_loop
def _rises(table: np.ndarray, j: int) -> bool:
    return (table[SLOPE, j] > 0) & (table[X, j] < table[CEILING, j])


@inner_loop
def _is_done(table: np.ndarray, j: int) -> bool:
    """Whether the entry will stay free, or stay where it is, whatever steps follow."""
    stays = table[CEILING, j] == np.inf if table[FREE, j] else table[X, j] >= table[CEILING, j]
    return stays and table[STEPS_LEFT, j] == 0


@inner_loop(sums=True, inline=False)
def walk(
    Q: np.ndarray, start: np.ndarray, steps: np.ndarray, changes: np.ndarray, scratch: Scratch
) -> tuple[int, int]:
    """Take the steps in turn, noting how each changes the least loss.

    Returns the numbers of columns and pivots; -1 columns if a pivot is lost to rounding.
    """
    table, names, where, weights, _, _, column = scratch
    size, pivots, free, rising = len(Q), 0, 0, 1
    for a in range(size):
        names[a] = where[a] = a
        for row in range(PIVOTS):
            table[row, a] = start[row, a]
        free += start[FREE, a] != 0
    for step in range(-1, len(steps)):
        change, forced, j = 0.0, -1, 0
        if step >= 0:
            j = where[steps[step] // 2]
            table[STEPS_LEFT, j] -= 1
            if steps[step] % 2 == 0:
                table[CEILING, j] = table[CAP, j]
            elif table[X, j] < 0:
                forced = names[j]
        while True:
            if forced >= 0:
                j = where[forced]
            elif j >= size or not _rises(table, j):
                j = 0 if rising else size
                while j < size and not _rises(table, j):
                    j += 1
                if j == size:
                    rising = 0
                    break
            _column(Q, scratch, j, size, pivots)
            turning = j
            if not table[FREE, j]:
                # Entry j rises, and the free ones follow, until one of them stops.
                target = 0.0 if forced >= 0 else table[CEILING, j]
                move, turning = target - table[X, j], -1
                if forced < 0 and table[SLOPE, j] < move * column[j]:
                    move, turning = table[SLOPE, j] / column[j], j
                for a in range(size if free else 0):
                    if (
                        table[FREE, a]
                        and table[X, a] - move * column[a] > table[CEILING, a]
                        and column[a] < 0
                    ):
                        move, turning = max((table[X, a] - table[CEILING, a]) / column[a], 0.0), a
                change += move * (move * column[j] - 2.0 * table[SLOPE, j])
                for a in range(size if free else 0):
                    table[X, a] -= move * column[a] * table[FREE, a]
                for a in range(size):
                    table[SLOPE, a] -= move * column[a] * (1.0 - table[FREE, a])
                table[X, j] += move
                if turning < 0:
                    table[X, j], forced = target, -1
                elif turning != j:
                    j, table[X, turning] = turning, table[CEILING, turning]
                    _column(Q, scratch, j, size, pivots)
            if turning >= 0:
                if not abs(column[j]) > _FLAT or pivots == len(weights):
                    return -1, 0
                sign = np.sign(column[j])
                for a in range(size):
                    table[PIVOTS + pivots, a] = column[a]
                table[PIVOTS + pivots, j] -= sign
                table[DIAGONAL_SHIFT, j] -= 2.0 * sign
                table[FREE, j], table[SLOPE, j] = 1.0 - table[FREE, j], 0.0
                weights[pivots], pivots, free = 1.0 / column[j], pivots + 1, free + int(sign)
            if _is_done(table, j):
                size, free = size - 1, free - int(table[FREE, j])
                for row in range(PIVOTS + pivots):
                    table[row, j] = table[row, size]
                names[j], where[names[size]] = names[size], j
            rising = 0
            for a in range(size):  # counting vectorises, unlike a search
                rising += _rises(table, a)
        if step >= 0:
            changes[step] = change
    return size, pivots


@kernel
def commit(
    Q: np.ndarray, start: np.ndarray, steps: np.ndarray, scratch: Scratch
) -> tuple[np.ndarray, np.ndarray, bool]:
    """The smaller Q and start after the steps, and whether that worked. `where` renames the entries."""
    table, names, where, _, _, _, column = scratch
    size, pivots = walk(Q, start, steps, np.empty(len(steps)), scratch)
    kept, n = np.empty(len(Q), np.int64), 0
    for a in range(size):
        if not _is_done(table, a):
            kept[n], where[names[a]], n = a, n, n + 1
    smaller, start = np.empty((n, n)), np.zeros((PIVOTS, n))
    for a in range(n):
        _column(Q, scratch, kept[a], size, pivots)
        for b in range(n):
            smaller[a, b] = column[kept[b]]
        for row in range(DIAGONAL_SHIFT):
            start[row, a] = table[row, kept[a]]
    return smaller, start, size >= 0
