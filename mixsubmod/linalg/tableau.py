"""All values along a walk of rising boxes, for caps, signed entries and the lift.

With no positive coupling the minimiser only rises with the box, so each entry goes from its lower
bound to free to its upper bound. Each such change is one pivot of a tableau, which holds minus the
inverse on the free entries and their Schur complement on the rest, in its upper triangle.
"""

import numpy as np

from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel

_FLAT = 1e-13


class Tableau:
    """The state at a minimiser x over one box, from which any number of walks can start."""

    def __init__(
        self, Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, x: np.ndarray, clock: Clock
    ) -> None:
        self._clock, self._flat = clock, _FLAT * Q.diagonal()
        table, free = Q.copy(), (lower < x) & (x < upper)
        clock.run(_pivot_all, table, free, self._flat, work=len(p) ** 3)
        self._state = table, free, x, -0.5 * p - Q @ x, lower, upper

    def changes(self, steps: tuple[np.ndarray, np.ndarray, np.ndarray]) -> np.ndarray:
        """How much each step, an entry and its new bounds, changes the minimum."""
        state = [array.copy() for array in self._state]
        return self._clock.run(_walk, *state, self._flat, *steps, work=len(self._flat) ** 3)


@kernel
def _read_column(table: np.ndarray, entry: int, column: np.ndarray) -> None:
    for k in range(entry):
        column[k] = table[k, entry]
    for k in range(entry, len(column)):
        column[k] = table[entry, k]


@kernel(sums=True)
def _pivot(table: np.ndarray, entry: int, column: np.ndarray) -> None:
    """Free an entry, or hold a free one; the sign of its diagonal says which."""
    _read_column(table, entry, column)
    pivot = column[entry]
    for i in range(len(column)):
        if column[i] != 0:
            share, row, tail = column[i] / pivot, table[i, i:], column[i:]
            for k in range(len(row)):
                row[k] -= share * tail[k]
    for k in range(len(column)):
        table[min(k, entry), max(k, entry)] = column[k] / abs(pivot)
    table[entry, entry] = -1.0 / pivot


@kernel
def _pivot_all(table: np.ndarray, free: np.ndarray, flat: np.ndarray, stop: np.ndarray) -> None:
    column = np.empty(len(free))
    for entry in range(len(free)):
        free[entry] = free[entry] and table[entry, entry] > flat[entry] and not stop[0]
        if free[entry]:
            _pivot(table, entry, column)


@kernel
def _walk(
    table: np.ndarray,
    free: np.ndarray,
    x: np.ndarray,
    slope: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    flat: np.ndarray,
    entries: np.ndarray,
    lowers: np.ndarray,
    uppers: np.ndarray,
    stop: np.ndarray,
) -> np.ndarray:
    n = len(x)
    changes, column = np.zeros(len(entries)), np.empty(n)
    for step in range(len(entries)):
        j = entries[step]
        lower[j], upper[j] = lowers[step], uppers[step]
        if free[j] and x[j] < lower[j]:
            _pivot(table, j, column)
            free[j], slope[j] = False, 0.0
        while not stop[0]:
            forced = x[j] < lower[j]
            if not forced and (free[j] or slope[j] <= 0 or x[j] >= upper[j]):
                j = 0
                while j < n and (free[j] or slope[j] <= 0 or x[j] >= upper[j]):
                    j += 1
                if j == n:
                    break
            _read_column(table, j, column)
            target = lower[j] if forced else upper[j]
            distance, blocker = target - x[j], j
            if not forced and column[j] > flat[j] and slope[j] / column[j] < distance:
                distance, blocker = slope[j] / column[j], -1
            for k in range(n):
                if free[k] and column[k] < 0 and (x[k] - upper[k]) / column[k] < distance:
                    distance, blocker = max((x[k] - upper[k]) / column[k], 0.0), k
            if distance == np.inf:  # the loss is bounded, so this slope is rounding
                slope[j] = 0.0
                continue
            changes[step] += distance * (distance * column[j] - 2.0 * slope[j])
            for k in range(n):
                if free[k]:
                    x[k] -= distance * column[k]
                else:
                    slope[k] -= distance * column[k]
            x[j] = target if blocker == j else x[j] + distance
            if blocker < 0:
                _pivot(table, j, column)
                free[j] = True
            elif blocker != j:
                _pivot(table, blocker, column)
                free[blocker], slope[blocker], x[blocker] = False, 0.0, upper[blocker]
    return changes
