"""The perspective relaxation of a node, on a working set (after Hazimeh, Mazumder and Saab).

With Q = R + diag(d) and R semidefinite, x'Rx lies above its tangent at any point x. With t = pull - Rx,

    level - x'Rx + Σ_paid (c_j - gain_j) + Σ_open min(c_j - gain_j, 0),   gain_j = max_y 2 t_j y - d_j y²,

is then a bound, where y keeps to the entry's bounds. A budget adds price · weight to each c_j, and takes
off price · limit. Each group's cost is shared out among its members. Every point, price and sharing
gives a true bound, and each term says what fixing its item the other way would add.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.losses import EPS
from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.search.descent import ENOUGH, best_step, descend
from mixsubmod.solvers.search.items import settle
from mixsubmod.solvers.search.tree import BARRED, OPEN, PAID

_ROUNDS, _SWEEPS, _WANTED = 60, 200, 64


class Relaxed(NamedTuple):
    """The loss, as `Gram` holds it, with its diagonal d and the bounds on x."""

    rows: np.ndarray
    slots: np.ndarray
    last_use: np.ndarray
    diagonal: np.ndarray
    pull: np.ndarray
    sizes: np.ndarray
    level: float
    target_size: float
    d: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Charges(NamedTuple):
    """The groups, costs, weights and limit, as `Items` holds them."""

    starts: np.ndarray
    members: np.ndarray
    costs: np.ndarray
    weights: np.ndarray
    limit: float


@kernel(sums=True)
def relax(
    loss: Relaxed,
    items: Charges,
    state: np.ndarray,
    x: np.ndarray,
    use: np.ndarray,
    shares: np.ndarray,
    price: float,
    cutoff: float,
    stop: np.ndarray,
) -> tuple[float, float, float, float, np.ndarray]:
    """Bound a node. `state`, x and `shares` are improved in place, and `use` gets each item's share in use.

    Returns the bound, the least bound of what was fixed away, the loss at x, the price of the budget, and
    entries whose rows are wanted before this can go on.
    """
    n, grouped, pull, d = len(x), len(shares) > 0, loss.pull, loss.d
    slopes, nets, own, worth = np.empty(n), np.empty(n), np.empty((2, n)), np.empty(len(shares))
    working, ranked, now = (
        np.empty(n, dtype=np.int64),
        np.empty(_WANTED, dtype=np.int64),
        loss.last_use[-1] + 1,
    )
    best, discarded, last, value, joining, loss.last_use[-1] = -np.inf, np.inf, -np.inf, np.inf, 0, now
    for turn in range(_ROUNDS):
        if not settle(items.starts, items.members, items.weights, items.limit, state):
            return np.inf, discarded, value, price, ranked[:0]
        base, room = _share_out(items, state, shares, worth, own, turn == 0)
        base, size, price = base + loss.level, 0, price if room > 0 else 0.0
        for j in range(n):
            x[j] = min(max(x[j], loss.lower[j]), loss.upper[j]) if state[j] != BARRED else 0.0
            working[size], size, slopes[j], use[j] = j, size + (x[j] != 0), pull[j], 0.0
        for j in ranked[:joining]:
            working[size], size = j, size + (state[j] != BARRED)

        Q, entries, pulls, values = (
            np.empty((size, size)),
            np.empty((5, size)),
            np.empty(size),
            np.empty(size),
        )
        for i, j in enumerate(working[:size]):
            row, loss.last_use[loss.slots[j]], pulls[i], values[i] = (
                loss.rows[loss.slots[j]],
                now,
                pull[j],
                x[j],
            )
            for k in range(size):
                Q[i, k] = row[working[k]]
            entries[0, i], entries[1, i], entries[2, i] = d[j], loss.lower[j], loss.upper[j]
            entries[3, i], entries[4, i] = own[0, j], own[1, j]
        sweeps = (4 if items.limit else 1 if turn % 4 < 3 else 3) if grouped else _SWEEPS
        price, in_use = descend(Q, pulls, entries, values, price, room, cutoff - base, sweeps, stop)
        for i, j in enumerate(working[:size]):
            x[j], use[j], row, moved = values[i], in_use[i], loss.rows[loss.slots[j]], values[i]
            for k in range(n if moved else 0):
                slopes[k] -= row[k] * moved

        bound, gap, value, count = base - price * room, 0.0, loss.level, 0
        spread, original, linear = np.sqrt(loss.level), loss.target_size, price * room + base
        for j in range(n):
            tangent, cost = slopes[j] + d[j] * x[j], own[0, j] + price * own[1, j]
            step = best_step(tangent, d[j], loss.lower[j], loss.upper[j])
            nets[j] = cost - step * (2.0 * tangent - d[j] * step) if state[j] != BARRED else np.inf
            if nets[j] < 0 or x[j] != 0:
                bound, gap = bound + x[j] * (tangent - pull[j]) + min(nets[j], 0.0), gap - min(nets[j], 0.0)
                value -= x[j] * (slopes[j] + pull[j])
                if use[j] > 0:
                    gap += use[j] * cost + x[j] * (d[j] * x[j] / use[j] - 2.0 * tangent)
                reach = max(abs(x[j]), abs(step))
                spread, original = (
                    spread + np.sqrt(loss.diagonal[j]) * reach,
                    original + loss.sizes[j] * reach,
                )
                linear += abs(pull[j]) * reach
        margin = 4.0 * EPS * (spread * original + linear)
        bound, value, best = bound - margin, value + margin, max(best, bound - margin)
        if best >= cutoff or stop[0]:
            break

        distance = cutoff - bound
        rise = _judge_groups(loss, items, state, x, use, slopes, nets, shares, worth, own, price, distance)
        fixed, joining, unknown = rise < np.inf, 0, 0.0
        for j in range(n):
            if (
                state[j] == OPEN
                and abs(nets[j]) >= distance
                and (nets[j] > 0 or items.costs[j] + items.weights[j] > 0)
            ):
                state[j], rise = BARRED if nets[j] > 0 else PAID, min(rise, abs(nets[j]))
                fixed |= x[j] != 0 or nets[j] < 0
            if nets[j] < 0 and x[j] == 0:
                if loss.slots[j] >= 0:
                    joining = _rank(
                        ranked[: min(max(8, size // 2) + _WANTED * grouped, _WANTED)], joining, j, nets
                    )
                else:
                    unknown -= nets[j]
        discarded = min(discarded, bound + rise)
        stalled = not grouped or abs(bound - last) < 0.01 * distance
        if not fixed and stalled and gap < max(ENOUGH * distance, margin):
            break
        if unknown > max(0.5 * gap, 0.0):
            for j in range(n):
                if loss.slots[j] < 0 and state[j] != BARRED:
                    count = _rank(ranked, count, j, nets)
            return best, discarded, value, price, ranked[:count]
        last = bound
    feasible = settle(items.starts, items.members, items.weights, items.limit, state)
    return best if feasible else np.inf, discarded, value, price, ranked[:0]


@kernel
def _rank(ranked: np.ndarray, count: int, entry: int, keys: np.ndarray) -> int:
    """Keep in `ranked` the entries of least key, in order. Returns how many it holds."""
    place = count
    while place and keys[ranked[place - 1]] > keys[entry]:
        if place < len(ranked):
            ranked[place] = ranked[place - 1]
        place -= 1
    if place < len(ranked):
        ranked[place] = entry
    return min(count + 1, len(ranked))


@kernel(sums=True)
def _share_out(
    items: Charges, state: np.ndarray, shares: np.ndarray, worth: np.ndarray, own: np.ndarray, first: bool
) -> tuple[float, float]:
    """Fill `own` with each entry's cost and weight, its shares of open groups included.

    Shares shift towards the members that are worth most. Returns the charge paid, and the room left.
    """
    n, paid, room = own.shape[1], 0.0, items.limit
    for item in range(len(state)):
        paid += items.costs[item] * (state[item] == PAID)
        room -= items.weights[item] * (state[item] == PAID)
    for j in range(n):
        own[0, j], own[1, j] = items.costs[j] * (state[j] == OPEN), items.weights[j] * (state[j] == OPEN)
    for group in range(len(state) - n):
        start, end, total = items.starts[group], items.starts[group + 1] * (state[n + group] == OPEN), 0.0
        for place in range(start, end):
            grown = shares[place] + 1e-3 / (end - start) if first else shares[place] * worth[place] + 1e-9
            shares[place] = 0.0 if state[items.members[place]] == BARRED else grown
            total += shares[place]
        for place in range(start, end):
            shares[place] /= total
            own[0, items.members[place]] += items.costs[n + group] * shares[place]
            own[1, items.members[place]] += items.weights[n + group] * shares[place]
    return paid, room


@kernel(sums=True)
def _judge_groups(
    loss: Relaxed,
    items: Charges,
    state: np.ndarray,
    x: np.ndarray,
    use: np.ndarray,
    slopes: np.ndarray,
    nets: np.ndarray,
    shares: np.ndarray,
    worth: np.ndarray,
    own: np.ndarray,
    price: float,
    distance: float,
) -> float:
    """Work out each open group's use and its members' worth, and fix it if one choice adds `distance`.

    Returns the least that a choice so ruled out adds to the bound.
    """
    n, least = len(x), np.inf
    for group in range(len(state) - n):
        item, start, end = n + group, items.starts[group], items.starts[group + 1]
        if state[item] != OPEN:
            continue
        cost, if_barred, use[item] = items.costs[item] + price * items.weights[item], 0.0, 0.0
        if_paid = cost
        for place in range(start, end):
            net = nets[items.members[place]]
            if_paid += min(net - cost * shares[place], 0.0) - min(net, 0.0)
            if_barred -= min(net, 0.0)
            use[item] += shares[place] * use[items.members[place]]
        for place in range(start, end):  # what the member gains at the group's level of use, for its price
            j = items.members[place]
            pull, rest = slopes[j] + loss.diagonal[j] * x[j], (loss.diagonal[j] - loss.d[j]) * use[item]
            step, paying = (
                best_step(pull, loss.d[j] + rest, loss.lower[j], loss.upper[j]),
                own[0, j] + price * own[1, j],
            )
            worth[place] = step * (2.0 * (pull - rest * step) - loss.d[j] * step) / paying if paying else 1.0
        if max(if_paid, if_barred) >= distance:
            state[item], least = BARRED if if_paid >= distance else PAID, min(least, max(if_paid, if_barred))
    return least
