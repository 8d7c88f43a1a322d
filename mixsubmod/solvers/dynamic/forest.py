"""The dynamic program for a forest, under a charge for each entry.

Each entry sends its parent a *message*: the least cost of its subtree, as a function of the parent's value.
The entry adds its children's messages to its misfit, and is minimised out. Each piece of its message leaves
a *rule*, which gives the entry's value from its parent's, and the rules lead from the roots back to x.

The rules go into a log of limited size. When it is full, the program starts a new one, and keeps only the
messages that were waiting when the old one began. It repeats that part when it needs those rules again.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel, record_type, subroutine
from mixsubmod.solvers.dynamic.envelope import CANDIDATES_PER_PIECE, EXTRA_CANDIDATES, Step, minimize_out
from mixsubmod.solvers.dynamic.misfits import add_misfit, add_to_offset, room_for_misfit, step_for
from mixsubmod.solvers.dynamic.pieces import (
    FREE,
    PIECE,
    Parabola,
    about,
    add,
    clip,
    least_value,
    parabola_of,
    piece_at_zero,
    write,
)
from mixsubmod.solvers.dynamic.terms import NO_PARENT, Solution, Terms, at, enlarged, parent_of
from mixsubmod.solvers.settings import settings

# The pieces that a compiled loop handles between two looks at the clock: about a tenth of a second's worth.
WORK_PER_CALL = 4_000_000
# The pieces for which there is room at first.
FIRST_ROOM = 256

# From `start` on, the entry is intercept + gain · its parent.
_RULE = record_type([("start", float), ("intercept", float), ("gain", float)])
# A message that waits for its parent. Its pieces lie on a stack.
_WAITING = record_type([("first", np.int64), ("pieces", np.int64), ("parent", np.int64)])
_PROGRESS = record_type(
    [
        ("position", np.int64),  # the next entry to send its message
        ("waiting", np.int64),  # messages
        ("stacked", np.int64),  # their pieces
        ("logged", np.int64),  # rules
        ("room", np.int64),  # the pieces, and the rules, that the next step may write
        ("offset", float),  # the sum of the constants that were taken off the messages
        ("offset_error", float),
    ]
)


class _Checkpoint(NamedTuple):
    """All that the program needs to go on from an entry."""

    progress: np.ndarray
    waiting: np.ndarray
    stack: np.ndarray

    @property
    def position(self) -> int:
        return int(self.progress["position"][0])


class _Log(NamedTuple):
    """The rules of an entry end before `rules[ends[entry]]`, and follow those of the entry before it."""

    rules: np.ndarray
    ends: np.ndarray


def minimize_forest(terms: Terms, charges: np.ndarray, clock: Clock) -> Solution:
    """The least cost of a forest, and its point. `charges` is a compact vector."""
    n = terms.edges.n
    limits = settings().dynamic
    size = min(max(limits.rules_per_entry * n, limits.least_rules), limits.most_rules, (n + FIRST_ROOM) ** 2)
    log = _Log(np.empty(size, dtype=_RULE), np.empty(n, dtype=np.int64))
    checkpoints = [_Checkpoint(np.zeros(1, _PROGRESS), np.empty(0, _WAITING), np.empty(0, PIECE))]
    while True:
        reached, log = _fill_log(terms, charges, checkpoints[-1], n, log, clock)
        if reached.position == n or not clock.remaining:
            break
        checkpoints.append(reached)

    x = np.zeros(n)
    end = checkpoints.pop().position
    _trace(terms, log, end, reached.position, x)
    for checkpoint in reversed(checkpoints):
        repeated, log = _fill_log(terms, charges, checkpoint, end, log, clock)
        if repeated.position < end:
            return Solution(x, None)
        _trace(terms, log, checkpoint.position, end, x)
        end = checkpoint.position
    return Solution(x, float(reached.progress["offset"][0]) if reached.position == n else None)


def _fill_log(
    terms: Terms, charges: np.ndarray, start: _Checkpoint, end: int, log: _Log, clock: Clock
) -> tuple[_Checkpoint, _Log]:
    """Send messages from a checkpoint up to the entry `end`, until the log is full or time is up."""
    progress = start.progress.copy()
    state = progress[0]
    state["logged"] = 0
    waiting = start.waiting.copy()
    stack = start.stack.copy()
    misfit = room_for_misfit(terms.misfits)
    while state["position"] < end and clock.remaining:
        if state["logged"] + state["room"] > len(log.rules):
            if state["logged"]:
                break
            log = log._replace(rules=enlarged(log.rules, 0, state["room"]))
        stack = enlarged(stack, state["stacked"], max(state["stacked"] + state["room"], FIRST_ROOM))
        waiting = enlarged(waiting, state["waiting"], len(stack))
        _send(terms, charges, end, state, waiting, stack, log, misfit, np.empty_like(stack))
    return _Checkpoint(progress, waiting[: state["waiting"]].copy(), stack[: state["stacked"]].copy()), log


@kernel(allocates=False)
def _send(
    terms: Terms,
    charges: np.ndarray,
    end: int,
    state: Any,
    waiting: np.ndarray,
    stack: np.ndarray,
    log: _Log,
    misfit: np.ndarray,
    total: np.ndarray,
) -> None:
    """Go on for a while, or until an array needs more room. `misfit` and `total` are scratch.

    Invariant: the sum of all messages to the next entry, if it has children, is on top of the stack.
    """
    work = 0
    while state.position < end and work < WORK_PER_CALL:
        entry = state.position
        has_children = state.waiting > 0 and waiting[state.waiting - 1].parent == entry
        received = waiting[state.waiting - 1].pieces if has_children else 1
        state.room = CANDIDATES_PER_PIECE * (received + len(misfit)) + EXTRA_CANDIDATES
        if state.stacked + state.room > len(stack) or state.logged + state.room > len(log.rules):
            return

        if has_children:
            state.waiting -= 1
            state.stacked -= received
        message = stack[state.stacked :]
        if not has_children:
            nothing = Parabola(0.0, 0.0, 0.0, 0.0)
            write(message[0], nothing, at(terms.box.low, entry), at(terms.box.high, entry))
            message[0].source = 0
        total_pieces = add_misfit(terms, entry, 0.0, message, received, misfit, total)[0]
        off_cost = about(parabola_of(piece_at_zero(total, total_pieces)), 0.0).value
        step = step_for(terms, entry, at(charges, entry), off_cost, 0)
        sent = minimize_out(total, total_pieces, step, message)

        _log_rules(message, sent, step, log.rules[state.logged :])
        state.logged += sent
        log.ends[entry] = state.logged
        least = min(least_value(total, total_pieces) + step.charge, off_cost)
        _move_to_offset(state, message, sent, least if step.weight else message[0].value)
        state.position += 1
        work += total_pieces + _wait(state, waiting, stack, sent, parent_of(terms.edges, entry), total)


@subroutine
def _log_rules(message: np.ndarray, count: int, step: Step, rules: np.ndarray) -> None:
    """A free entry u equals its parent x under total variation. Otherwise G'(x) = 2wr (r·x - u)."""
    lever = 0.5 / (step.weight * step.ratio)
    for index in range(count):
        piece = message[index]
        rule = rules[index]
        rule.start = piece.start
        if piece.held != FREE:
            rule.intercept = piece.held
            rule.gain = 0.0
        elif step.is_absolute:
            rule.intercept = 0.0
            rule.gain = 1.0
        else:
            rule.intercept = -lever * about(parabola_of(piece), 0.0).slope
            rule.gain = step.ratio - 2.0 * lever * piece.curvature


@subroutine
def _move_to_offset(state: Any, message: np.ndarray, count: int, amount: float) -> None:
    """Keep a message's values from growing with its subtree, which would cost them digits."""
    add_to_offset(state, amount)
    for index in range(count):
        message[index].value -= amount


@subroutine
def _wait(
    state: Any, waiting: np.ndarray, stack: np.ndarray, sent: int, parent: int, total: np.ndarray
) -> int:
    """Keep the new message for its parent. Returns the number of pieces that were written.

    Messages to one parent are added when they are of like size, so that k of them take k log k work. The
    last child, which stands right before its parent, adds all that are left.
    """
    if parent == NO_PARENT:
        return 0
    first = state.stacked
    work = 0
    while state.waiting > 0:
        sibling = waiting[state.waiting - 1]
        if sibling.parent != parent or (parent != state.position and sibling.pieces > 2 * sent):
            break
        sent = add(stack[sibling.first :], sibling.pieces, stack[first:], total)
        first = sibling.first
        for index in range(sent):
            write(stack[first + index], parabola_of(total[index]), total[index].start, total[index].end)
        state.waiting -= 1
        work += sent

    waiting[state.waiting].first = first
    waiting[state.waiting].pieces = sent
    waiting[state.waiting].parent = parent
    state.waiting += 1
    state.stacked = first + sent
    return work


@kernel(allocates=False)
def _trace(terms: Terms, log: _Log, first: int, end: int, x: np.ndarray) -> None:
    """Apply the rules of the entries from `first` to before `end`, parents first."""
    for entry in range(end - 1, first - 1, -1):
        parent = parent_of(terms.edges, entry)
        given = 0.0 if parent == NO_PARENT else x[parent]
        index = log.ends[entry - 1] if entry > first else 0
        while index + 1 < log.ends[entry] and log.rules[index + 1].start <= given:
            index += 1
        best = log.rules[index].intercept + log.rules[index].gain * given
        x[entry] = clip(best, at(terms.box.low, entry), at(terms.box.high, entry))
