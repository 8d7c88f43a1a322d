"""Leaps and bounds on a linear model's quadratic model, compiled, with each cut certified on the true loss.

A level of the search is a node. It holds a bound on the least loss with all its allowed columns, the model's
minimiser x on those, and the inverse M of the model's Hessian there. Dropping column j raises the model by
x_j² / 2M_jj, and changes x and M by one pivot. Each step takes the open block that matters most. The level
below goes on without it, and this level pays for it. A level is closed once its bound and its charge reach
the cutoff.

Only `certificates.py` makes bounds. A support that may beat the cutoff is handed to the caller, and so is a
node whose Hessian is too near singular.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel, subroutine
from mixsubmod.solvers.search.branch_and_bound import BARRED, NO_ITEM, OPEN, PAID
from mixsubmod.solvers.search.linear_models.anchors import (
    Anchors,
    Buffers,
    Columns,
    minimize_model,
    minimize_within_bounds,
)
from mixsubmod.solvers.search.linear_models.certificates import certify, refit
from mixsubmod.solvers.search.linear_models.rows import Rows

NO_ANCHOR = -1
# The first two slots hold the anchor of a level's paid set, and that of a single support.
_PAID_SLOT = 0
_LEAF_SLOT = 1
FIRST_LEVEL_SLOT = 2
# As shares of what one decision is worth: how near its fit a level's anchor is, and a single support's.
_ANCHOR_PRECISION = 0.3
_LEAF_PRECISION = 1e-4


class Blocks(NamedTuple):
    """The open items. Block b has the columns starts[b] to starts[b + 1]. Those before are in every set."""

    starts: np.ndarray
    costs: np.ndarray
    weights: np.ndarray
    stakes: np.ndarray  # about what paying for each adds to a bound, with its weight priced in
    least_weight: float
    refit_loss: float  # a certificate that loses more than this calls for a new anchor


class Levels(NamedTuple):
    """Arrays with a row for each level."""

    states: np.ndarray  # of each block
    bound: np.ndarray  # on the loss
    charge: np.ndarray
    room: np.ndarray
    is_certified: np.ndarray  # whether its own bound has been worked out
    has_paid_anchor: np.ndarray  # whether the slot for its paid set is ready
    slot: np.ndarray  # of its anchor
    points: np.ndarray
    inverse: np.ndarray  # only the rows of open columns are kept up
    scores: np.ndarray  # of each block


class Scratch(NamedTuple):
    used: np.ndarray
    point: np.ndarray
    handed_states: np.ndarray  # the node that goes to the caller


class Ending(NamedTuple):
    level: int  # from which to go on, or -1
    hands_over: bool


@kernel(allocates=False)
def explore(
    rows: Rows,
    columns: Columns,
    blocks: Blocks,
    levels: Levels,
    anchors: Anchors,
    buffers: Buffers,
    scratch: Scratch,
    level: int,
    cutoff: float,
    work: float,
    stop: np.ndarray,
) -> Ending:
    """Search depth first until `buffers.work` reaches `work`, or there is a node to hand over.

    Invariant: each support of the first node lies in a level up to the present one, or in a node that was
    handed over, or costs at least the cutoff.
    """
    while level >= 0 and buffers.work[0] < work and not stop[0]:
        states = levels.states[level]
        needed = cutoff - levels.charge[level]
        if levels.bound[level] >= needed:
            level -= 1
            continue
        if not levels.is_certified[level]:
            if not _bound_level(
                rows, columns, blocks, levels, anchors, buffers, scratch, level, needed, stop
            ):
                _copy(states, scratch.handed_states)
                return Ending(level - 1, True)
            continue

        is_last_addition = levels.room[level] < 2 * blocks.least_weight
        block = _next_block(blocks, levels, level, is_last_addition)
        if block == NO_ITEM:  # the fit needs nothing that is not paid for
            used = scratch.used[: _list_columns(blocks, states, OPEN, scratch.used)]
            _copy_point(levels.points[level], scratch.point)
            level -= 1
            if not _is_ruled_out(rows, columns, anchors, buffers, used, scratch.point, needed, stop):
                _copy(states, scratch.handed_states)
                return Ending(level, True)
        elif is_last_addition:
            if not _try_addition(
                rows, columns, blocks, levels, anchors, buffers, scratch, level, block, needed, stop
            ):
                return Ending(level, True)
        else:
            _open_child(blocks, levels, level, block)
            _pay(blocks, levels, level, block)
            level += 1
    return Ending(level, False)


@subroutine
def _copy(states: np.ndarray, out: np.ndarray) -> None:
    for block in range(len(states)):
        out[block] = states[block]


@subroutine
def _copy_point(x: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(x)):
        out[j] = x[j]


@subroutine
def _list_columns(blocks: Blocks, states: np.ndarray, also: int, out: np.ndarray) -> int:
    """List and count the columns that are in every set, or whose block is paid or in the state `also`."""
    count = blocks.starts[0]
    for j in range(count):
        out[j] = j
    for block in range(len(states)):
        if states[block] == PAID or states[block] == also:
            for j in range(blocks.starts[block], blocks.starts[block + 1]):
                out[count] = j
                count += 1
    return count


@subroutine
def _bound_level(
    rows: Rows,
    columns: Columns,
    blocks: Blocks,
    levels: Levels,
    anchors: Anchors,
    buffers: Buffers,
    scratch: Scratch,
    level: int,
    needed: float,
    stop: np.ndarray,
) -> bool:
    """Certify a new level, with a new anchor if the inherited one loses too much. False if that fails."""
    used = scratch.used[: _list_columns(blocks, levels.states[level], OPEN, scratch.used)]
    x = levels.points[level]
    slot = levels.slot[level]
    levels.is_certified[level] = True
    needs_anchor = slot == NO_ANCHOR
    if not needs_anchor:
        if columns.is_bounded and not minimize_within_bounds(columns, anchors, slot, used, x, stop):
            return False
        certificate = certify(columns, anchors, slot, buffers, used, x, needed, True)
        levels.bound[level] = max(levels.bound[level], certificate.bound)
        if levels.bound[level] >= needed:
            return True
        is_loose = not certificate.estimate - levels.bound[level] <= blocks.refit_loss
        needs_anchor = is_loose and slot + 1 < len(anchors.loss)

    if needs_anchor:
        slot = max(slot + 1, FIRST_LEVEL_SLOT)
        precision = _ANCHOR_PRECISION * columns.unit
        fit = refit(rows, columns, anchors, slot, buffers, used, x, needed, precision, stop)
        levels.bound[level] = max(levels.bound[level], fit.bound)
        if not fit.is_anchored:
            return fit.bound >= needed
        levels.slot[level] = slot
        _spread_inverse(buffers.inverse, used, levels.inverse[level])
    _score_blocks(blocks, levels, level)
    return True


@subroutine
def _spread_inverse(compact: np.ndarray, used: np.ndarray, inverse: np.ndarray) -> None:
    for place, j in enumerate(used):
        for k in range(inverse.shape[1]):
            inverse[j, k] = 0.0
        for other, k in enumerate(used):
            inverse[j, k] = compact[place, other]


@subroutine
def _score_blocks(blocks: Blocks, levels: Levels, level: int) -> None:
    """The product of what barring and what paying would add. A block's drop is taken as its columns' sum."""
    for block in range(len(blocks.costs)):
        if levels.states[level, block] == OPEN:
            drop = 0.0
            for j in range(blocks.starts[block], blocks.starts[block + 1]):
                drop += levels.points[level, j] ** 2 / abs(levels.inverse[level, j, j])
            levels.scores[level, block] = drop * blocks.stakes[block]


@subroutine
def _next_block(blocks: Blocks, levels: Levels, level: int, takes_unused: bool) -> int:
    """An open block that is too heavy, or else the one of greatest score, or else NO_ITEM."""
    best = NO_ITEM
    best_score = -1.0 if takes_unused else 0.0
    for block in range(len(blocks.costs)):
        if levels.states[level, block] != OPEN:
            continue
        if blocks.weights[block] > levels.room[level]:
            return block
        if not levels.scores[level, block] <= best_score:
            best = block
            best_score = levels.scores[level, block]
    return best


@subroutine(sums=True)
def _open_child(blocks: Blocks, levels: Levels, level: int, block: int) -> None:
    """The level below, without this block."""
    child = level + 1
    levels.bound[child] = levels.bound[level]
    levels.charge[child] = levels.charge[level]
    levels.room[child] = levels.room[level]
    levels.slot[child] = levels.slot[level]
    levels.is_certified[child] = False
    levels.has_paid_anchor[child] = False
    states = levels.states[child]
    x = levels.points[child]
    _copy(levels.states[level], states)
    _copy_point(levels.points[level], x)
    states[block] = BARRED

    source = levels.inverse[level]
    inverse = levels.inverse[child]
    end = blocks.starts[block + 1]
    for dropped in range(blocks.starts[block], end):
        pivot_row = source[dropped]
        _eliminate(x, pivot_row, dropped, x)
        for j in range(dropped + 1, end):
            _eliminate(source[j], pivot_row, dropped, inverse[j])
        for other in range(len(states)):
            if states[other] == OPEN:
                for j in range(blocks.starts[other], blocks.starts[other + 1]):
                    _eliminate(source[j], pivot_row, dropped, inverse[j])
        source = inverse


@subroutine(sums=True)
def _eliminate(row: np.ndarray, pivot_row: np.ndarray, pivot: int, out: np.ndarray) -> None:
    multiple = row[pivot] / pivot_row[pivot]
    for k in range(len(out)):
        out[k] = row[k] - multiple * pivot_row[k]


@subroutine
def _pay(blocks: Blocks, levels: Levels, level: int, block: int) -> None:
    levels.states[level, block] = PAID
    levels.charge[level] += blocks.costs[block]
    levels.room[level] -= blocks.weights[block]
    if levels.room[level] < 0:
        levels.bound[level] = np.inf


@subroutine
def _is_ruled_out(
    rows: Rows,
    columns: Columns,
    anchors: Anchors,
    buffers: Buffers,
    used: np.ndarray,
    x: np.ndarray,
    needed: float,
    stop: np.ndarray,
) -> bool:
    """Whether the least loss on these columns is proven to reach `needed`. The fit starts from x."""
    precision = _LEAF_PRECISION * columns.unit
    return (
        refit(rows, columns, anchors, _LEAF_SLOT, buffers, used, x, needed, precision, stop).bound >= needed
    )


@subroutine
def _try_addition(
    rows: Rows,
    columns: Columns,
    blocks: Blocks,
    levels: Levels,
    anchors: Anchors,
    buffers: Buffers,
    scratch: Scratch,
    level: int,
    block: int,
    needed: float,
    stop: np.ndarray,
) -> bool:
    """Where the budget has room for only one more block, bar this one, and rule out the support that adds it.

    That support is far from the level's anchor, and near to the fit on the paid blocks, which all the
    additions share. False if it is not ruled out; it is then ready to be handed over.
    """
    states = levels.states[level]
    states[block] = BARRED
    needed -= blocks.costs[block]
    if blocks.weights[block] > levels.room[level] or levels.bound[level] >= needed:
        return True
    x = scratch.point
    paid = scratch.used[: _list_columns(blocks, states, PAID, scratch.used)]
    if not levels.has_paid_anchor[level]:
        _copy_point(levels.points[level], x)
        minimize_within_bounds(columns, anchors, levels.slot[level], paid, x, stop)
        precision = _ANCHOR_PRECISION * columns.unit
        fit = refit(rows, columns, anchors, _PAID_SLOT, buffers, paid, x, np.inf, precision, stop)
        levels.has_paid_anchor[level] = fit.is_anchored
        for j in range(len(x)):
            levels.points[level, j] = anchors.centre[_PAID_SLOT, j]

    count = len(paid)
    for j in range(blocks.starts[block], blocks.starts[block + 1]):
        scratch.used[count] = j
        count += 1
    used = scratch.used[:count]
    _copy_point(levels.points[level], x)
    if levels.has_paid_anchor[level]:
        is_solved = minimize_model(columns, anchors, _PAID_SLOT, buffers, used, len(paid), x, stop)
        if (
            is_solved
            and certify(columns, anchors, _PAID_SLOT, buffers, used, x, needed, False).bound >= needed
        ):
            return True
    if _is_ruled_out(rows, columns, anchors, buffers, used, x, needed, stop):
        return True
    for other in range(len(states)):
        scratch.handed_states[other] = PAID if other == block or states[other] == PAID else BARRED
    return False
