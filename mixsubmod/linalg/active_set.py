"""Lawson and Hanson's active-set method on Q and p directly, with two-sided bounds and singular Q."""

import numpy as np

from mixsubmod.model.errors import AssumptionError, UnboundedError
from mixsubmod.runtime.compiled import kernel
from mixsubmod.runtime.monitor import Clock

_SOLVED, _UNBOUNDED, _STUCK = 0, 1, 2
# Shares of an entry's own magnitude, so that none depends on units.
_SLOPE_NOISE, _RAY_NOISE, _FLAT, _SAFE_PIVOT = 1e-14, 1e-9, 1e-13, 1e-9


def minimize_on_box(
    Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> tuple[float, np.ndarray]:
    """The minimum and a minimiser of the convex x'Qx + p'x, from any starting point."""
    x = np.minimum(np.maximum(start, lower), upper)
    value, outcome = clock.run(_minimize, Q, p, lower, upper, x, work=len(p) ** 3)
    if outcome == _UNBOUNDED:
        raise UnboundedError(
            "The loss is unbounded below: Q is singular, to working precision, along a direction in which "
            "p falls. Give finite bounds, remove nearly dependent columns, or add a ridge term."
        )
    if outcome == _STUCK:
        raise AssumptionError("Q is too ill-conditioned for a proof in double precision. Add a ridge term.")
    return value, x


@kernel(sums=True)
def _eliminate(Q: np.ndarray, factor: np.ndarray, free: np.ndarray, count: int, entry: int) -> float:
    """Fill the factor's next row for `entry`, and return its Schur complement."""
    row, pivot = factor[count], Q[entry, entry]
    for k in range(count):
        total = Q[entry, free[k]]
        for j in range(k):
            total -= factor[k, j] * row[j]
        row[k] = total / factor[k, k]
        pivot -= row[k] ** 2
    return pivot


@kernel
def _delete(factor: np.ndarray, free: np.ndarray, count: int, place: int) -> None:
    """Take a row out of the Cholesky factor, which keeps `count` rows."""
    cos, sin = np.empty(count), np.empty(count)
    for k in range(place, count):
        free[k] = free[k + 1]
        for j in range(k + 2):
            factor[k, j] = factor[k + 1, j]
        for j in range(place, k):
            left, right = factor[k, j], factor[k, j + 1]
            factor[k, j], factor[k, j + 1] = cos[j] * left + sin[j] * right, cos[j] * right - sin[j] * left
        radius = np.hypot(factor[k, k], factor[k, k + 1])
        cos[k], sin[k] = factor[k, k] / radius, factor[k, k + 1] / radius
        factor[k, k] = radius


@kernel(sums=True)
def _minimize(
    Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, x: np.ndarray, stop: np.ndarray
) -> tuple[float, int]:
    n = len(p)
    factor, move = np.empty((n + 1, n + 1)), np.empty(n + 1)
    slope, magnitude = np.empty(n), np.empty(n)
    free, is_free = np.empty(n + 1, dtype=np.int64), np.zeros(n, dtype=np.bool_)
    barred = np.zeros(n, dtype=np.bool_)  # entries that rounding alone made look promising
    count = 0
    for j in range(n):
        if lower[j] < x[j] < upper[j] and not stop[0]:
            pivot = _eliminate(Q, factor, free, count, j)
            if pivot > _SAFE_PIVOT * Q[j, j]:
                factor[count, count], free[count], is_free[j] = np.sqrt(pivot), j, True
                count += 1
    stationary, entering, best = count == 0, -1, np.inf
    for _ in range(100 + 50 * n):
        if stop[0]:
            break
        value = 0.0
        for j in range(n):
            slope[j], magnitude[j] = -0.5 * p[j], 0.5 * abs(p[j])
        for k in range(n):
            if x[k] != 0:
                for j in range(n):
                    term = Q[k, j] * x[k]
                    slope[j] -= term
                    magnitude[j] += abs(term)
        for j in range(n):
            value += x[j] * (0.5 * p[j] - slope[j])
        if value < best - _SLOPE_NOISE * abs(value):
            best = value
            for j in range(n):
                barred[j] = False

        along_ray = False
        if stationary:
            entering, steepest = -1, 0.0
            for j in range(n):
                can_move = x[j] < upper[j] if slope[j] > 0 else x[j] > lower[j]
                if (
                    can_move
                    and not is_free[j]
                    and not barred[j]
                    and abs(slope[j]) > _SLOPE_NOISE * magnitude[j]
                ):
                    gain = slope[j] ** 2 / Q[j, j] if Q[j, j] > 0 else np.inf
                    if gain > steepest:
                        entering, steepest = j, gain
            if entering < 0:
                return value, _SOLVED
            pivot = _eliminate(Q, factor, free, count, entering)
            free[count] = entering
            along_ray = pivot <= _FLAT * Q[entering, entering]
            if along_ray and abs(slope[entering]) <= _RAY_NOISE * magnitude[entering]:
                barred[entering] = True
                continue
            if not along_ray:
                factor[count, count], is_free[entering] = np.sqrt(pivot), True
                count += 1

        if along_ray:
            move[count] = 1.0 if slope[entering] > 0 else -1.0
            for k in range(count):
                move[k] = -move[count] * factor[count, k]
        else:
            for k in range(count):
                total = slope[free[k]]
                for j in range(k):
                    total -= factor[k, j] * move[j]
                move[k] = total / factor[k, k]
        for k in range(count - 1, -1, -1):
            move[k] /= factor[k, k]
            for j in range(k):
                move[j] -= factor[k, j] * move[k]

        moving = count + 1 if along_ray else count
        step, blocker = np.inf if along_ray else 1.0, -1
        for k in range(moving):
            j = free[k]
            if along_ray and move[k] ** 2 * Q[j, j] < _RAY_NOISE**2 * Q[entering, entering] and k < count:
                continue  # a zero of the ray, but for rounding
            if move[k] != 0:
                room = ((upper[j] if move[k] > 0 else lower[j]) - x[j]) / move[k]
                if room < step:
                    step, blocker = room, k
        if step == np.inf:
            return value, _UNBOUNDED
        for k in range(moving):
            j = free[k]
            x[j] = min(max(x[j] + step * move[k], lower[j]), upper[j])
        stationary = blocker < 0 or blocker == count
        if blocker >= 0:
            j = free[blocker]
            x[j], is_free[j] = upper[j] if move[blocker] > 0 else lower[j], False
            barred[j] = barred[j] or (j == entering and step == 0)
            if blocker < count:
                count -= 1
                _delete(factor, free, count, blocker)
    return 0.0, _STUCK
