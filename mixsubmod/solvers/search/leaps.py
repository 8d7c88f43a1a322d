"""Furnival and Wilson's leaps and bounds, compiled, for entries that have their own costs and no caps.

Each level holds two tableaux over its free entries: their Schur complement given the entries inside,
which prices adding one, and their block of the inverse on all allowed, which prices dropping one.
Some optimum is the plain least-squares fit on its support, so a fit with a wrong sign is passed over.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel

# Without an inverse, a pivot must exceed this share of its own growth, squared.
_SAFE_PIVOT = 1e-8
# The columns of a level's totals.
RELAXED, LOSS, CHARGE, ROOM = range(4)


class Levels(NamedTuple):
    """Arrays with a row for each level. Level d has path[:d] inside and names[d, :counts[d]] free."""

    schur: np.ndarray
    slopes: np.ndarray
    growth: np.ndarray  # how far the eliminations have magnified each entry's rounding
    inverse: np.ndarray  # empty if Q is singular, which leaves no bound on drops
    points: np.ndarray  # the relaxation's minimiser
    totals: np.ndarray
    names: np.ndarray
    counts: np.ndarray
    path: np.ndarray


class Entries(NamedTuple):
    """The entries that are free at level 0, and after them in `signs` those that are inside."""

    costs: np.ndarray
    weights: np.ndarray
    curvatures: np.ndarray  # a diagonal that level 0's Schur complement exceeds
    signs: np.ndarray  # 0 where either sign is allowed
    inside_fit: np.ndarray  # the fit of those inside is inside_fit - response @ (the free ones)
    response: np.ndarray


@kernel(sums=True)
def explore(
    levels: Levels, entries: Entries, limit: float, allowance: float, work: float
) -> tuple[int, int, float, np.ndarray, np.ndarray]:
    """Search depth first from level 0 for the sets that cost less than `limit`. Q has a unit diagonal.

    Each one found lowers the limit to its cost plus `allowance`. Returns the deepest level still open
    (-1 if none), an entry whose pivot is too small (or -1), the limit, and the sets with their costs.
    """
    schur, slopes, growth, inverse, points, totals, names, counts, path = levels
    costs, weights, size = entries.costs, entries.weights, len(entries.costs)
    level, stuck, found, has_inverse = 0, -1, 0, len(inverse) > 0
    lightest, cheapest, row = weights.min(), costs.min(), np.empty(size)
    sets, values = np.zeros((2 * size + 64, size), dtype=np.bool_), np.empty(2 * size + 64)
    while level >= 0 and work > 0 and found < size + 64:
        m, name, total = counts[level], names[level], totals[level]
        least = total[RELAXED] + total[CHARGE]
        # The level above has tried every single addition, so a better set pays for two more.
        rise = min(level + 1, 2) * cheapest
        if m and has_inverse and least + rise < limit:
            rise = max(rise, _least_rise(entries, name[:m], points[level], total[ROOM], row))
        if m == 0 or least + rise >= limit:
            level -= 1
            continue
        work -= m * m + 50
        table, slope = schur[level], slopes[level]
        j, top = 0, -1.0
        for k in range(m):
            if weights[name[k]] > total[ROOM]:
                j, top = k, np.inf  # it can never join, and dropping it tightens the bound
                break
            score = (
                points[level, k] ** 2 / inverse[level, k, k] if has_inverse else slope[k] ** 2 / table[k, k]
            )
            if score > top:
                j, top = k, score
        for k in range(m if top < np.inf and not has_inverse else 0):
            share = table[j, k] / table[j, j] if k != j else 0.0
            row[k] = growth[level, name[k]] + abs(share) * growth[level, name[j]]
            growth[level + 1, name[k]] = row[k]
            if table[k, k] - share * table[j, k] <= _SAFE_PIVOT * row[k] ** 2:
                stuck = name[j]
        if stuck >= 0:
            break
        m -= 1
        _swap(table, slope, j, m)
        if has_inverse:
            _swap(inverse[level], points[level], j, m)
        name[j], name[m] = name[m], name[j]
        counts[level], path[level] = m, name[m]

        descend = False
        if top < np.inf:
            pivot, step = table[m, m], slope[m] / table[m, m]
            loss, charge = total[LOSS] - step * slope[m], total[CHARGE] + costs[name[m]]
            room = total[ROOM] - weights[name[m]]
            for k in range(m + 1):  # the last entry of a set needs no tableau of its own
                value, last = loss + charge, 0.0
                if k < m:
                    row[k] = table[m, k]
                    slopes[level + 1, k] = left = slope[k] - step * row[k]
                    last = left / (table[k, k] - row[k] ** 2 / pivot)
                    value += costs[name[k]] - left * last
                    if weights[name[k]] > room or left * entries.signs[name[k]] < 0:
                        continue
                if value < limit and _signs_hold(levels, entries, level, name[k], last):
                    for taken in path[: level + 1]:
                        sets[found, taken] = True
                    sets[found, name[k]], values[found], found = True, value, found + 1
                    limit = min(limit, value + allowance)
            descend = m > 1 and room >= 2 * lightest and total[RELAXED] + charge + 2 * cheapest < limit
            descend &= level + 2 < len(path)  # the depth holds every set that the limit or the room allows
            if descend:
                child = totals[level + 1]
                child[RELAXED], child[LOSS], child[CHARGE], child[ROOM] = total[RELAXED], loss, charge, room
                counts[level + 1] = m
                for k in range(m):
                    names[level + 1, k] = name[k]
                    share = row[k] / pivot
                    for i in range(m):
                        schur[level + 1, k, i] = table[k, i] - share * row[i]
                    if has_inverse:
                        points[level + 1, k] = points[level, k]
                        for i in range(m):
                            inverse[level + 1, k, i] = inverse[level, k, i]
        if has_inverse:
            block, x = inverse[level], points[level]
            total[RELAXED] += x[m] ** 2 / block[m, m]
            if total[RELAXED] + total[CHARGE] + min(level + 1, 2) * cheapest < limit:
                for k in range(m):
                    row[k] = block[m, k]
                for k in range(m):
                    share = row[k] / block[m, m]
                    x[k] -= share * x[m]
                    for i in range(m):
                        block[k, i] -= share * row[i]
        level += descend
    return level, stuck, limit, sets[:found], values[:found]


@kernel
def _least_rise(
    entries: Entries, names: np.ndarray, x: np.ndarray, room: float, savings: np.ndarray
) -> float:
    """Dropping an entry costs at least curvature · x², and a fractional knapsack says which to keep."""
    rise = 0.0
    for k, name in enumerate(names):
        drop = entries.curvatures[name] * x[k] ** 2
        rise, savings[k] = rise + drop, 0.0
        if entries.weights[name] > 0:
            savings[k] = (drop - entries.costs[name]) / entries.weights[name]
        else:
            rise -= max(drop - entries.costs[name], 0.0)
    while room > 0:
        k = int(savings[: len(names)].argmax())
        if savings[k] <= 0:
            break
        taken = min(room, entries.weights[names[k]])
        rise, room, savings[k] = rise - taken * savings[k], room - taken, 0.0
    return rise


@kernel
def _signs_hold(levels: Levels, entries: Entries, level: int, last: int, value: float) -> bool:
    """Substitute back through each level's pivot row, from the value of one entry beyond the path."""
    size = len(entries.costs)
    x = np.zeros(size)
    x[last] = value
    for d in range(level, -1, -1):
        m, pull = levels.counts[d], levels.slopes[d, levels.counts[d]]
        for k in range(m):
            pull -= levels.schur[d, m, k] * x[levels.names[d, k]]
        x[levels.path[d]] = pull / levels.schur[d, m, m]
        if pull * entries.signs[levels.path[d]] < 0:
            return False
    for i, fit in enumerate(entries.inside_fit):
        if (fit - (entries.response[i] * x).sum()) * entries.signs[size + i] < 0:
            return False
    return True


@kernel
def _swap(matrix: np.ndarray, vector: np.ndarray, j: int, last: int) -> None:
    vector[j], vector[last] = vector[last], vector[j]
    for k in range(last + 1):
        matrix[j, k], matrix[last, k] = matrix[last, k], matrix[j, k]
    for k in range(last + 1):
        matrix[k, j], matrix[k, last] = matrix[k, last], matrix[k, j]
