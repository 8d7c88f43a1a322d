"""The perspective relaxation of a node, on a working set (after Hazimeh, Mazumder and Saab).

With Q = R + diag(d) and R semidefinite, x'Rx lies above its tangent at any point x. With t = pull - Rx,

    level - x'Rx + Σ_paid (c_j - gain_j) + Σ_open min(c_j - gain_j, 0),   gain_j = max_y 2 t_j y - d_j y²,

is then a bound, where y keeps to the entry's bounds. A budget adds price · weight to each c_j, and takes
off price · limit. Each group's cost is shared out among its members. Every point, price and sharing
gives a true bound, and each term says what fixing its item the other way would add.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.search.descent import ENOUGH, best_step, descend
from mixsubmod.solvers.search.items import settle
from mixsubmod.solvers.search.tree import BARRED, OPEN, PAID

_ROUNDS, _SWEEPS, _WANTED = 60, 200, 64
_COARSE_EPS = float(np.finfo(np.float32).eps)


class Relaxed(NamedTuple):
    """The loss, as `Gram` holds it, with its diagonal d and the bounds on x."""

    rows: np.ndarray
    coarse_rows: np.ndarray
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
) -> tuple[float, float, float, float, int, np.ndarray]:
    """Bound a node. `state`, x and `shares` are improved in place, and `use` gets each item's share in use.

    Returns the bound, the least bound of what was fixed away, the loss at x, the price of the budget, the
    item to split on (or -1), and entries whose rows are wanted before this can go on.
    """
    starts, members, costs, weights, limit = items
    _, coarse_rows, slots, last_use, diagonal, pull, sizes, level, target_size, d, lower, upper = loss
    n, grouped, slopes, nets = len(x), len(shares) > 0, np.empty(len(x)), np.empty(len(x))
    own, worth, ranked = np.empty((2, n)), np.empty(len(shares)), np.empty(_WANTED, dtype=np.int64)
    best, discarded, last, value, joining, wanted = -np.inf, np.inf, -np.inf, np.inf, 0, 0
    living, working = np.empty(n, dtype=np.int64), np.empty(n + 1, dtype=np.int64)
    last_use[-1], live = last_use[-1] + 1, living[:0]
    for turn in range(_ROUNDS):
        if not settle(starts, members, weights, limit, state):
            break
        base, room = _share_out(items, state, shares, worth, own, turn == 0)
        base, size, count, price = base + level, 0, 0, price if room > 0 else 0.0
        for j in range(n):
            living[count], count, use[j] = j, count + (state[j] != BARRED), 0.0
            if x[j] != 0:
                x[j] = min(max(x[j], lower[j]), upper[j]) if state[j] != BARRED else 0.0
                working[size], size = j, size + (x[j] != 0)
        for j in ranked[:joining]:
            working[size], size = j, size + (state[j] != BARRED)
        sweeps, live = (4 if limit else 1 if turn % 4 < 3 else 3) if grouped else _SWEEPS, living[:count]
        price = _improve(
            loss, own, working[:size], live, x, use, slopes, price, room, cutoff - base, sweeps, stop
        )

        bound, gap, value = base - price * room, 0.0, level
        spread, original, linear = 0.0, target_size, price * room + base
        for j in live:
            tangent, cost = slopes[j] + d[j] * x[j], own[0, j] + price * own[1, j]
            step = best_step(tangent, d[j], lower[j], upper[j])
            nets[j] = cost - step * (2.0 * tangent - d[j] * step)
            if nets[j] < 0 or x[j] != 0:
                bound, gap = bound + x[j] * (tangent - pull[j]) + min(nets[j], 0.0), gap - min(nets[j], 0.0)
                value -= x[j] * (slopes[j] + pull[j])
                if use[j] > 0:
                    gap += use[j] * cost + x[j] * (d[j] * x[j] / use[j] - 2.0 * tangent)
                reach = max(abs(x[j]), abs(step))
                spread, original = spread + np.sqrt(diagonal[j]) * reach, original + sizes[j] * reach
                linear += abs(pull[j]) * reach
        margin = 4.0 * EPS * ((spread + np.sqrt(level)) * original + linear)
        margin += 2.0 * _COARSE_EPS * spread**2 * (len(coarse_rows) > 0)
        bound, value, best = bound - margin, value + margin, max(best, bound - margin)
        if best >= cutoff or stop[0]:
            break

        distance = cutoff - bound
        rise = _judge_groups(loss, items, state, x, use, slopes, nets, shares, worth, own, price, distance)
        fixed, joining, unknown = rise < np.inf, 0, 0.0
        joiners = ranked[: min(max(8, size // 2) + _WANTED * grouped, _WANTED)]
        for j in live:
            if abs(nets[j]) >= distance and state[j] == OPEN and (nets[j] > 0 or costs[j] + weights[j] > 0):
                state[j], rise = BARRED if nets[j] > 0 else PAID, min(rise, abs(nets[j]))
                fixed |= x[j] != 0 or nets[j] < 0
            if nets[j] < 0 and x[j] == 0:
                if slots[j] >= 0:
                    joining = _rank(joiners, joining, j, nets)
                else:
                    unknown = min(unknown, nets[j])
        discarded, stalled = min(discarded, bound + rise), not grouped or abs(bound - last) < 0.01 * distance
        if not fixed and stalled and gap < max(ENOUGH * distance, margin):
            break
        if unknown < 0 and (not joining or (turn > 1 and unknown < nets[ranked[0]])):
            for j in live:
                wanted = _rank(ranked, wanted, j, nets) if slots[j] < 0 and state[j] != BARRED else wanted
            break
        last = bound
    if not settle(starts, members, weights, limit, state):
        best = np.inf
    item, top = -1, 0.0
    for other in range(len(state) if best < cutoff else 0):  # the dearest of those that are half in use
        score = (costs[other] + price * weights[other]) * use[other]
        if score > 0 and other < n and not grouped and d[other] == 0:
            score += diagonal[other] * x[other] ** 2  # a loose cap makes a large entry look little used
        score *= 1.001 - use[other]
        if score > top and state[other] == OPEN:
            item, top = other, score
    return best, discarded, value, price, item, ranked[:wanted]


@kernel(sums=True)
def _improve(
    loss: Relaxed,
    own: np.ndarray,
    working: np.ndarray,
    live: np.ndarray,
    x: np.ndarray,
    use: np.ndarray,
    slopes: np.ndarray,
    price: float,
    room: float,
    cutoff: float,
    sweeps: int,
    stop: np.ndarray,
) -> float:
    """Descend on the working set, and then work out the slopes of all live entries. Returns the price."""
    rows, coarse_rows, slots, size, n = loss.rows, loss.coarse_rows, loss.slots, len(working), len(x)
    Q, entries, pulls, values = np.empty((size, size)), np.empty((5, size)), np.empty(size), np.empty(size)
    for i, j in enumerate(working):
        loss.last_use[slots[j]], pulls[i], values[i] = loss.last_use[-1], loss.pull[j], x[j]
        for k in range(size):
            Q[i, k] = coarse_rows[slots[j], working[k]] if len(coarse_rows) else rows[slots[j], working[k]]
        entries[0, i], entries[1, i], entries[2, i] = loss.d[j], loss.lower[j], loss.upper[j]
        entries[3, i], entries[4, i] = own[0, j], own[1, j]
    price, in_use = descend(Q, pulls, entries, values, price, room, cutoff, sweeps, stop)
    for k in range(n):
        slopes[k] = loss.pull[k]
    for i, j in enumerate(working):
        x[j], use[j] = values[i], in_use[i]
        if len(coarse_rows):
            _subtract(slopes, values[i], coarse_rows[slots[j]], live)
        else:
            _subtract(slopes, values[i], rows[slots[j]], live)
    return price


@kernel(sums=True, inline=True)
def _subtract(slopes: np.ndarray, value: float, row: np.ndarray, live: np.ndarray) -> None:
    if value and 6 * len(live) > len(row):  # a whole row vectorises
        for k in range(len(row)):
            slopes[k] -= value * row[k]
    elif value:
        for k in live:
            slopes[np.uint64(k)] -= value * row[np.uint64(k)]


@kernel
def explore(
    loss: Relaxed,
    items: Charges,
    states: np.ndarray,
    points: np.ndarray,
    shares: np.ndarray,
    numbers: np.ndarray,
    cutoff: float,
    nodes: int,
    stop: np.ndarray,
) -> tuple[int, int, float]:
    """Search depth first from a stack of two nodes. `numbers` holds each one's bound and price.

    It stops at a node that needs a fit or more rows. Returns the stack's height, the nodes visited, and the
    least bound of those that were closed.
    """
    top, closed, use = 1, np.inf, np.zeros(states.shape[1])
    for visited in range(nodes):
        if top < 0 or top + 1 == len(states) or stop[0]:
            return top + 1, visited, closed
        bound, discarded, _, price, item, wanted = relax(
            loss, items, states[top], points[top], use, shares[top], numbers[top, 1], cutoff, stop
        )
        numbers[top, 0], numbers[top, 1], closed = max(numbers[top, 0], bound), price, min(closed, discarded)
        if bound >= cutoff:
            top, closed = top - 1, min(closed, bound)
        elif item < 0 or len(wanted):
            return top + 1, visited, closed
        else:
            for k in range(states.shape[1]):
                states[top + 1, k] = states[top, k]
            for stack in (points, shares, numbers):
                for k in range(stack.shape[1]):
                    stack[top + 1, k] = stack[top, k]
            states[top, item], states[top + 1, item], top = BARRED, PAID, top + 1
    return top + 1, nodes, closed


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
            net = nets[items.members[place]] if state[items.members[place]] != BARRED else np.inf
            if_paid += min(net - cost * shares[place], 0.0) - min(net, 0.0)
            if_barred -= min(net, 0.0)
            use[item] += shares[place] * use[items.members[place]]
        for place in range(start, end):  # what the member gains at the group's level of use, for its price
            j = items.members[place]
            pull, rest = slopes[j] + loss.diagonal[j] * x[j], (loss.diagonal[j] - loss.d[j]) * use[item]
            step = best_step(pull, loss.d[j] + rest, loss.lower[j], loss.upper[j])
            paying = own[0, j] + price * own[1, j]
            worth[place] = step * (2.0 * (pull - rest * step) - loss.d[j] * step) / paying if paying else 1.0
        if max(if_paid, if_barred) >= distance:
            state[item], least = BARRED if if_paid >= distance else PAID, min(least, max(if_paid, if_barred))
    return least
