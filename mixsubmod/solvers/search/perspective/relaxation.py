"""The perspective bound of a node, for a quadratic loss level - 2 pull'x + x'Qx with Q = R + diag(d).

In the terms of `terms.py`, the tangent at x has t = pull - Rx and K = level - x'Rx.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import kernel, subroutine
from mixsubmod.solvers.search.branch_and_bound import BARRED, NO_ITEM
from mixsubmod.solvers.search.gram import NO_SLOT, StoredRows
from mixsubmod.solvers.search.items import Charges, settle
from mixsubmod.solvers.search.perspective import subtree, terms
from mixsubmod.solvers.search.perspective.descent import WorkingSet, descend
from mixsubmod.solvers.search.perspective.terms import MAX_ROUNDS, Entries, Iterate, Outcome, Scratch

_COARSE_EPS = float(np.finfo(np.float32).eps)
# The roundings in each term of the bound.
_ROUNDINGS = 4.0
# A loop over a whole row vectorises, so it is the quicker one while one entry in this many is live.
_MOSTLY_BARRED = 6


class QuadraticLoss(NamedTuple):
    """The loss, as `Gram` holds it."""

    rows: StoredRows
    pull: np.ndarray  # minus half the linear term: D'b for least squares
    level: float  # the loss at x = 0, with the eliminated entries fitted
    sizes: np.ndarray  # ‖D_j‖, before any elimination
    target_size: float  # ‖b‖, likewise


class _LossTerms(NamedTuple):
    constant: float  # K
    loss: float  # at x
    margin: float  # a bound on the rounding error in that loss, and in the node's bound


@kernel(sums=True, allocates=False)
def relax(
    loss: QuadraticLoss,
    entries: Entries,
    charges: Charges,
    node: Iterate,
    scratch: Scratch,
    price: float,
    cutoff: float,
    stop: np.ndarray,
) -> Outcome:
    """Each round descends on the working set, takes the bound at that point, and fixes what it can.

    Invariant: each support of the node as it was given either lies in the node as it is now and costs at
    least `best_bound`, or costs at least `discarded`. Every nonzero entry of x has its row of Q.
    """
    best_bound = -np.inf
    last_bound = -np.inf
    discarded = np.inf
    loss_at_x = np.inf
    joining_count = 0
    wanted_count = 0
    loss.rows.time[0] += 1
    for round_number in range(MAX_ROUNDS):
        if not settle(charges, node.state):
            break
        paid, room = terms.share_out(charges, node, scratch, round_number == 0)
        if room <= 0:
            price = 0.0
        live_count, working_count = terms.list_entries(entries, node, scratch, joining_count)
        live = scratch.live[:live_count]
        chosen = scratch.working[:working_count]

        sweeps = terms.sweeps_in_round(charges, round_number)
        price = _descend_on(loss, entries, node, scratch, chosen, price, room, cutoff - paid, sweeps, stop)
        _work_out_slopes(loss, node.x, chosen, live, scratch.slopes)

        sums = terms.sum_terms(entries, node, scratch, live, price)
        active = scratch.active[: sums.active_count]
        of_loss = _loss_terms(loss, entries, node, scratch, active, paid + price * room)
        bound = of_loss.constant + paid - price * room + sums.total - of_loss.margin
        best_bound = max(best_bound, bound)
        loss_at_x = of_loss.loss + of_loss.margin
        if best_bound >= cutoff or stop[0]:
            break

        distance = cutoff - bound
        fixing = terms.fix_items(entries, charges, node, scratch, live, price, distance)
        discarded = min(discarded, bound + fixing.least_rise)
        is_solved = terms.is_solved(charges, sums.gap, of_loss.margin, distance, bound - last_bound)
        if is_solved and not fixing.changes_relaxation:
            break
        last_bound = bound

        joining_count, least_without_row = terms.rank_joining(
            node, scratch, active, loss.rows.slots, len(chosen)
        )
        if _needs_rows(scratch, joining_count, least_without_row, round_number):
            wanted_count = _rank_missing_rows(loss.rows.slots, node.state, scratch, live)
            break

    if not settle(charges, node.state):
        best_bound = np.inf
    item = NO_ITEM
    if best_bound < cutoff:
        item = terms.most_fractional_item(entries, charges, node, price)
    return Outcome(best_bound, discarded, loss_at_x, price, item, wanted_count)


@kernel
def explore(
    loss: QuadraticLoss,
    entries: Entries,
    charges: Charges,
    stack: subtree.Stack,
    scratch: Scratch,
    cutoff: float,
    most_nodes: int,
    stop: np.ndarray,
) -> subtree.Progress:
    """The search of `subtree.py`, on this relaxation."""
    progress = subtree.first_progress()
    while subtree.can_go_on(stack, progress, most_nodes) and not stop[0]:
        top = progress.height - 1
        node = Iterate(stack.states[top], stack.points[top], stack.shares[top], stack.use)
        outcome = relax(loss, entries, charges, node, scratch, stack.prices[top], cutoff, stop)
        progress = subtree.close_or_split(stack, progress, outcome, cutoff)
    return progress


@kernel
def _descend_on(
    loss: QuadraticLoss,
    entries: Entries,
    node: Iterate,
    scratch: Scratch,
    chosen: np.ndarray,
    price: float,
    room: float,
    cutoff: float,
    sweeps: int,
    stop: np.ndarray,
) -> float:
    """Improve the node's point and uses on the chosen entries. Returns the new price."""
    working = terms.working_set_of(entries, node, scratch, chosen)
    _copy_block(loss, chosen, working)
    price = descend(working, price, room, cutoff - loss.level, sweeps, stop)
    for i, j in enumerate(chosen):
        node.x[j] = working.x[i]
        node.use[j] = working.use[i]
    return price


@subroutine
def _copy_block(loss: QuadraticLoss, chosen: np.ndarray, working: WorkingSet) -> None:
    rows = loss.rows
    for i, j in enumerate(chosen):
        slot = rows.slots[j]
        rows.last_use[slot] = rows.time[0]
        working.pull[i] = loss.pull[j]
        if len(rows.coarse):
            for k in range(len(chosen)):
                working.Q[i, k] = rows.coarse[slot, np.uint64(chosen[k])]
        else:
            for k in range(len(chosen)):
                working.Q[i, k] = rows.fine[slot, np.uint64(chosen[k])]


@subroutine(sums=True)
def _work_out_slopes(
    loss: QuadraticLoss, x: np.ndarray, chosen: np.ndarray, live: np.ndarray, slopes: np.ndarray
) -> None:
    """slopes = pull - Qx, at least on the live entries."""
    rows = loss.rows
    for k in range(len(slopes)):
        slopes[k] = loss.pull[k]
    for j in chosen:
        if x[j] == 0:
            continue
        if len(rows.coarse):
            _subtract_row(slopes, x[j], rows.coarse[rows.slots[j]], live)
        else:
            _subtract_row(slopes, x[j], rows.fine[rows.slots[j]], live)


@subroutine(sums=True)
def _subtract_row(slopes: np.ndarray, factor: float, row: np.ndarray, live: np.ndarray) -> None:
    if _MOSTLY_BARRED * len(live) > len(row):
        for k in range(len(row)):
            slopes[k] -= factor * row[k]
    else:
        for entry in live:
            j = np.uint64(entry)  # which spares numba's test for a negative index
            slopes[j] -= factor * row[j]


@subroutine(sums=True)
def _loss_terms(
    loss: QuadraticLoss, entries: Entries, node: Iterate, scratch: Scratch, active: np.ndarray, charges: float
) -> _LossTerms:
    """K, the loss at x, and the margin.

    Each of Q_jk, pull_j and the level is a product of two vectors, and is off by a few roundings of one's
    norm after the elimination times the other's before it. Entry j's factor is at most reach_j, so

        error <= roundings · (√level + Σ √Q_jj reach_j) · (target_size + Σ sizes_j reach_j),

    plus the roundings of the sum's own terms, and those of rows that are kept in single precision.
    """
    constant = loss.level
    value = loss.level
    size = 0.0
    original_size = loss.target_size
    linear_size = charges + loss.level
    for j in active:
        x = node.x[j]
        constant += x * (scratch.slopes[j] + entries.separable[j] * x - loss.pull[j])
        value -= x * (scratch.slopes[j] + loss.pull[j])
        reach = terms.reach(entries, node, scratch, j)
        size += np.sqrt(entries.diagonal[j]) * reach
        original_size += loss.sizes[j] * reach
        linear_size += abs(loss.pull[j]) * reach
    margin = _ROUNDINGS * EPS * ((size + np.sqrt(loss.level)) * original_size + linear_size)
    if len(loss.rows.coarse):
        margin += 2.0 * _COARSE_EPS * size**2
    return _LossTerms(constant, value, margin)


@subroutine
def _needs_rows(scratch: Scratch, joining_count: int, least_without_row: float, round_number: int) -> bool:
    """A pass over D is slow, so the entries that have rows get two rounds before a better one is fetched."""
    if least_without_row >= 0:
        return False
    if joining_count == 0:
        return True
    return round_number >= 2 and least_without_row < scratch.reduced_costs[scratch.ranked[0]]


@subroutine
def _rank_missing_rows(slots: np.ndarray, state: np.ndarray, scratch: Scratch, live: np.ndarray) -> int:
    count = 0
    for j in live:
        if slots[j] == NO_SLOT and state[j] != BARRED:
            count = terms.insert_ranked(scratch.ranked, count, j, scratch.reduced_costs)
    return count
