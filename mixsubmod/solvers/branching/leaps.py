"""Furnival and Wilson's leaps and bounds, compiled, for unbounded entries that each have their own cost.

Each level holds two tableaux over its free entries: their Schur complement given the entries inside,
which prices adding one, and their block of the inverse on all allowed, which prices dropping one.
"""

import numpy as np

from mixsubmod.minimizers.compiled import kernel

FLAT = 1e-13
# The columns of a level's totals.
RELAXED, LOSS, CHARGE, ROOM = range(4)


@kernel(sums=True)
def explore(
    schur: np.ndarray,
    slopes: np.ndarray,
    inverse: np.ndarray,
    points: np.ndarray,
    totals: np.ndarray,
    names: np.ndarray,
    counts: np.ndarray,
    path: np.ndarray,
    costs: np.ndarray,
    weights: np.ndarray,
    best: float,
    slack: float,
    work: float,
) -> tuple[int, float, np.ndarray]:
    """Search depth first from level 0 of arrays with a row for each level; Q has a unit diagonal.

    Returns the deepest level still open when the work runs out (-1 if none), the best value, and the
    entries that attain it (none if `best` stands). Level d has path[:d] inside and names[d, :counts[d]]
    free. An empty `inverse` means that Q is singular, which leaves no bound on drops.
    """
    level, lightest, has_inverse = 0, weights.min(), len(inverse) > 0
    winner, row = path[:0].copy(), np.empty(len(costs))
    while level >= 0 and work > 0:
        m, name, total = counts[level], names[level], totals[level]
        if m == 0 or total[RELAXED] + total[CHARGE] >= best - slack:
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
            if loss + charge < best:
                best, winner = loss + charge, path[: level + 1].copy()
            for k in range(m):  # the last entry of a set needs no tableau of its own
                row[k] = table[m, k]
                slopes[level + 1, k] = left = slope[k] - step * row[k]
                curvature = table[k, k] - row[k] ** 2 / pivot
                if curvature > FLAT and weights[name[k]] <= room:
                    value = loss + charge + costs[name[k]] - left**2 / curvature
                    if value < best:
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
def _swap(matrix: np.ndarray, vector: np.ndarray, j: int, last: int) -> None:
    vector[j], vector[last] = vector[last], vector[j]
    for k in range(last + 1):
        matrix[j, k], matrix[last, k] = matrix[last, k], matrix[j, k]
    for k in range(last + 1):
        matrix[k, j], matrix[k, last] = matrix[k, last], matrix[k, j]
