"""The steps of the perspective bound that are the same for every loss.

Write the loss as h(x) + Σ d_j x_j², with h convex. At any point, h lies above its tangent, K - 2 t'x. So with
the charge c_j, and gain_j = the greatest 2 t_j y - d_j y² within the entry's bounds, a node costs at least

    K + Σ_paid (c_j - gain_j) + Σ_open min(c_j - gain_j, 0).

A budget adds price · weight_j to each c_j, and takes off price · limit. An open group's cost and weight are
shared out among its members. Every point, price and sharing gives a true bound.

The code adds the paid charges apart, and gives those entries the cost 0. As gain_j >= 0, one sum of
min(cost_j - gain_j, 0) then serves all entries.

An entry's *reduced cost* is cost_j - gain_j. Its size is what deciding the entry the other way would add to
the bound. Where that reaches the cutoff, the entry is fixed.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel, subroutine
from mixsubmod.solvers.search.branch_and_bound import BARRED, NO_ITEM, OPEN, PAID
from mixsubmod.solvers.search.gram import NO_SLOT
from mixsubmod.solvers.search.items import Charges
from mixsubmod.solvers.search.perspective.descent import (
    ENOUGH,
    WorkingSet,
    best_value,
    empty_working_set,
    relaxed_term,
)

MAX_ROUNDS = 60
# In one round, the working set grows by half, but by at least and at most this many entries.
_LEAST_JOINING = 8
_MOST_JOINING = 64

_MOST_SWEEPS = 200
# Shares change between rounds, so with groups the rounds are short. Now and then one reaches an exact step.
_SWEEPS_TO_EXACT_STEP = 3
_LONG_ROUND_EVERY = 4
_SWEEPS_TO_MOVE_PRICE = 4
# Shares have settled once a round moves the bound by less than this share of its distance to the cutoff.
_SETTLED = 0.01
# Shares grow by multiplication, so they are kept above 0: on entering a node, and in each round.
_SHARE_ON_ENTRY = 1e-3
_LEAST_SHARE = 1e-9
# An item that is wholly in use can still be split on, if no other is.
_BEYOND_FULL_USE = 1.001


class Entries(NamedTuple):
    diagonal: np.ndarray  # the curvature of the whole loss along each entry
    separable: np.ndarray  # d
    lower: np.ndarray
    upper: np.ndarray


class Iterate(NamedTuple):
    """A node, and a point of its relaxation. Kernels improve all of it in place."""

    state: np.ndarray
    x: np.ndarray
    shares: np.ndarray  # of its group's cost, for each of `Charges.members`
    use: np.ndarray  # of each item, from 0 to 1


class Scratch(NamedTuple):
    """What one round passes from step to step."""

    costs: np.ndarray  # of each entry if it is open, with its shares of open groups
    weights: np.ndarray  # likewise
    slopes: np.ndarray  # minus half the gradient of the whole loss, which is t - d x
    reduced_costs: np.ndarray
    worth: np.ndarray  # for each of `Charges.members`, its gain over what it pays
    live: np.ndarray  # room to list the entries that are not barred,
    working: np.ndarray  # those that the descent moves,
    active: np.ndarray  # those that are nonzero or have a negative reduced cost,
    ranked: np.ndarray  # and a few of least reduced cost


class Terms(NamedTuple):
    total: float  # the two sums of the bound, without the paid charges
    gap: float  # from the bound up to the relaxation's value at x
    active_count: int


class Fixing(NamedTuple):
    least_rise: float  # the least that a choice which was ruled out adds to the bound
    changes_relaxation: bool


class Outcome(NamedTuple):
    bound: float
    discarded: float  # the least bound of the supports that fixing took out of the node
    loss: float  # at x, with its error added
    price: float
    item: int  # to split on
    wanted_count: int  # how many of `Scratch.ranked` need their rows of Q before the node can go on


def empty_scratch(n: int, member_count: int) -> Scratch:
    return Scratch(
        costs=np.empty(n),
        weights=np.empty(n),
        slopes=np.empty(n),
        reduced_costs=np.empty(n),
        worth=np.empty(member_count),
        live=np.empty(n, dtype=np.int64),
        working=np.empty(n, dtype=np.int64),
        active=np.empty(n, dtype=np.int64),
        ranked=np.empty(_MOST_JOINING, dtype=np.int64),
    )


# Before the descent


@subroutine(sums=True)
def share_out(charges: Charges, node: Iterate, scratch: Scratch, is_first_round: bool) -> tuple[float, float]:
    """Set each entry's cost and weight. Returns the charge that is paid, and the room that is left.

    Invariant: the shares of an open group sum to 1, over its members that are not barred.
    They shift towards the members that are worth most.
    """
    state = node.state
    n = len(node.x)
    paid = 0.0
    room = charges.limit
    # With no branches, these loops over all entries vectorise.
    for item in range(len(state)):
        paid += charges.costs[item] * (state[item] == PAID)
        room -= charges.weights[item] * (state[item] == PAID)
    for j in range(n):
        scratch.costs[j] = charges.costs[j] * (state[j] == OPEN)
        scratch.weights[j] = charges.weights[j] * (state[j] == OPEN)

    for item in range(n, len(state)):
        if state[item] != OPEN:
            continue
        start = charges.starts[item - n]
        end = charges.starts[item - n + 1]
        total = 0.0
        for place in range(start, end):
            if state[charges.members[place]] == BARRED:
                node.shares[place] = 0.0
            elif is_first_round:
                node.shares[place] += _SHARE_ON_ENTRY / (end - start)
            else:
                node.shares[place] = node.shares[place] * scratch.worth[place] + _LEAST_SHARE
            total += node.shares[place]
        for place in range(start, end):
            node.shares[place] /= total
            scratch.costs[charges.members[place]] += charges.costs[item] * node.shares[place]
            scratch.weights[charges.members[place]] += charges.weights[item] * node.shares[place]
    return paid, room


@subroutine
def list_entries(entries: Entries, node: Iterate, scratch: Scratch, joining_count: int) -> tuple[int, int]:
    """List the live entries, and the working ones: the nonzero and the joining. Returns the two counts."""
    live_count = 0
    for j in range(len(node.x)):
        node.use[j] = 0.0
        scratch.live[live_count] = j
        live_count += node.state[j] != BARRED  # a branch here would be mispredicted all the time
    working_count = 0
    for j in range(len(node.x)):
        if node.x[j] == 0:
            continue
        node.x[j] = (
            0.0 if node.state[j] == BARRED else min(max(node.x[j], entries.lower[j]), entries.upper[j])
        )
        if node.x[j] != 0:
            scratch.working[working_count] = j
            working_count += 1
    for j in scratch.ranked[:joining_count]:
        if node.state[j] != BARRED:
            scratch.working[working_count] = j
            working_count += 1
    return live_count, working_count


@kernel
def working_set_of(entries: Entries, node: Iterate, scratch: Scratch, chosen: np.ndarray) -> WorkingSet:
    """All but its Q and its pull, which depend on the loss."""
    working = empty_working_set(len(chosen))
    for i, j in enumerate(chosen):
        working.separable[i] = entries.separable[j]
        working.lower[i] = entries.lower[j]
        working.upper[i] = entries.upper[j]
        working.costs[i] = scratch.costs[j]
        working.weights[i] = scratch.weights[j]
        working.x[i] = node.x[j]
    return working


@subroutine
def sweeps_in_round(charges: Charges, round_number: int) -> int:
    if len(charges.members) == 0:
        return _MOST_SWEEPS
    if charges.limit > 0:
        return _SWEEPS_TO_MOVE_PRICE
    return _SWEEPS_TO_EXACT_STEP if (round_number + 1) % _LONG_ROUND_EVERY == 0 else 1


# After the descent


@subroutine(sums=True)
def sum_terms(entries: Entries, node: Iterate, scratch: Scratch, live: np.ndarray, price: float) -> Terms:
    """Work out the live entries' reduced costs from their slopes, and list the active ones."""
    total = 0.0
    gap = 0.0
    active_count = 0
    for entry in live:
        j = np.uint64(entry)  # which spares numba's test for a negative index
        x = node.x[j]
        d = entries.separable[j]
        tangent_slope = scratch.slopes[j] + d * x
        cost = scratch.costs[j] + price * scratch.weights[j]
        best = best_value(tangent_slope, d, entries.lower[j], entries.upper[j])
        reduced_cost = cost - best * (2.0 * tangent_slope - d * best)
        scratch.reduced_costs[j] = reduced_cost
        if reduced_cost < 0 or x != 0:
            term = min(reduced_cost, 0.0)
            total += term
            gap += relaxed_term(x, node.use[j], cost, d, tangent_slope) - term
            scratch.active[active_count] = entry
            active_count += 1
    return Terms(total, gap, active_count)


@subroutine
def reach(entries: Entries, node: Iterate, scratch: Scratch, j: int) -> float:
    """The largest value of entry j that the bound involves. An error in its slope is multiplied by this."""
    tangent_slope = scratch.slopes[j] + entries.separable[j] * node.x[j]
    best = best_value(tangent_slope, entries.separable[j], entries.lower[j], entries.upper[j])
    return max(abs(node.x[j]), abs(best))


@subroutine
def fix_items(
    entries: Entries,
    charges: Charges,
    node: Iterate,
    scratch: Scratch,
    live: np.ndarray,
    price: float,
    distance: float,
) -> Fixing:
    """Decide each open item for which the other choice would raise the bound by `distance`."""
    least_rise = np.inf
    if len(charges.members):
        least_rise = _fix_groups(entries, charges, node, scratch, price, distance)
    changes_relaxation = least_rise < np.inf
    for entry in live:
        j = np.uint64(entry)
        reduced_cost = scratch.reduced_costs[j]
        if not abs(reduced_cost) >= distance or node.state[j] != OPEN:
            continue
        if reduced_cost > 0:
            node.state[j] = BARRED
            changes_relaxation |= node.x[j] != 0
        elif charges.costs[j] + charges.weights[j] > 0:
            node.state[j] = PAID
            changes_relaxation = True
        else:
            continue
        least_rise = min(least_rise, abs(reduced_cost))
    return Fixing(least_rise, changes_relaxation)


@subroutine(sums=True)
def _fix_groups(
    entries: Entries, charges: Charges, node: Iterate, scratch: Scratch, price: float, distance: float
) -> float:
    """Also sets each open group's use, and its members' worth. Returns the least rise that it ruled out."""
    n = len(node.x)
    least_rise = np.inf
    for item in range(n, len(node.state)):
        if node.state[item] != OPEN:
            continue
        start = charges.starts[item - n]
        end = charges.starts[item - n + 1]
        cost = charges.costs[item] + price * charges.weights[item]
        rise_if_paid = cost
        rise_if_barred = 0.0
        group_use = 0.0
        for place in range(start, end):
            j = charges.members[place]
            if node.state[j] != BARRED:
                term = min(scratch.reduced_costs[j], 0.0)
                rise_if_paid += min(scratch.reduced_costs[j] - cost * node.shares[place], 0.0) - term
                rise_if_barred -= term
            group_use += node.shares[place] * node.use[j]
        node.use[item] = group_use

        # A member's worth is what it would gain at the group's level of use, over what it pays.
        for place in range(start, end):
            j = charges.members[place]
            slope_at_zero = scratch.slopes[j] + entries.diagonal[j] * node.x[j]
            d = entries.separable[j]
            coupled = (entries.diagonal[j] - d) * group_use
            best = best_value(slope_at_zero, d + coupled, entries.lower[j], entries.upper[j])
            gain = best * (2.0 * (slope_at_zero - coupled * best) - d * best)
            paying = scratch.costs[j] + price * scratch.weights[j]
            scratch.worth[place] = gain / paying if paying > 0 else 1.0

        rise = max(rise_if_paid, rise_if_barred)
        if rise >= distance:
            node.state[item] = BARRED if rise_if_paid >= distance else PAID
            least_rise = min(least_rise, rise)
    return least_rise


@subroutine
def is_solved(charges: Charges, gap: float, margin: float, distance: float, change: float) -> bool:
    """Whether more rounds are not worth their work. `change` is how far the last one moved the bound."""
    has_settled = len(charges.members) == 0 or abs(change) < _SETTLED * distance
    return has_settled and gap < max(ENOUGH * distance, margin)


@subroutine
def rank_joining(
    node: Iterate, scratch: Scratch, active: np.ndarray, slots: np.ndarray, working_count: int
) -> tuple[int, float]:
    """Put in `scratch.ranked` the zero entries of most negative reduced cost, of those that have a slot.

    Returns their number, and the least reduced cost of an entry that has none, or 0.
    """
    most = _MOST_JOINING if len(node.shares) else min(max(_LEAST_JOINING, working_count // 2), _MOST_JOINING)
    count = 0
    least_without_slot = 0.0
    for j in active:
        if node.x[j] != 0:
            continue
        if slots[j] == NO_SLOT:
            least_without_slot = min(least_without_slot, scratch.reduced_costs[j])
        else:
            count = insert_ranked(scratch.ranked[:most], count, j, scratch.reduced_costs)
    return count, least_without_slot


@subroutine
def insert_ranked(ranked: np.ndarray, count: int, entry: int, keys: np.ndarray) -> int:
    """Keep in `ranked` the entries of least key, in order. Returns how many it holds."""
    place = count
    while place > 0 and keys[ranked[place - 1]] > keys[entry]:
        if place < len(ranked):
            ranked[place] = ranked[place - 1]
        place -= 1
    if place < len(ranked):
        ranked[place] = entry
    return min(count + 1, len(ranked))


@subroutine
def most_fractional_item(entries: Entries, charges: Charges, node: Iterate, price: float) -> int:
    """The open item of greatest cost · use · (1 - use), or NO_ITEM if none is in use."""
    best_item = NO_ITEM
    best_score = 0.0
    for item in range(len(node.state)):
        use = node.use[item]
        if use <= 0 or node.state[item] != OPEN:
            continue
        score = (charges.costs[item] + price * charges.weights[item]) * use
        if score > 0 and len(charges.members) == 0 and entries.separable[item] == 0:
            score += entries.diagonal[item] * node.x[item] ** 2  # a loose cap makes a large entry look unused
        score *= _BEYOND_FULL_USE - use
        if score > best_score:
            best_item = item
            best_score = score
    return best_item
