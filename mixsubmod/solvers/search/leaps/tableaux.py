"""Leaps and bounds, compiled, for entries that have their own costs and no caps.

A level of the search has some entries *inside* every set, and some *free* ones. It holds two tableaux over
the free entries:

- S, their Schur complement given those inside, with the slopes s. Adding entry j gains s_j² / S_jj.
- M, their block of the inverse of Q on all that is allowed, with the fit x on all of it. That fit's loss
  bounds the level, and dropping entry j raises it by x_j² / M_jj.

Each step takes one free entry. The level below gets it inside, by a pivot on S. This level goes on without
it, by a pivot on M. Some optimum is the plain least-squares fit on its support, so a fit with a wrong sign is
passed over.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel, subroutine

NO_ENTRY = -1
# Without an inverse, a pivot must exceed this share of its own growth, squared.
_SAFE_PIVOT = 1e-8
# The operations of a step, besides those on its tableaux.
_STEP_WORK = 50
# A call ends once it has found this many sets more than there are entries.
_SPARE_SETS = 64


class Levels(NamedTuple):
    """Arrays with a row for each level. Level d has path[:d] inside, and free[d, :free_counts[d]] free."""

    schur: np.ndarray
    slopes: np.ndarray
    growth: np.ndarray  # by entry: how far the pivots have magnified its rounding
    inverse: np.ndarray  # empty if Q is singular, which leaves no bound on drops
    points: np.ndarray
    allowed_loss: np.ndarray  # of the fit on all that is allowed
    inside_loss: np.ndarray  # of the fit on what is inside
    charge: np.ndarray  # for what is inside
    room: np.ndarray  # what that leaves of the budget
    free: np.ndarray
    free_counts: np.ndarray
    path: np.ndarray


class Entries(NamedTuple):
    """The entries that are free at level 0. The `fitted` ones are inside there already."""

    costs: np.ndarray
    weights: np.ndarray
    least_cost: float
    least_weight: float
    curvatures: np.ndarray  # a diagonal that level 0's Schur complement exceeds
    signs: np.ndarray  # 0 where either sign is allowed
    fitted_signs: np.ndarray
    fit: np.ndarray  # the fitted entries are fit - response @ (the free ones)
    response: np.ndarray


class Found(NamedTuple):
    """The first `filled[0]` rows are sets that cost less than the limit of their time."""

    sets: np.ndarray
    costs: np.ndarray
    filled: np.ndarray


class Ending(NamedTuple):
    level: int  # the deepest that is still open, or -1
    unsafe_entry: int  # whose pivot is too small to go on, or NO_ENTRY
    limit: float


def room_for_sets(size: int) -> Found:
    most = 2 * size + _SPARE_SETS
    return Found(np.zeros((most, size), dtype=bool), np.empty(most), np.zeros(1, dtype=np.int64))


@kernel(sums=True, allocates=False)
def explore(
    levels: Levels,
    entries: Entries,
    found: Found,
    scratch: np.ndarray,
    limit: float,
    allowance: float,
    work: float,
) -> Ending:
    """Search depth first from level 0, for `work` operations. Q has a unit diagonal.

    Each set that is found lowers the limit to its cost plus `allowance`. Invariant: every set that costs less
    than the limit has been found, or lies in one of the levels up to the present one.
    """
    has_inverse = len(levels.inverse) > 0
    most_found = len(found.costs) - len(entries.costs)
    level = 0
    while level >= 0 and work > 0 and found.filled[0] < most_found:
        # The level above has tried every single addition, so a better set pays for two more.
        least_charge = min(level + 1, 2) * entries.least_cost
        if _is_closed(levels, entries, level, least_charge, limit, scratch):
            level -= 1
            continue
        work -= levels.free_counts[level] ** 2 + _STEP_WORK

        place = _next_place(levels, entries, level)
        entry = levels.free[level, place]
        can_join = entries.weights[entry] <= levels.room[level]
        if can_join and not has_inverse and not _pass_on_growth(levels, level, place):
            return Ending(level, entry, limit)
        _take_out(levels, level, place)

        has_child = False
        if can_join:
            limit = _try_sets(levels, entries, found, level, limit, allowance, scratch)
            has_child = _may_hold_better(levels, entries, level, limit)
            if has_child:
                _open_child(levels, level)
        if has_inverse:
            _drop(levels, level, least_charge, limit)
        if has_child:
            level += 1
    return Ending(level, NO_ENTRY, limit)


@subroutine(sums=True, inline=True)
def _is_closed(
    levels: Levels, entries: Entries, level: int, least_charge: float, limit: float, scratch: np.ndarray
) -> bool:
    count = levels.free_counts[level]
    bound = levels.allowed_loss[level] + levels.charge[level]
    if count == 0 or bound + least_charge >= limit:
        return True
    if len(levels.inverse) == 0:
        return False
    free = levels.free[level, :count]
    return bound + _least_rise(entries, free, levels.points[level], levels.room[level], scratch) >= limit


@subroutine(inline=True)
def _least_rise(entries: Entries, free: np.ndarray, x: np.ndarray, room: float, savings: np.ndarray) -> float:
    """Dropping an entry costs at least curvature · x², and a fractional knapsack says which to keep."""
    rise = 0.0
    for place, entry in enumerate(free):
        drop = entries.curvatures[entry] * x[place] ** 2
        if entries.weights[entry] > 0:
            rise += drop
            savings[place] = (drop - entries.costs[entry]) / entries.weights[entry]
        else:
            rise += min(drop, entries.costs[entry])
            savings[place] = 0.0
    while room > 0:
        best = 0
        best_saving = 0.0
        for place in range(len(free)):
            if savings[place] > best_saving:
                best = place
                best_saving = savings[place]
        if best_saving == 0:
            break
        taken = min(room, entries.weights[free[best]])
        rise -= taken * best_saving
        room -= taken
        savings[best] = 0.0
    return rise


@subroutine(sums=True, inline=True)
def _next_place(levels: Levels, entries: Entries, level: int) -> int:
    """An entry that can never join, since dropping it tightens the bound; or else the most useful one."""
    best = 0
    best_score = -1.0
    for place in range(levels.free_counts[level]):
        if entries.weights[levels.free[level, place]] > levels.room[level]:
            return place
        if len(levels.inverse):
            score = levels.points[level, place] ** 2 / levels.inverse[level, place, place]
        else:
            score = levels.slopes[level, place] ** 2 / levels.schur[level, place, place]
        if score > best_score:
            best = place
            best_score = score
    return best


@subroutine(sums=True, inline=True)
def _pass_on_growth(levels: Levels, level: int, place: int) -> bool:
    """Set the next level's growth for a pivot on this place. False if it would leave an unsafe pivot."""
    schur = levels.schur[level]
    pivot_growth = levels.growth[level, levels.free[level, place]]
    is_safe = True
    for other in range(levels.free_counts[level]):
        entry = levels.free[level, other]
        multiple = schur[place, other] / schur[place, place] if other != place else 0.0
        growth = levels.growth[level, entry] + abs(multiple) * pivot_growth
        levels.growth[level + 1, entry] = growth
        if schur[other, other] - multiple * schur[place, other] <= _SAFE_PIVOT * growth**2:
            is_safe = False
    return is_safe


@subroutine(inline=True)
def _take_out(levels: Levels, level: int, place: int) -> None:
    """Move a free entry to the path. Its row of each tableau then lies just past the free ones."""
    last = levels.free_counts[level] - 1
    _swap(levels.schur[level], levels.slopes[level], place, last)
    if len(levels.inverse):
        _swap(levels.inverse[level], levels.points[level], place, last)
    free = levels.free[level]
    free[place], free[last] = free[last], free[place]
    levels.free_counts[level] = last
    levels.path[level] = free[last]


@subroutine(inline=True)
def _swap(matrix: np.ndarray, vector: np.ndarray, place: int, last: int) -> None:
    vector[place], vector[last] = vector[last], vector[place]
    for k in range(last + 1):
        matrix[place, k], matrix[last, k] = matrix[last, k], matrix[place, k]
    for k in range(last + 1):
        matrix[k, place], matrix[k, last] = matrix[k, last], matrix[k, place]


@subroutine(sums=True, inline=True)
def _try_sets(
    levels: Levels,
    entries: Entries,
    found: Found,
    level: int,
    limit: float,
    allowance: float,
    scratch: np.ndarray,
) -> float:
    """Try the path with each one free entry, which needs no tableau, and then alone. Returns the new limit.

    It leaves the next level's slopes, loss, charge and room.
    """
    last = levels.free_counts[level]
    joined = levels.path[level]
    schur = levels.schur[level]
    pivot = schur[last, last]
    step = levels.slopes[level, last] / pivot
    levels.inside_loss[level + 1] = levels.inside_loss[level] - step * levels.slopes[level, last]
    levels.charge[level + 1] = levels.charge[level] + entries.costs[joined]
    levels.room[level + 1] = levels.room[level] - entries.weights[joined]
    path_cost = levels.inside_loss[level + 1] + levels.charge[level + 1]

    for place in range(last):
        entry = levels.free[level, place]
        slope = levels.slopes[level, place] - step * schur[last, place]
        levels.slopes[level + 1, place] = slope
        value = slope / (schur[place, place] - schur[last, place] ** 2 / pivot)
        cost = path_cost + entries.costs[entry] - slope * value
        if (
            not cost < limit
            or entries.weights[entry] > levels.room[level + 1]
            or slope * entries.signs[entry] < 0
        ):
            continue
        if _keep_if_signs_hold(levels, entries, found, level, entry, value, cost, scratch):
            limit = min(limit, cost + allowance)
    if path_cost < limit and _keep_if_signs_hold(
        levels, entries, found, level, joined, 0.0, path_cost, scratch
    ):
        limit = min(limit, path_cost + allowance)
    return limit


@subroutine
def _keep_if_signs_hold(
    levels: Levels,
    entries: Entries,
    found: Found,
    level: int,
    entry: int,
    value: float,
    cost: float,
    x: np.ndarray,
) -> bool:
    """Substitute back through each level's pivot row, from the value of one entry beyond the path."""
    for j in range(len(x)):
        x[j] = 0.0
    x[entry] = value
    for above in range(level, -1, -1):
        last = levels.free_counts[above]
        slope = levels.slopes[above, last]
        for place in range(last):
            slope -= levels.schur[above, last, place] * x[levels.free[above, place]]
        x[levels.path[above]] = slope / levels.schur[above, last, last]
        if slope * entries.signs[levels.path[above]] < 0:
            return False
    for i in range(len(entries.fit)):
        fitted = entries.fit[i]
        for j in range(len(x)):
            fitted -= entries.response[i, j] * x[j]
        if fitted * entries.fitted_signs[i] < 0:
            return False

    row = found.filled[0]
    for above in range(level + 1):
        found.sets[row, levels.path[above]] = True
    found.sets[row, entry] = True
    found.costs[row] = cost
    found.filled[0] += 1
    return True


@subroutine(inline=True)
def _may_hold_better(levels: Levels, entries: Entries, level: int, limit: float) -> bool:
    """Whether the path with two or more free entries may beat the limit."""
    if levels.free_counts[level] < 2 or levels.room[level + 1] < 2 * entries.least_weight:
        return False
    if level + 2 >= len(levels.path):  # the depth holds every set that the limit or the room allows
        return False
    return levels.allowed_loss[level] + levels.charge[level + 1] + 2 * entries.least_cost < limit


@subroutine(sums=True, inline=True)
def _open_child(levels: Levels, level: int) -> None:
    """The child allows the same entries, so it inherits M. Its S has one more pivot."""
    count = levels.free_counts[level]
    child = level + 1
    levels.free_counts[child] = count
    levels.allowed_loss[child] = levels.allowed_loss[level]
    pivot_row = levels.schur[level, count]
    for place in range(count):
        levels.free[child, place] = levels.free[level, place]
        multiple = pivot_row[place] / pivot_row[count]
        for other in range(count):
            levels.schur[child, place, other] = (
                levels.schur[level, place, other] - multiple * pivot_row[other]
            )
        if len(levels.inverse):
            levels.points[child, place] = levels.points[level, place]
            for other in range(count):
                levels.inverse[child, place, other] = levels.inverse[level, place, other]


@subroutine(sums=True, inline=True)
def _drop(levels: Levels, level: int, least_charge: float, limit: float) -> None:
    """Go on without the entry that was taken out. If its drop closes the level, M is not needed again."""
    count = levels.free_counts[level]
    x = levels.points[level]
    pivot_row = levels.inverse[level, count]
    levels.allowed_loss[level] += x[count] ** 2 / pivot_row[count]
    if levels.allowed_loss[level] + levels.charge[level] + least_charge >= limit:
        return
    for place in range(count):
        multiple = pivot_row[place] / pivot_row[count]
        x[place] -= multiple * x[count]
        row = levels.inverse[level, place]
        for k in range(count):
            row[k] -= multiple * pivot_row[k]
