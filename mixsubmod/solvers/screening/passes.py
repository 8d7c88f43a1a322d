"""Gauss-Seidel passes of the rule for a single entry, under any penalty, for a dense or a sparse matrix."""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.linalg.misfits import Misfit
from mixsubmod.model.rounding import TINY
from mixsubmod.runtime.compiled import record_type, subroutine
from mixsubmod.solvers.screening.entry_rule import PullRange, narrow_entry

PROGRESS = record_type(
    [
        ("moving", np.int64),  # the entries whose bounds still differ
        ("decisions", np.int64),
        ("move", float),  # the squared move of the bounds, as a loss
        ("squared_size", float),  # of the bounds, likewise
    ]
)


class EntryStates(NamedTuple):
    """What is known of each entry. `ScreeningBounds` explains the first five."""

    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    inside: np.ndarray
    least_gain: np.ndarray
    most_gain: np.ndarray
    least_cost: np.ndarray
    most_cost: np.ndarray


class SparseRows(NamedTuple):
    """A matrix in CSR form."""

    starts: np.ndarray
    columns: np.ndarray
    values: np.ndarray


@subroutine
def dense_pass(Q: np.ndarray, p: np.ndarray, states: EntryStates, moving: np.ndarray, progress: Any) -> None:
    """One pass over `moving`. Those that still move are gathered at its front."""
    for j in moving:
        _narrow(states, None, j, _dense_pulls(Q[j], p[j], states.low, states.high, j), moving, progress)


@subroutine
def sparse_pass(
    Q: SparseRows,
    p: np.ndarray,
    misfit: Misfit | None,
    states: EntryStates,
    moving: np.ndarray,
    progress: Any,
) -> None:
    for j in moving:
        _narrow(states, misfit, j, sparse_pulls(Q, p[j], states.low, states.high, j), moving, progress)


@subroutine(inline=True)
def _narrow(
    states: EntryStates, misfit: Misfit | None, j: int, pulls: PullRange, moving: np.ndarray, progress: Any
) -> None:
    narrowed = narrow_entry(states, misfit, j, pulls, states.least_cost[j], states.most_cost[j])
    states.least_gain[j] = narrowed.least_gain
    states.most_gain[j] = narrowed.most_gain
    low, high = states.low[j], states.high[j]
    progress.decisions += narrowed.is_decided
    progress.move += narrowed.move
    progress.squared_size += pulls.curvature * (low * low + high * high)
    if low < high:
        moving[progress.moving] = j
        progress.moving += 1


@subroutine(sums=True)
def _dense_pulls(row: np.ndarray, p: float, low: np.ndarray, high: np.ndarray, j: int) -> PullRange:
    least = -0.5 * p
    most = least
    size = abs(least)
    own_low, own_high = low[j], high[j]
    # The entry's own bounds are set aside, so that the loop needs no test for them.
    low[j] = 0.0
    high[j] = 0.0
    for k in range(len(row)):
        at_low = row[k] * low[k]
        at_high = row[k] * high[k]
        largest = at_high if row[k] > 0 else at_low
        smallest = at_low if row[k] > 0 else at_high
        least -= largest
        most -= smallest
        size += abs(at_low) + abs(at_high)
    low[j], high[j] = own_low, own_high
    return PullRange(max(row[j], TINY), least, most, size, len(row))


@subroutine(inline=True)
def sparse_pulls(Q: Any, p: float, low: np.ndarray, high: np.ndarray, j: int) -> PullRange:
    """`Q` is any record with the fields of `SparseRows`."""
    curvature = TINY
    least = -0.5 * p
    most = least
    size = abs(least)
    places = row_places(Q.starts, j)
    for place in places:
        k = np.uint64(Q.columns[place])
        coupling = Q.values[place]
        if k == np.uint64(j):
            curvature = max(coupling, TINY)
        else:
            at_low = coupling * low[k]
            at_high = coupling * high[k]
            least -= max(at_low, at_high)
            most -= min(at_low, at_high)
            size += abs(at_low) + abs(at_high)
    return PullRange(curvature, least, most, size, row_length(Q.starts, j))


@subroutine(inline=True)
def row_places(starts: np.ndarray, j: int) -> range:
    """The places of row j. They are unsigned, since numba tests every signed index for being negative."""
    return range(np.uint64(starts[np.uint64(j)]), np.uint64(starts[np.uint64(j) + np.uint64(1)]))


@subroutine(inline=True)
def row_length(starts: np.ndarray, j: int) -> int:
    return np.int64(starts[np.uint64(j) + np.uint64(1)] - starts[np.uint64(j)])  # type: ignore[return-value]
