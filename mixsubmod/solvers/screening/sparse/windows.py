"""Decide entries by solving a small neighbourhood, a window, exactly.

With no positive coupling and a charge for each entry, a window's optimum rises with the entries around
it. So what rises with those at their low bounds rises in the true optimum, and what stays down with them
at their high bounds stays down. A window that holds a whole component solves it.
"""

import numpy as np

from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.screening.sparse.graph import EPS, Graph, disturb, is_open, row
from mixsubmod.solvers.screening.sparse.least_norm import REFUSED, TAKEN, TIED, UNKNOWN, minimize
from mixsubmod.solvers.screening.sparse.rules import settle
from mixsubmod.solvers.screening.sparse.walk import CAP, CEILING, PIVOTS, SLOPE, STEPS_LEFT, X

_NEVER_AGAIN = 127
_PRIME = 2_147_483_647


@kernel
def decide_by_windows(
    g: Graph,
    first: int,
    last: int,
    budget: int,
    reach: int,
    sizes: np.ndarray,
    allowance: float,
    stop: np.ndarray,
) -> tuple[int, float]:
    """Put each open entry of [first, last) in a window of each size. Returns the work and the slack.

    Windows may `reach` past that range. The smallest window that is due always goes first, so that a
    decision spreads by the cheapest means.
    """
    begin, end, levels = max(first - reach, 0), min(last + reach, len(g.p)), len(sizes)
    woken, places = np.empty(end - begin, np.int64), np.zeros(end - begin, np.int32)
    due, counts = np.empty((levels + 1, last - first), np.int32), np.zeros(levels + 1, np.int64)
    listed, found = np.zeros(last - first, np.int32), 0

    def note(j: int) -> None:
        level = g.tried[j]
        if level < levels and first <= j < last and not listed[j - first] >> level & 1:
            due[level, counts[level]], counts[level] = j - first, counts[level] + 1
            listed[j - first] |= 1 << level

    for j in range(first, last):
        woken[found] = j
        found += is_open(g, j)
    for i in range(found):  # scattered seeds make windows that overlap less
        note(woken[i * _PRIME % found])
    work, slack, next_settle, level, changed = 0, 0.0, 0, 0, True
    while work < budget and not stop[0]:
        if changed and (work >= next_settle or not counts[level]):
            # Passes that converge slowly must leave most of the budget to the windows.
            spent, found = settle(g, begin, end, budget // 4, woken)
            work, changed, next_settle = work + spent, False, work + 2 * spent
            for j in woken[:found]:
                note(j)
        level = 0
        while level < levels and not counts[level]:
            level += 1
        if level == levels:
            break
        counts[level] -= 1
        seed = first + due[level, counts[level]]
        listed[seed - first] ^= 1 << level
        if g.tried[seed] != level or not is_open(g, seed):
            continue
        window, distance, kept = _surround(g, seed, sizes[level], places, begin)
        block, slopes, error, enclosed = _gather(g, window, places, begin)
        if _eliminate(block, slopes, distance):
            slack += _decide(g, window, kept, block, slopes, error, enclosed, allowance, stop)
        work += 50 * len(window) + len(window) ** 2 // 4 + len(kept) ** 2 * (20 + len(kept) // 4)
        for j in window:
            places[j - begin] = 0
        hopeless = enclosed
        for i in kept:
            hopeless &= g.tried[window[i]] >= 0
        for i in kept:
            j = window[i]
            if g.tried[j] < 0:  # just decided
                disturb(g, j)
                changed = True
            g.tried[j] = _NEVER_AGAIN if hopeless else max(g.tried[j], level + 1 - enclosed)
            note(j)
    return work, slack


@kernel
def _surround(
    g: Graph, seed: int, size: int, places: np.ndarray, begin: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Breadth first, up to `size` entries to keep, and the interior ones near them, to eliminate.

    Returns the entries, how far each is from a kept one, and where the kept ones are.
    """
    depth = int(0.5 * np.sqrt(size))
    room = min(size * (2 + 2 * depth), 3 * size + 1500)
    window, distance, kept = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(size, np.int64)
    window[0], distance[0], kept[0], places[seed - begin] = seed, 0, 0, 1
    head, count, held = 0, 1, 1
    while head < count:
        for place in row(g, window[head]):
            k = g.columns[place]
            if (
                count == room
                or not 0 <= k - begin < len(places)
                or places[k - begin]
                or g.low[k] == g.high[k]
            ):
                continue
            interior = g.inside[k] and g.lower[k] < g.low[k] and g.high[k] < g.upper[k]
            # A hub would make each of its many small windows slow.
            if (distance[head] < depth if interior else held < size) and len(row(g, k)) <= 20 * size:
                window[count], distance[count] = k, distance[head] + 1 if interior else 0
                if not interior:
                    kept[held], held = count, held + 1
                places[k - begin] = count = count + 1
        head += 1
    return window[:count], distance[:count], kept[:held]


@kernel
def _gather(
    g: Graph, window: np.ndarray, places: np.ndarray, begin: int
) -> tuple[np.ndarray, np.ndarray, float, bool]:
    """The window's block of Q, and -p/2 - Qx at `low` with the rest at either end.

    Also a bound on the rounding error of its values, and whether the two ends are the same.
    """
    n, error, enclosed = len(window), 0.0, True
    block, slopes = np.zeros((n, n)), np.empty((2, n))
    for i, j in enumerate(window):
        slope, spread, size = -0.5 * g.p[j], 0.0, abs(g.p[j])
        for place in row(g, j):
            k, value = g.columns[place], g.values[place]
            slope, size = slope - value * g.low[k], size + abs(value) * max(g.high[k], -g.low[k])
            if 0 <= k - begin < len(places) and places[k - begin]:
                block[i, places[k - begin] - 1] = value
            else:
                spread -= value * (g.high[k] - g.low[k])
        slopes[0, i], slopes[1, i], enclosed = slope, slope + spread, enclosed and spread == 0
        error += EPS * (16 + len(row(g, j))) * size * (g.high[j] - g.low[j])
    return block, slopes, error, enclosed


@kernel
def _eliminate(block: np.ndarray, slopes: np.ndarray, distance: np.ndarray) -> bool:
    """Eliminate the interior entries in place, by minimum degree. False if a pivot is lost to rounding."""
    n = len(block)
    degree, linked, waiting = np.zeros(n, np.int64), np.empty(n + 1, np.uint64), np.empty(n, np.uint64)
    left = 0
    for i in range(n):
        if distance[i]:
            waiting[left], left = i, left + 1
            for k in range(n):
                degree[i] += block[i, k] != 0
    while left:
        best, least = 0, n + 1
        for i in range(left):
            if degree[waiting[i]] <= least:
                best, least = i, degree[waiting[i]]
        j, left = waiting[best], left - 1
        waiting[best], pivot, count = waiting[left], block[j, j], 0
        if not pivot > 0:
            return False
        block[j, j] = 0.0
        for k in range(n):
            linked[count] = k
            count += block[j, k] != 0
        for a in range(count):
            i, filled = linked[a], -1
            share, block[i, j] = block[j, i] / pivot, 0.0
            for b in range(count):
                k = linked[b]
                filled += block[i, k] == 0
                block[i, k] -= share * block[j, k]
            degree[i] += filled
            slopes[0, i] -= share * slopes[0, j]
            slopes[1, i] -= share * slopes[1, j]
    return True


@kernel
def _decide(
    g: Graph,
    window: np.ndarray,
    kept: np.ndarray,
    block: np.ndarray,
    slopes: np.ndarray,
    error: float,
    enclosed: bool,
    allowance: float,
    stop: np.ndarray,
) -> float:
    """Solve the window at both ends, and mark what that decides with `tried` = -1. Returns the slack."""
    n, count = len(kept), 0
    Q, start, units = np.empty((n, n)), np.zeros((PIVOTS, n)), np.empty(n)
    steps, costs = np.empty(2 * n, np.int64), np.empty(2 * n)
    for a, i in enumerate(kept):
        if not block[i, i] > 0:
            return 0.0
        j, units[a] = window[i], np.sqrt(block[i, i])
        start[X, a] = g.low[j] * units[a]
        start[CAP, a] = g.upper[j] * units[a] if g.high[j] >= g.upper[j] else np.inf
        start[CEILING, a] = start[CAP, a] if g.inside[j] else 0.0
        for side in range(0 if g.inside[j] else 2):
            if g.lower[j] < 0 if side else g.upper[j] > 0:
                steps[count], costs[count] = 2 * a + side, -g.charges[j] if side else g.charges[j]
                count, start[STEPS_LEFT, a] = count + 1, start[STEPS_LEFT, a] + 1
    for a in range(n):
        for b in range(n):
            Q[a, b] = block[kept[a], kept[b]] / (units[a] * units[b])

    # Each end first guesses what it cannot decide. A whole component on which that fails is solved outright.
    verdicts, slack, found = np.zeros((2, count), np.int8), 0.0, False
    for turn in range(3 if enclosed else 2):
        end, wanted = turn % 2, (TAKEN, REFUSED, UNKNOWN)[turn]
        if turn == 2 and found:
            break
        for a in range(n):
            start[SLOPE, a] = slopes[end, kept[a]] / units[a]
        for e in range(count):
            verdicts[end, e] = TAKEN if verdicts[0, e] == TAKEN else UNKNOWN
        ties = 0.0 if end else allowance
        slack += minimize(Q, start, steps[:count], costs, verdicts[end], error, ties, wanted, stop)
        for e in range(count):
            found |= verdicts[end, e] == wanted or verdicts[end, e] == TIED
            if turn == 2:
                verdicts[1, e] = verdicts[0, e]
    for e in range(count):
        j, side = window[kept[steps[e] // 2]], steps[e] % 2
        taken = verdicts[0, e] == TAKEN or verdicts[0, e] == TIED
        if taken or verdicts[1, e] == REFUSED:
            g.tried[j] = -1
            if taken != side:
                g.inside[j] = True
            elif side:
                g.lower[j] = g.low[j] = 0.0
            else:
                g.upper[j] = g.high[j] = 0.0
    return slack
