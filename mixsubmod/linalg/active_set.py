"""Lawson and Hanson's active-set method on Q and p directly, with two-sided bounds and singular Q.

The *free* entries have a Cholesky factor, and the others are held where they are. Newton steps bring the
free entries to rest, and one that meets a bound is held there. Then the held entry that promises most is
freed. If its pivot is small, it moves along its ray instead (see `tolerances`), as far as the curvature
and the bounds allow.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.factors import (
    Factorization,
    allocate_factorization,
    extend_cholesky,
    remove_column,
    solve_lower,
    solve_upper,
)
from mixsubmod.linalg.tolerances import CURVATURE_ROUNDING, SAFE_PIVOT
from mixsubmod.model.errors import IllConditionedError, UnboundedError
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel, subroutine

SOLVED, UNBOUNDED, STUCK = range(3)
# The status of an entry. A barred one looked promising only by rounding, and waits until the value falls.
_HELD, _FREE, _BARRED = range(3)
NO_BLOCKER = -1

# A slope of n terms is off by about this many roundings, plus the root of n.
_SLOPE_ROUNDINGS = 4.0
# On an endless flat ray, a descent below this share of its terms is put down to rounding in the user's data.
_DATA_NOISE = 1e-9
# A Newton step from a distant start is not exact. It is repeated up to this often, while slopes remain.
_MOST_REFINEMENTS = 4
# Far more steps than the method takes unless rounding makes it cycle.
_SPARE_STEPS, _STEPS_PER_ENTRY = 100, 50


class _State(NamedTuple):
    Q: np.ndarray
    p: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x: np.ndarray
    slope: np.ndarray  # -p/2 - Qx, which points downhill
    magnitude: np.ndarray  # the sum of the sizes of each slope's terms
    status: np.ndarray
    move: np.ndarray  # a direction, in the order of the factorisation's members
    free: Factorization
    noise: float  # the share of its magnitude below which a slope is rounding


class _Ray(NamedTuple):
    """Along it, the loss changes by curvature · t² - 2 descent · t. A flat one has a curvature of 0."""

    descent: float
    magnitude: float  # of the descent's terms
    curvature: float


def minimize_quadratic(
    Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> tuple[float, np.ndarray]:
    """The minimum and a minimiser of the convex x'Qx + p'x, from any starting point."""
    x = np.minimum(np.maximum(start, lower), upper)
    value, outcome = clock.run(minimize_in_place, Q, p, lower, upper, x, work=len(p) ** 3)
    if outcome == UNBOUNDED:
        raise UnboundedError(
            "The loss is unbounded below: Q is singular, to working precision, along a direction in which "
            "p falls. Give finite bounds, remove nearly dependent columns, or add a ridge term."
        )
    if outcome == STUCK:
        raise IllConditionedError(
            "Q is too ill-conditioned for a proof in double precision. Add a ridge term."
        )
    return value, x


@kernel
def minimize_in_place(
    Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, x: np.ndarray, stop: np.ndarray
) -> tuple[float, int]:
    """Move x, which is within the bounds, to a minimiser. Returns the value and the outcome."""
    n = len(p)
    slope = np.empty(n)
    magnitude = np.empty(n)
    status = np.empty(n, np.int64)
    move = np.empty(n + 1)
    free = allocate_factorization(n + 1, 0)
    noise = EPS * (_SLOPE_ROUNDINGS + np.sqrt(n))
    return _descend(_State(Q, p, lower, upper, x, slope, magnitude, status, move, free, noise), stop)


@subroutine
def _descend(state: _State, stop: np.ndarray) -> tuple[float, int]:
    count = _free_the_interior(state, stop)
    full_steps = 0  # the Newton steps since the free entries last changed
    least_value = np.inf
    for _ in range(_SPARE_STEPS + _STEPS_PER_ENTRY * len(state.x)):
        if stop[0]:
            break
        value = _update_slopes(state)
        if value < least_value - state.noise * abs(value):
            least_value = value
            _lift_bars(state)

        entering = -1
        if _is_at_rest(state, count, full_steps):
            entering = _most_promising_entry(state)
            if entering < 0:
                return value, SOLVED
            pivot = extend_cholesky(state.Q, state.free, count, entering)
            if pivot <= SAFE_PIVOT * state.Q[entering, entering]:
                new_count = _follow_ray(state, count, entering)
                if new_count < 0:
                    return value, UNBOUNDED
                if new_count != count:
                    full_steps = 0
                count = new_count
                continue
            state.status[entering] = _FREE
            count += 1
            full_steps = 0

        _newton_direction(state, count)
        length, blocker = step_to_bound(state.x, state.lower, state.upper, state.free, count, state.move, 1.0)
        full_steps += 1
        if blocker != NO_BLOCKER:
            entry = state.free.members[blocker]
            state.status[entry] = _BARRED if entry == entering and length == 0 else _HELD
            remove_column(state.free, count, 0, blocker)
            count -= 1
            full_steps = 0
    return 0.0, STUCK


@subroutine
def _free_the_interior(state: _State, stop: np.ndarray) -> int:
    """Free the entries that lie strictly between their bounds, where that is safe. Returns how many."""
    count = 0
    for j in range(len(state.x)):
        state.status[j] = _HELD
        if stop[0] or not state.lower[j] < state.x[j] < state.upper[j]:
            continue
        if extend_cholesky(state.Q, state.free, count, j) > SAFE_PIVOT * state.Q[j, j]:
            state.status[j] = _FREE
            count += 1
        else:
            # A start far along a flat direction would drown the slopes in rounding.
            state.x[j] = min(max(0.0, state.lower[j]), state.upper[j])
    return count


@subroutine(sums=True)
def _update_slopes(state: _State) -> float:
    """Work out the slopes and their magnitudes afresh. Returns the value at x."""
    n = len(state.x)
    slope, magnitude = state.slope, state.magnitude
    for j in range(n):
        slope[j] = -0.5 * state.p[j]
        magnitude[j] = abs(slope[j])
    for k in range(n):
        x_k = state.x[k]
        if x_k != 0:
            row = state.Q[k]
            for j in range(n):
                term = row[j] * x_k
                slope[j] -= term
                magnitude[j] += abs(term)
    value = 0.0
    for j in range(n):
        value += state.x[j] * (0.5 * state.p[j] - slope[j])
    return value


@subroutine
def _lift_bars(state: _State) -> None:
    for j in range(len(state.x)):
        if state.status[j] == _BARRED:
            state.status[j] = _HELD


@subroutine
def _is_at_rest(state: _State, count: int, full_steps: int) -> bool:
    """Whether the free entries are at their minimum, as nearly as Newton steps can bring them."""
    if count == 0 or full_steps >= _MOST_REFINEMENTS:
        return True
    for k in range(count):
        j = state.free.members[k]
        if abs(state.slope[j]) > state.noise * state.magnitude[j]:
            return False
    return full_steps > 0


@subroutine
def _most_promising_entry(state: _State) -> int:
    """The held entry that gains most by moving alone, or -1 if none gains."""
    best = -1
    best_gain = 0.0
    for j in range(len(state.x)):
        slope = state.slope[j]
        has_room = state.x[j] < state.upper[j] if slope > 0 else state.x[j] > state.lower[j]
        if has_room and state.status[j] == _HELD and abs(slope) > state.noise * state.magnitude[j]:
            gain = slope * slope / state.Q[j, j] if state.Q[j, j] > 0 else np.inf
            if gain > best_gain:
                best = j
                best_gain = gain
    return best


@subroutine
def _newton_direction(state: _State, count: int) -> None:
    for k in range(count):
        state.move[k] = state.slope[state.free.members[k]]
    solve_lower(state.free.factor, count, state.move)
    solve_upper(state.free.factor, count, state.move)


@subroutine
def _follow_ray(state: _State, count: int, entering: int) -> int:
    """Move an entry with a small pivot, and the free ones with it.

    Returns the new count of free entries, or -1 if the loss falls for ever.
    """
    ray = _find_ray(state, count, entering)
    if ray.descent <= state.noise * ray.magnitude:
        state.status[entering] = _BARRED
        return count
    longest = ray.descent / ray.curvature  # infinite on a flat ray
    length, blocker = step_to_bound(
        state.x, state.lower, state.upper, state.free, count + 1, state.move, longest
    )
    if length == np.inf:
        state.status[entering] = _BARRED
        return -1 if ray.descent > _DATA_NOISE * ray.magnitude else count
    if blocker == NO_BLOCKER:
        state.free.factor[count, count] = np.sqrt(ray.curvature)
        state.status[entering] = _FREE
        return count + 1
    if blocker == count:  # the entering one has met its own bound
        return count
    state.status[state.free.members[blocker]] = _HELD
    remove_column(state.free, count, 0, blocker)
    return count - 1


@subroutine
def _find_ray(state: _State, count: int, entering: int) -> _Ray:
    """Put in `move` the ray of the entry whose row `extend_cholesky` has just filled."""
    Q, move = state.Q, state.move
    members = state.free.members
    sign = 1.0 if state.slope[entering] > 0 else -1.0
    for k in range(count):
        move[k] = -sign * state.free.factor[count, k]
    solve_upper(state.free.factor, count, move)
    move[count] = sign

    descent = 0.0
    magnitude = 0.0
    for k in range(count + 1):
        j = members[k]
        descent += move[k] * state.slope[j]
        magnitude += abs(move[k]) * state.magnitude[j]
        if move[k] * move[k] * Q[j, j] < _DATA_NOISE * _DATA_NOISE * Q[entering, entering]:
            move[k] = 0.0  # a zero of the ray but for rounding, which must not block it
    return _Ray(descent, magnitude, _curvature_above_rounding(Q, members, count + 1, move))


@subroutine
def _curvature_above_rounding(Q: np.ndarray, members: np.ndarray, count: int, move: np.ndarray) -> float:
    """move'Q move, or 0 if rounding could account for it."""
    curvature = 0.0
    magnitude = 0.0
    for k in range(count):
        row_total = 0.0
        for i in range(count):
            term = Q[members[k], members[i]] * move[i]
            row_total += term
            magnitude += abs(term * move[k])
        curvature += row_total * move[k]
    return curvature if curvature > CURVATURE_ROUNDING * magnitude else 0.0


@subroutine
def step_to_bound(
    x: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    free: Factorization,
    count: int,
    move: np.ndarray,
    longest: float,
) -> tuple[float, int]:
    """Go along `move` until a member meets a bound. Returns the length, and that member's place.

    If nothing ends the step, its length is infinite and x stays.
    """
    length = longest
    blocker = NO_BLOCKER
    for k in range(count):
        j = free.members[k]
        bound = upper[j] if move[k] > 0 else lower[j]
        room = (bound - x[j]) / move[k]
        if move[k] != 0 and room < length:
            length = room
            blocker = k
    if length == np.inf:
        return length, blocker
    for k in range(count):
        j = free.members[k]
        x[j] = min(max(x[j] + length * move[k], lower[j]), upper[j])
        if k == blocker:
            x[j] = upper[j] if move[k] > 0 else lower[j]
    return length, blocker
