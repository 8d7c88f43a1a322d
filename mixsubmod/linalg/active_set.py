"""Lawson and Hanson's active-set method on Q and p directly, with two-sided bounds and singular Q."""

import numpy as np

from mixsubmod.linalg.factors import delete_column, extend_cholesky, solve_lower, solve_upper
from mixsubmod.model.errors import IllConditionedError, UnboundedError
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel

_SOLVED, _UNBOUNDED, _STUCK = 0, 1, 2
# Shares of an entry's own magnitude, so that none depends on units.
_SLOPE_NOISE, _RAY_NOISE, _FLAT, _SAFE_PIVOT = 1e-14, 1e-9, 1e-13, 1e-9
_REFINEMENTS = 4


def minimize_quadratic(
    Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> tuple[float, np.ndarray]:
    """The minimum and a minimiser of the convex x'Qx + p'x, from any starting point."""
    x = np.minimum(np.maximum(start, lower), upper)
    value, outcome = clock.run(minimize_in_place, Q, p, lower, upper, x, work=len(p) ** 3)
    if outcome == _UNBOUNDED:
        raise UnboundedError(
            "The loss is unbounded below: Q is singular, to working precision, along a direction in which "
            "p falls. Give finite bounds, remove nearly dependent columns, or add a ridge term."
        )
    if outcome == _STUCK:
        raise IllConditionedError(
            "Q is too ill-conditioned for a proof in double precision. Add a ridge term."
        )
    return value, x


@kernel
def step_to_bound(
    x: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    members: np.ndarray,
    move: np.ndarray,
    longest: float,
) -> tuple[float, int]:
    """Go along `move` until a member meets a bound. Returns the length, and that member's place or -1."""
    length, blocker = longest, -1
    for k, j in enumerate(members):
        room = ((upper[j] if move[k] > 0 else lower[j]) - x[j]) / move[k]
        if move[k] != 0 and room < length:
            length, blocker = room, k
    for k, j in enumerate(members[: len(members) if length < np.inf else 0]):
        x[j] = min(max(x[j] + length * move[k], lower[j]), upper[j])
        if k == blocker:
            x[j] = upper[j] if move[k] > 0 else lower[j]
    return length, blocker


@kernel
def release(basis: np.ndarray, factor: np.ndarray, members: np.ndarray, count: int, place: int) -> int:
    """Take a member out of the factorisation. Returns how many remain."""
    for k in range(place, count - 1):
        members[k] = members[k + 1]
    delete_column(basis, factor, count - 1, place)
    return count - 1


@kernel(sums=True)
def minimize_in_place(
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
            is_free[j] = extend_cholesky(Q, factor, free, count, j) > _SAFE_PIVOT * Q[j, j]
            count += is_free[j]
            x[j] *= is_free[j]  # a start far along a flat direction would drown the slopes in rounding
    full_steps, entering, best = 1 if count == 0 else 0, -1, np.inf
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

        # A Newton step from a distant start is not exact, so the residual decides whether to repeat it.
        along_ray, stationary = False, full_steps > 0
        for k in range(count if full_steps < _REFINEMENTS else 0):
            stationary &= abs(slope[free[k]]) <= _SLOPE_NOISE * magnitude[free[k]]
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
            along_ray = extend_cholesky(Q, factor, free, count, entering) <= _FLAT * Q[entering, entering]
            if not along_ray:
                is_free[entering], count, full_steps = True, count + 1, 0

        if along_ray:
            move[count] = 1.0 if slope[entering] > 0 else -1.0
            for k in range(count):
                move[k] = -move[count] * factor[count, k]
        else:
            for k in range(count):
                move[k] = slope[free[k]]
            solve_lower(factor, count, move)
        solve_upper(factor, count, move)
        terms, descent = magnitude[entering], abs(slope[entering])
        for k in range(count if along_ray else 0):
            terms += abs(move[k]) * magnitude[free[k]]
            descent += move[k] * slope[free[k]]
            if move[k] ** 2 * Q[free[k], free[k]] < _RAY_NOISE**2 * Q[entering, entering]:
                move[k] = 0.0  # a zero of the ray, but for rounding

        longest = np.inf if along_ray else 1.0
        if along_ray and descent <= 10 * _SLOPE_NOISE * terms:
            barred[entering] = True
            continue
        length, blocker = step_to_bound(x, lower, upper, free[: count + along_ray], move, longest)
        if length == np.inf:
            if descent > _RAY_NOISE * terms:  # less is put down to rounding in the user's Q and p
                return value, _UNBOUNDED
            barred[entering] = True
            continue
        full_steps = full_steps + 1 if blocker < 0 or blocker == count else 0
        if blocker >= 0:
            j = free[blocker]
            is_free[j], barred[j] = False, barred[j] or (j == entering and length == 0)
            if blocker < count:
                count = release(np.empty((count, 0)), factor, free, count, blocker)
    return 0.0, _STUCK
