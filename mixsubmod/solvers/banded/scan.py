"""The dynamic program for a banded Q: one scan, which keeps the pieces that may be best.

Each entry gives every piece a child for each choice: zero, free, or at a bound. Then the needless ones go.
If there is room for all that remain, the scan is exact. Otherwise it is *crowded*, and has two ways on:

- For a point, it drops the pieces of the worst rank.
- For a bound, a piece also goes if it is at most some *slack* below another, and that other is lowered by as
  much. This holds only if x has no bounds.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel, record_type, subroutine
from mixsubmod.solvers.banded.conditions import (
    add_conditions,
    clipping_cost,
    condition_type,
    inherit_conditions,
    is_ruled_out,
    likely_violation,
)
from mixsubmod.solvers.banded.pieces import (
    AT_LOWER,
    AT_UPPER,
    CHOICES,
    FREE,
    ZERO,
    add_entry,
    find_region,
    move_window,
    piece_type,
    shortfall,
    write_entry,
)
from mixsubmod.solvers.banded.quadratics import copy_leading, quadratic_type
from mixsubmod.solvers.banded.series import Series
from mixsubmod.solvers.dynamic.misfits import add_to_offset
from mixsubmod.solvers.dynamic.terms import enlarged

_STATE = record_type(
    [
        ("position", np.int64),
        ("pieces", np.int64),
        ("most_pieces", np.int64),
        ("logged", np.int64),
        ("work", np.int64),  # about the pairs of pieces that were compared
        ("slack", float),
        ("is_for_bound", np.bool_),
        ("was_crowded", np.bool_),
        ("offset", float),  # keeps the constants from growing with the series
        ("offset_error", float),
    ],
    align=True,
)
_CHOICE_COUNT = len(CHOICES)
# Slacks as shares of a typical entry's cost: the one that merges ties, and the first that thins a crowd.
_TIE = 1e-12
_FIRST_SLACK = 1e-4
_SLACK_GROWTH = 2.0
_SLACK_DECAY = 0.7
# Lowering a piece hardly harms the bound if it ranks well behind the best. So it gets this many more slacks
# for each typical cost that it is behind, up to a limit that keeps ties negligible.
_SLACK_PER_RANK = 30.0
_GREATEST_RANK_GAP = 10.0
# Pieces that are likely to pass a bound rank worse, or they would crowd out the others. Any weight from a
# hundredth to ten does as well.
_VIOLATION_WEIGHT = 0.1
# The kernel returns to look at the clock after this much work: about a twentieth of a second.
_WORK_PER_CALL = 2_000_000
# A scan that is out of time ends with this many pieces, which is about as quick as a linear solve.
_PIECES_WHEN_LATE = 2
_FIRST_LOG_PER_ENTRY = 8
_FIRST_CONDITIONS = 32
# A piece has more conditions only if Q is so stiff that an entry feels those hundreds of places on.
_MOST_CONDITIONS = 512


class Outcome(IntEnum):
    DONE = 0
    UNBOUNDED_REGION = 1  # the outlooks decay too fast
    TOO_MANY_CONDITIONS = 2
    OVERFLOW = 3


class Scanned(NamedTuple):
    """If it is done, a choice for each entry, and a bound on the least cost, which may be infinite."""

    outcome: Outcome
    choices: np.ndarray = np.zeros(0, dtype=np.int8)
    bound: float = -np.inf
    was_crowded: bool = True  # if not, the choices are optimal and the bound is their cost


class _Arrays(NamedTuple):
    pieces: np.ndarray
    piece_conditions: np.ndarray  # a row for each
    children: np.ndarray
    child_conditions: np.ndarray
    factors: np.ndarray  # of the children's metrics
    order: np.ndarray  # of the children, by rank
    scratch: np.ndarray  # one quadratic
    entry: np.ndarray  # one affine function, as scratch
    log: np.ndarray  # for each piece of each step, its parent's place and its choice
    log_starts: np.ndarray  # of each step


def scan(series: Series, outlooks: np.ndarray, most_pieces: int, is_for_bound: bool, clock: Clock) -> Scanned:
    """When time is up, a scan for a bound unwinds, and one for a point goes on with very few pieces."""
    n = len(series.charges)
    state = np.zeros(1, dtype=_STATE)[0]
    state["pieces"] = 1
    state["most_pieces"] = most_pieces
    state["is_for_bound"] = is_for_bound
    arrays = _new_arrays(series, most_pieces)
    while state["position"] < n:
        if is_for_bound:
            clock.check()
        elif not clock.remaining:
            state["most_pieces"] = min(most_pieces, _PIECES_WHEN_LATE)
        arrays = arrays._replace(log=enlarged(arrays.log, state["logged"], state["logged"] + most_pieces))
        outcome = Outcome(_advance(series, outlooks, state, arrays))
        if outcome is Outcome.TOO_MANY_CONDITIONS and arrays.piece_conditions.shape[1] < _MOST_CONDITIONS:
            arrays = arrays._replace(
                piece_conditions=np.tile(arrays.piece_conditions, 2),
                child_conditions=np.tile(arrays.child_conditions, 2),
            )
        elif outcome is not Outcome.DONE:
            return Scanned(outcome)

    costs = arrays.pieces["constant"][: state["pieces"]]
    choices = np.empty(n, dtype=np.int8)
    _trace(arrays.log, arrays.log_starts, int(costs.argmin()), choices)
    was_crowded = bool(state["was_crowded"])
    bound = float(state["offset"] + costs.min()) if is_for_bound or not was_crowded else -np.inf
    return Scanned(Outcome.DONE, choices, bound, was_crowded)


def _new_arrays(series: Series, most_pieces: int) -> _Arrays:
    n = len(series.charges)
    width = series.bands.shape[1] - 1
    most_children = (_CHOICE_COUNT if series.has_bounds else 2) * most_pieces
    conditions = _FIRST_CONDITIONS if series.has_bounds else 0
    return _Arrays(
        np.zeros(most_pieces, dtype=piece_type(width)),
        np.zeros((most_pieces, conditions), dtype=condition_type(width)),
        np.zeros(most_children, dtype=piece_type(width)),
        np.zeros((most_children, conditions), dtype=condition_type(width)),
        np.zeros(most_children, dtype=quadratic_type(width)),
        np.empty(most_children, dtype=np.int64),
        np.zeros(1, dtype=quadratic_type(width)),
        np.zeros(1, dtype=condition_type(width)),
        np.empty(_FIRST_LOG_PER_ENTRY * n, dtype=np.uint16),
        np.empty(n, dtype=np.int64),
    )


@kernel(allocates=False)
def _trace(log: np.ndarray, log_starts: np.ndarray, place: int, choices: np.ndarray) -> None:
    for entry in range(len(choices) - 1, -1, -1):
        logged = log[log_starts[entry] + place]
        choices[entry] = logged % _CHOICE_COUNT
        place = logged // _CHOICE_COUNT


@kernel(allocates=False)
def _advance(series: Series, outlooks: np.ndarray, state: Any, arrays: _Arrays) -> Outcome:
    """Go on for a while, or until the log needs more room."""
    enough_work = state.work + _WORK_PER_CALL
    first_slack = _FIRST_SLACK * series.typical_cost
    while state.position < len(series.charges) and state.work < enough_work:
        if state.logged + state.most_pieces > len(arrays.log):
            break
        if series.has_bounds and not _has_room_for_conditions(state, arrays):
            return Outcome.TOO_MANY_CONDITIONS
        children = _branch(series, outlooks[state.position + 1], state, arrays)
        if children < 0:
            return Outcome.UNBOUNDED_REGION
        if children == 0:  # all that could keep to the bounds were dropped, so go on with one that cannot
            state.was_crowded = True
            arrays.children[0].conditions = 0
            arrays.order[0] = 0
            children = 1

        state.slack = _SLACK_DECAY * state.slack if state.slack > first_slack else _TIE * series.typical_cost
        while not _prune(series, children, state, arrays):
            state.was_crowded = True
            if not state.is_for_bound:
                state.pieces = state.most_pieces
                break
            state.slack = max(_SLACK_GROWTH * state.slack, first_slack)
            if not state.slack < np.inf:
                return Outcome.OVERFLOW
        _end_step(state, arrays)
    return Outcome.DONE


@subroutine(inline=True)
def _has_room_for_conditions(state: Any, arrays: _Arrays) -> bool:
    """An entry adds one for each side."""
    most = 0
    for place in range(state.pieces):
        most = max(most, arrays.pieces[place].conditions)
    return most + 2 <= arrays.piece_conditions.shape[1]


@subroutine(inline=True)
def _branch(series: Series, outlook: Any, state: Any, arrays: _Arrays) -> int:
    """Write the children with their regions, and rank them. Returns their number; -1 if one is unbounded."""
    count = 0
    for choice in range(_CHOICE_COUNT):
        if not _is_possible(series, state.position, choice):
            continue
        for parent in range(state.pieces):
            child = arrays.children[count]
            _write_child(series, state.position, choice, parent, count, arrays)
            if not find_region(child, outlook, arrays.factors[count]):
                return -1
            state.work += 1 + child.conditions
            conditions = arrays.child_conditions[count]
            if not is_ruled_out(series, child, conditions, arrays.factors[count], arrays.entry[0]):
                child.rank += _VIOLATION_WEIGHT * likely_violation(child, conditions)
                _insert_by_rank(arrays, count)
                count += 1
    return count


@subroutine(inline=True)
def _is_possible(series: Series, position: int, choice: int) -> bool:
    """An entry that costs nothing and may take either sign is never held at zero."""
    lower = series.lower[position]
    upper = series.upper[position]
    if choice == ZERO:
        return series.charges[position] > 0 or lower == 0 or upper == 0
    if choice == FREE:
        return lower < upper
    return 0 < (upper if choice == AT_UPPER else -lower) < np.inf


@subroutine(inline=True)
def _write_child(
    series: Series, position: int, choice: int, parent: int, place: int, arrays: _Arrays
) -> None:
    piece = arrays.pieces[parent]
    child = arrays.children[place]
    entry = arrays.entry[0]
    held = np.nan if choice == FREE else 0.0
    if choice >= AT_LOWER:
        held = series.upper[position] if choice == AT_UPPER else series.lower[position]

    child.parent = parent
    child.choice = choice
    move_window(piece, child)
    write_entry(piece, series.bands[position], series.loads[position], held, entry)
    if choice != ZERO:
        add_entry(piece, series.bands[position], series.loads[position], entry, child)
        child.constant += series.charges[position] + (series.run_charge if piece.choice == ZERO else 0.0)

    if series.has_bounds:
        conditions = arrays.child_conditions[place]
        inherited = arrays.piece_conditions[parent]
        child.conditions = inherit_conditions(series, inherited, piece.conditions, entry, conditions)
        if choice == FREE:
            child.conditions = add_conditions(series, position, entry, conditions, child.conditions)


@subroutine(inline=True)
def _insert_by_rank(arrays: _Arrays, child: int) -> None:
    """The children before this one are in order already."""
    rank = arrays.children[child].rank
    place = child
    while place > 0 and arrays.children[arrays.order[place - 1]].rank > rank:
        arrays.order[place] = arrays.order[place - 1]
        place -= 1
    arrays.order[place] = child


@subroutine(inline=True)
def _prune(series: Series, children: int, state: Any, arrays: _Arrays) -> bool:
    """Keep as the pieces those children that no earlier one makes needless. False if they are too many."""
    kept = 0
    for rank in range(children):
        place = arrays.order[rank]
        state.work += kept
        if _is_absorbed(series, place, kept, state.slack, arrays):
            continue
        if kept == state.most_pieces:
            return False
        child = arrays.children[place]
        piece = arrays.pieces[kept]
        copy_leading(child, piece)
        piece.rank = child.rank
        piece.parent = child.parent
        piece.choice = child.choice
        piece.conditions = child.conditions
        for index in range(child.conditions):
            arrays.piece_conditions[kept, index] = arrays.child_conditions[place, index]
        kept += 1
    state.pieces = kept
    return True


@subroutine(inline=True)
def _is_absorbed(series: Series, place: int, kept: int, least_slack: float, arrays: _Arrays) -> bool:
    """Whether a piece, lowered by at most the slack, lies below the child. If so, it is lowered."""
    child = arrays.children[place]
    for other in range(kept):
        rival = arrays.pieces[other]
        rank_gap = max(rival.rank - arrays.pieces[0].rank, 0.0) / series.typical_cost
        slack = least_slack * (1.0 + _SLACK_PER_RANK * min(rank_gap, _GREATEST_RANK_GAP))
        lead = child.constant - rival.constant
        if child.choice != ZERO and rival.choice == ZERO:  # only the rival would have to pay for a new run
            lead -= series.run_charge
        if lead < -slack:  # z = 0 lies in every region
            continue
        lowering = shortfall(child, rival, lead, slack, arrays.scratch[0])
        if lowering < np.inf and rival.conditions > 0:
            own = arrays.child_conditions[place]
            rivals = arrays.piece_conditions[other]
            extra = clipping_cost(series, child, own, rival, rivals, arrays.factors[place], arrays.entry[0])
            if extra > 0:
                lowering = shortfall(child, rival, lead - extra, slack, arrays.scratch[0])
        if lowering < np.inf:
            rival.constant -= lowering
            rival.rank -= lowering
            return True
    return False


@subroutine(inline=True)
def _end_step(state: Any, arrays: _Arrays) -> None:
    shift = arrays.pieces[0].constant
    add_to_offset(state, shift)
    arrays.log_starts[state.position] = state.logged
    for place in range(state.pieces):
        piece = arrays.pieces[place]
        piece.constant -= shift
        arrays.log[state.logged] = _CHOICE_COUNT * piece.parent + piece.choice
        state.logged += 1
    state.position += 1
