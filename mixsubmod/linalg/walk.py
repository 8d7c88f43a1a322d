"""The least value of x'Qx + p'x after each of a series of steps that raise its box.

With no positive coupling, the minimiser only rises with the box. So an entry is *held* at its lower bound,
then *free*, then held at its upper bound, and each such change is one pivot of a *tableau*: the symmetric
matrix that has minus the inverse of Q on the free entries, and their Schur complement on the held ones.
Column j of the tableau says what happens when the held entry j rises by t:

    x_k falls by t · column_k for a free k,    slope_k falls by t · column_k for a held k,
    and the value changes by t² · column_j - 2 t · slope_j,    where slope = -p/2 - Qx.

The tableau is kept as a matrix and a list of later pivots, so a column is worked out only when it is needed.
An entry whose state can never change again loses its column. Q must have a diagonal of ones or zeros.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.linalg.tolerances import FLAT, SAFE_PIVOT
from mixsubmod.runtime.compiled import record_type, subroutine

# A step raises the bounds of one entry to at least these.
STEP = record_type([("entry", np.int64), ("lower", float), ("upper", float)])
# In a step, for the bound that it leaves as it is.
UNCHANGED = -np.inf
# The state of the entry that a column belongs to.
COLUMN = record_type(
    [
        ("entry", np.int64),
        ("x", float),
        ("slope", float),  # 0 if it is free
        ("lower", float),  # x is below this only while a step forces it up
        ("upper", float),
        ("diagonal_shift", float),  # what the pivots add to its diagonal, besides their products
        ("steps_left", np.int32),
        ("is_free", np.bool_),
    ],
    align=True,
)
# One pivot's part in a column.
_TERM = record_type([("pivot", np.uint64), ("share", float)])
_TOTALS = record_type(
    [
        ("start_columns", np.int64),
        ("columns", np.int64),
        ("free_columns", np.int64),
        ("pivots", np.int64),
        ("moves_left", np.int64),  # below 0 once the walk has failed
        ("magnification", float),  # the largest pivot or inverse pivot, which magnifies later rounding
    ]
)

# A pivot's share in a column below this is far below the rounding of a unit diagonal.
_NEGLIGIBLE_SHARE = 1e-18
# Terms are added this many at a time, which reads and writes the column a quarter as often.
_TERMS_AT_ONCE = 4
# Columns are padded to a multiple of this length, so that their vectorised sums leave no remainder.
_VECTOR_LENGTH = 8
# For each entry and each step, a walk takes up to two pivots and this many moves, unless rounding cycles.
_MOVES_EACH = 8
_NONE = -1


class Walk(NamedTuple):
    matrix: np.ndarray  # the tableau at the start, by entry
    start: np.ndarray  # the state at the start: a COLUMN for each entry that has one
    columns: np.ndarray  # the present state
    column_of: np.ndarray  # by entry
    pivot_columns: np.ndarray  # the present tableau is `matrix` less the sum of c c' / pivot over these rows
    inverse_pivots: np.ndarray
    column: np.ndarray  # the column last read
    terms: np.ndarray
    totals: Any


def new_walk(entries: int, steps: int) -> Walk:
    """Room for up to this many. The caller fills `matrix` and `start`, and calls `begin`."""
    pivots = 2 * (entries + steps)
    return Walk(
        matrix=np.empty((entries, entries)),
        start=np.zeros(entries, COLUMN),
        columns=np.zeros(entries, COLUMN),
        column_of=np.empty(entries, np.int64),
        pivot_columns=np.zeros((pivots, entries + _VECTOR_LENGTH)),
        inverse_pivots=np.empty(pivots),
        column=np.zeros(entries + _VECTOR_LENGTH),
        terms=np.empty(pivots + _TERMS_AT_ONCE, _TERM),
        totals=np.zeros(1, _TOTALS)[0],
    )


@subroutine
def set_start(walk: Walk, entry: int, x: float, slope: float, upper: float) -> None:
    """Hold an entry at x, below which it will never go."""
    state = walk.start[entry]
    state.entry = entry
    state.x = x
    state.slope = slope
    state.lower = x
    state.upper = upper
    state.is_free = False


@subroutine
def begin(walk: Walk, entries: int) -> None:
    """Declare that `matrix` holds Q, and `start` the first `entries`."""
    walk.totals.start_columns = entries
    walk.totals.magnification = 1.0


@subroutine
def take_steps(walk: Walk, steps: np.ndarray, count: int, changes: np.ndarray, stop: np.ndarray) -> bool:
    """From the start, take the first `count` steps, and note how each changes the least value.

    The later steps are those that may follow `restart_here`. False if it was stopped, or rounding won.
    """
    _return_to_start(walk, steps)
    for turn in range(-1, count):  # turn -1 only brings the start to rest
        if stop[0]:
            return False
        j = _first_rising(walk) if turn < 0 else _raise_bounds(walk, steps[turn])
        change = _come_to_rest(walk, j)
        if turn >= 0:
            changes[turn] = change
    return walk.totals.moves_left >= 0


@subroutine
def restart_here(walk: Walk) -> None:
    """Make the present state the start of later walks, by working the pivots into the matrix."""
    size = walk.totals.columns
    for j in range(size):
        _read_column(walk, j)
        row = walk.matrix[walk.columns[j].entry]  # which no other column reads
        for k in range(size):
            row[walk.columns[k].entry] = walk.column[k]
        walk.start[j] = walk.columns[j]
    walk.totals.start_columns = size


@subroutine
def free_at_start(walk: Walk, steps: np.ndarray, is_interior: np.ndarray, stop: np.ndarray) -> None:
    """Free entries that are at rest between their bounds, so that no walk has to. `steps` may follow."""
    _return_to_start(walk, steps)
    for j in range(walk.totals.columns):
        if is_interior[walk.columns[j].entry] and not stop[0]:
            _read_column(walk, j)
            if walk.column[j] > SAFE_PIVOT:
                _pivot(walk, j)
    restart_here(walk)


@subroutine
def _return_to_start(walk: Walk, steps: np.ndarray) -> None:
    totals = walk.totals
    totals.columns = totals.start_columns
    totals.free_columns = 0
    totals.pivots = 0
    totals.moves_left = _MOVES_EACH * (totals.columns + len(steps))
    for j in range(totals.columns):
        walk.columns[j] = walk.start[j]
        state = walk.columns[j]
        state.diagonal_shift = 0.0
        state.steps_left = 0
        walk.column_of[state.entry] = j
        totals.free_columns += state.is_free
    for turn in range(len(steps)):
        walk.columns[walk.column_of[steps[turn].entry]].steps_left += 1
    for j in range(totals.columns - 1, -1, -1):
        _drop_if_final(walk, j)


@subroutine(inline=True)
def _raise_bounds(walk: Walk, step: Any) -> int:
    """Returns the entry's column if it now wants to rise."""
    j = walk.column_of[step.entry]
    state = walk.columns[j]
    state.lower = max(state.lower, step.lower)
    state.upper = max(state.upper, step.upper)
    state.steps_left -= 1
    if _rises(state):
        return j
    _drop_if_final(walk, j)
    return _NONE


@subroutine(inline=True)
def _rises(state: Any) -> bool:
    # One comparison, since the outcomes of several could not be predicted.
    return state.x < (state.upper if state.slope > 0 else state.lower)


@subroutine(inline=True)
def _first_rising(walk: Walk) -> int:
    for j in range(walk.totals.columns):
        if _rises(walk.columns[j]):
            return j
    return _NONE


@subroutine(inline=True)
def _come_to_rest(walk: Walk, j: int) -> float:
    """Raise entries, from that of column j on, until none wants to rise. Returns the change in value."""
    change = 0.0
    while j != _NONE and walk.totals.moves_left >= 0:
        walk.totals.moves_left -= 1
        _read_column(walk, j)
        if walk.columns[j].is_free:  # and below its new lower bound
            _hold_and_keep_column(walk, j)
        distance, blocker = _longest_rise(walk, j)
        change += _raise(walk, j, distance)
        if blocker != _NONE:
            j = blocker
            walk.columns[j].x = walk.columns[j].upper
            _read_column(walk, j)
            _pivot(walk, j)
        elif walk.columns[j].slope == 0 and walk.column[j] > SAFE_PIVOT:
            # With a smaller pivot it stays held, and rises again whenever it gets a slope.
            _pivot(walk, j)
        _drop_if_final(walk, j)
        j = _first_rising(walk)
    return change


@subroutine(inline=True)
def _longest_rise(walk: Walk, j: int) -> tuple[float, int]:
    """How far the held j can rise, and the free column that stops it by meeting its upper bound, if any."""
    column = walk.column
    distance = _own_rise(walk.columns[j], column[j])
    blocker = _NONE
    if walk.totals.free_columns:
        for k in range(walk.totals.columns):
            state = walk.columns[k]
            if state.is_free and column[k] < 0 and state.x - distance * column[k] > state.upper:
                distance = max((state.x - state.upper) / column[k], 0.0)
                blocker = k
    return distance, blocker


@subroutine(inline=True)
def _own_rise(state: Any, curvature: float) -> float:
    """The way to the bound that a held entry makes for, or to where its slope is spent, if that is nearer."""
    if state.x < state.lower:
        return state.lower - state.x
    if curvature > FLAT:
        return min(state.upper - state.x, state.slope / curvature)
    return state.upper - state.x


@subroutine(sums=True, inline=True)
def _raise(walk: Walk, j: int, distance: float) -> float:
    """Raise the held j, and the free entries with it. Returns the change in value."""
    column = walk.column
    rising = walk.columns[j]
    if distance == np.inf:  # the loss is bounded below, so the slope was rounding
        rising.slope = 0.0
        return 0.0
    change = distance * (distance * column[j] - 2.0 * rising.slope)
    bound = rising.lower if rising.x < rising.lower else rising.upper
    meets_bound = distance == bound - rising.x
    slope_is_spent = distance == rising.slope / column[j]
    for k in range(walk.totals.columns):
        state = walk.columns[k]
        if state.is_free:
            state.x -= distance * column[k]
        else:
            state.slope -= distance * column[k]
    # What has been reached is set exactly, since the tests for it are exact.
    rising.x = bound if meets_bound else rising.x + distance
    if slope_is_spent:
        rising.slope = 0.0
    return change


@subroutine(sums=True)
def _read_column(walk: Walk, j: int) -> None:
    """Work out column j of the present tableau."""
    column, terms = walk.column, walk.terms
    pivots = walk.pivot_columns
    size = walk.totals.columns
    row = walk.matrix[walk.columns[j].entry]
    for k in range(size):
        column[k] = row[np.uint64(walk.columns[k].entry)]
    column[j] += walk.columns[j].diagonal_shift

    count = 0
    for pivot in range(walk.totals.pivots):
        share = pivots[pivot, j] * walk.inverse_pivots[pivot]
        terms[count].pivot = pivot
        terms[count].share = share
        count += abs(share) > _NEGLIGIBLE_SHARE  # a branch here would often be mispredicted
    for padding in range(count, count + _TERMS_AT_ONCE - 1):
        terms[padding].pivot = 0
        terms[padding].share = 0.0

    padded_size = (size + _VECTOR_LENGTH - 1) // _VECTOR_LENGTH * _VECTOR_LENGTH
    for first in range(0, count, _TERMS_AT_ONCE):
        share_a, pivot_a = terms[first].share, terms[first].pivot
        share_b, pivot_b = terms[first + 1].share, terms[first + 1].pivot
        share_c, pivot_c = terms[first + 2].share, terms[first + 2].pivot
        share_d, pivot_d = terms[first + 3].share, terms[first + 3].pivot
        for k in range(padded_size):
            column[k] -= (
                share_a * pivots[pivot_a, k]
                + share_b * pivots[pivot_b, k]
                + share_c * pivots[pivot_c, k]
                + share_d * pivots[pivot_d, k]
            )


@subroutine
def _pivot(walk: Walk, j: int) -> None:
    """Free the held j, or hold the free j, whose column was the last read.

    With the pivot T_jj, its sign s and c = column - s e_j, the new tableau is T - c c' / T_jj - 2 s e_j e_j'.
    """
    totals, column = walk.totals, walk.column
    if totals.pivots == len(walk.inverse_pivots):
        totals.moves_left = -1
        return
    state = walk.columns[j]
    sign = -1.0 if state.is_free else 1.0
    inverse = 1.0 / column[j]
    totals.magnification = max(totals.magnification, max(abs(column[j]), abs(inverse)))
    stored = walk.pivot_columns[totals.pivots]
    for k in range(totals.columns):
        stored[k] = column[k]
    stored[j] -= sign
    walk.inverse_pivots[totals.pivots] = inverse
    totals.pivots += 1

    state.diagonal_shift -= 2.0 * sign
    state.slope = 0.0
    state.is_free = not state.is_free
    totals.free_columns += int(sign)


@subroutine(inline=True)
def _hold_and_keep_column(walk: Walk, j: int) -> None:
    """Hold the free j, and work out its new column from the old one, which is quicker than reading it."""
    _pivot(walk, j)
    curvature = -1.0 / walk.column[j]
    for k in range(walk.totals.columns):
        walk.column[k] *= curvature
    walk.column[j] = curvature


@subroutine(inline=True)
def _drop_if_final(walk: Walk, j: int) -> None:
    """Drop column j if its entry will stay free, or stay where it is. The last column takes its place."""
    state = walk.columns[j]
    stays = state.upper == np.inf if state.is_free else state.x >= state.upper
    if state.steps_left or not stays or state.x < state.lower:
        return
    totals = walk.totals
    totals.free_columns -= state.is_free
    totals.columns -= 1
    last = totals.columns
    for pivot in range(totals.pivots):
        walk.pivot_columns[pivot, j] = walk.pivot_columns[pivot, last]
    walk.columns[j] = walk.columns[last]
    walk.column_of[walk.columns[j].entry] = j
