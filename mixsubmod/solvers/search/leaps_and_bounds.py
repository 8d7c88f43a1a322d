"""Furnival and Wilson's leaps and bounds, compiled, for entries that have their own costs and no caps.

Each level holds two tableaux over its free entries: their Schur complement given the entries inside,
which prices adding one, and their block of the inverse on all allowed, which prices dropping one.
Some optimum is the plain least-squares fit on its support, so a fit with a wrong sign is passed over.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel

FLAT = 1e-13
# The columns of a level's totals.
RELAXED, LOSS, CHARGE, ROOM = range(4)


class Levels(NamedTuple):
    """Arrays with a row for each level. Level d has path[:d] inside and names[d, :counts[d]] free."""

    schur: np.ndarray
    slopes: np.ndarray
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
    levels: Levels, entries: Entries, best: float, slack: float, work: float
) -> tuple[int, float, np.ndarray]:
    """Search depth first from level 0. Q has a unit diagonal.

    Returns the deepest level still open when the work runs out (-1 if none), the best value, and the
    entries that attain it (none if `best` stands).
    """
    schur, slopes, inverse, points, totals, names, counts, path = levels
    costs, weights = entries.costs, entries.weights
    level, lightest, has_inverse = 0, weights.min(), len(inverse) > 0
    winner, row = path[:0].copy(), np.empty(len(costs))
    while level >= 0 and work > 0:
        m, name, total = counts[level], names[level], totals[level]
        least = total[RELAXED] + total[CHARGE]
        if m and has_inverse and least < best - slack:
            least += _least_rise(entries, name[:m], points[level], total[ROOM], row)
        if m == 0 or least >= best - slack:
            level -= 1
            continue
        work -= m * m + 50
        table, slope = schur[level], slopes[level]
        j, top = 0, -1.0
        for k in range(m):
            if weights[name[k]] > total[ROOM] or table[k, k] <= FLAT:
                j, top = k, np.inf  # it can never join, and dropping it tightens the bound
                break
            score = (
                points[level, k] ** 2 / inverse[level, k, k] if has_inverse else slope[k] ** 2 / table[k, k]
            )
            if score > top:
                j, top = k, score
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
            if loss + charge < best and _signs_hold(levels, entries, level, name[m], 0.0):
                best, winner = loss + charge, path[: level + 1].copy()
            for k in range(m):  # the last entry of a set needs no tableau of its own
                row[k] = table[m, k]
                slopes[level + 1, k] = left = slope[k] - step * row[k]
                curvature = table[k, k] - row[k] ** 2 / pivot
                if curvature > FLAT and weights[name[k]] <= room and left * entries.signs[name[k]] >= 0:
                    value = loss + charge + costs[name[k]] - left**2 / curvature
                    if value < best and _signs_hold(levels, entries, level, name[k], left / curvature):
                        best, winner = value, np.append(path[: level + 1], name[k])
            descend = m > 1 and room >= 2 * lightest and total[RELAXED] + charge < best - slack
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
            if total[RELAXED] + total[CHARGE] < best - slack:
                for k in range(m):
                    row[k] = block[m, k]
                for k in range(m):
                    share = row[k] / block[m, m]
                    x[k] -= share * x[m]
                    for i in range(m):
                        block[k, i] -= share * row[i]
        level += descend
    return level, best, winner


@kernel
def _least_rise(
    entries: Entries, names: np.ndarray, x: np.ndarray, room: float, savings: np.ndarray
) -> float:
    """Dropping an entry costs at least curvature · x², and a fractional knapsack says which to keep."""
    rise = 0.0
    for k, name in enumerate(names):
        drop = entries.curvatures[name] * x[k] ** 2
        rise += drop
        savings[k] = (drop - entries.costs[name]) / entries.weights[name]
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
