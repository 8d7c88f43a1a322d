"""Coordinate descent on the perspective relaxation, over a small working set.

With Q = R + diag(d), the relaxation minimises x'Rx - 2 pull'x + Σ φ_j(x_j). Here φ_j is the convex envelope
of d_j x² + c_j [x ≠ 0] on the entry's bounds: a line from 0 to a breakpoint, and d_j x² + c_j beyond.
An entry's *use* is its share of the way to the breakpoint. Under a budget, c_j includes price · weight_j, and
the price moves until the uses fill the room.

Nothing here needs to converge: `terms.py` makes a true bound from any point and any price.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.active_set import SOLVED, minimize_in_place
from mixsubmod.runtime.compiled import kernel, subroutine

# A node that cannot be closed is solved until its duality gap is this share of its distance to the cutoff.
ENOUGH = 0.2
# The working set is solved more finely than that, to leave room for the entries outside it.
_ENOUGH_BELOW_CUTOFF = 0.25 * ENOUGH
_ENOUGH_ABOVE_CUTOFF = 0.1

# An exact step costs about one sweep for every eight entries, and comes once in that many and three more.
_FIRST_EXACT_SWEEP = 2
_SWEEPS_BETWEEN_EXACT = 3
_ENTRIES_FOR_A_SWEEP = 8
# A moving price unsettles the descent, so a budget gets an exact step in each sweep, up to this size.
_ALWAYS_EXACT_ENTRIES = 50
# On its straight piece, an entry keeps this share of its curvature, so that the exact step exists.
_LEAST_CURVATURE = 1e-12

# The price moves by the log of the overspending, times a rate that halves when it overshoots, or else grows.
_RATE_GROWTH = 1.3
# Spending counts as at least this share of the room, which keeps its logarithm finite.
_LEAST_SPENDING = 1e-3
# A first price is the mean gain for each unit of weight, with d at least this share of Q's diagonal.
_LEAST_SEPARABLE = 0.01


class WorkingSet(NamedTuple):
    """The relaxation on a few entries. Invariant during the descent: slopes = pull - Qx."""

    Q: np.ndarray
    pull: np.ndarray  # minus half the linear term
    separable: np.ndarray  # d
    lower: np.ndarray
    upper: np.ndarray
    costs: np.ndarray
    weights: np.ndarray
    x: np.ndarray
    use: np.ndarray
    slopes: np.ndarray


class _Progress(NamedTuple):
    bound: float  # of the working set alone
    gap: float  # from there up to the relaxation's value at x
    spent: float  # the weight in use


@kernel
def empty_working_set(size: int) -> WorkingSet:
    return WorkingSet(
        Q=np.empty((size, size)),
        pull=np.empty(size),
        separable=np.empty(size),
        lower=np.empty(size),
        upper=np.empty(size),
        costs=np.empty(size),
        weights=np.empty(size),
        x=np.empty(size),
        use=np.empty(size),
        slopes=np.empty(size),
    )


@subroutine
def best_value(tangent_slope: float, d: float, lower: float, upper: float) -> float:
    """The y within the bounds that maximises 2 tangent_slope · y - d y². Here d may be 0."""
    if tangent_slope == 0:
        return 0.0
    return min(max(tangent_slope / d, lower), upper)


@subroutine
def straight_piece(cost: float, d: float, cap: float) -> tuple[float, float]:
    """The breakpoint of the envelope on [0, cap], and half the slope of the line up to it."""
    if cost <= 0 or cap <= 0:
        return 0.0, 0.0
    breakpoint = min(np.sqrt(cost / d), cap)
    return breakpoint, 0.5 * (d * breakpoint + cost / breakpoint)


@subroutine(sums=True)
def descend(
    working: WorkingSet, price: float, room: float, cutoff: float, sweeps: int, stop: np.ndarray
) -> float:
    """Improve `working.x`, and set `working.use`. Returns the new price. `cutoff` counts from x = 0."""
    size = len(working.x)
    has_budget = _start(working)
    least_price = 0.5 * price  # entries outside the working set may soon take up the room
    rate = 1.0
    last_excess = 0.0
    next_exact = _FIRST_EXACT_SWEEP
    for sweep in range(sweeps):
        is_always_exact = has_budget and sweep > _FIRST_EXACT_SWEEP and size < _ALWAYS_EXACT_ENTRIES
        if sweep == next_exact or is_always_exact:
            next_exact += _SWEEPS_BETWEEN_EXACT + size // _ENTRIES_FOR_A_SWEEP
            _solve_pieces(working, price, stop)
        _sweep(working, price)
        progress = _measure(working, price, room)
        gap = progress.gap + _price_gap(price, least_price, progress.spent, room)
        if stop[0] or _is_enough(progress.bound, gap, cutoff):
            break
        if has_budget and sweep + 1 < sweeps:
            if price == 0 and progress.spent > room:
                price = _first_price(working, progress.spent)
            excess = np.log((progress.spent / room + _LEAST_SPENDING) / (1.0 + _LEAST_SPENDING))
            rate *= 0.5 if excess * last_excess < 0 else _RATE_GROWTH
            price = max(price * np.exp(min(max(rate * excess, -1.0), 1.0)), least_price)
            last_excess = excess
    return price


@subroutine(sums=True)
def _start(working: WorkingSet) -> bool:
    """Work out the slopes. Returns whether any entry has a weight."""
    has_budget = False
    for j in range(len(working.x)):
        working.slopes[j] = working.pull[j]
        working.use[j] = 0.0
        has_budget |= working.weights[j] > 0
    for j in range(len(working.x)):
        _follow_move(working.slopes, working.Q[j], working.x[j])
    return has_budget


@subroutine(sums=True)
def _follow_move(slopes: np.ndarray, row: np.ndarray, move: float) -> None:
    if move != 0:
        for k in range(len(slopes)):
            slopes[k] -= row[k] * move


@subroutine(sums=True)
def _sweep(working: WorkingSet, price: float) -> None:
    """Minimise over each entry in turn: a soft threshold on the straight piece, and a plain fit beyond it."""
    for j in range(len(working.x)):
        curvature = working.Q[j, j]
        slope_at_zero = working.slopes[j] + curvature * working.x[j]
        cap = working.upper[j] if slope_at_zero > 0 else -working.lower[j]
        cost = working.costs[j] + price * working.weights[j]
        breakpoint, threshold = straight_piece(cost, working.separable[j], cap)
        excess = abs(slope_at_zero) - threshold
        straight_curvature = curvature - working.separable[j]
        if breakpoint > 0 and excess <= straight_curvature * breakpoint:
            size = excess / straight_curvature if excess > 0 else 0.0
            working.use[j] = size / breakpoint
        else:
            size = min(abs(slope_at_zero) / curvature, cap)
            working.use[j] = 1.0 if cap > 0 else 0.0
        move = (size if slope_at_zero > 0 else -size) - working.x[j]
        working.x[j] += move
        _follow_move(working.slopes, working.Q[j], move)


@subroutine(sums=True)
def _measure(working: WorkingSet, price: float, room: float) -> _Progress:
    bound = -price * room
    gap = 0.0
    spent = 0.0
    for j in range(len(working.x)):
        x = working.x[j]
        d = working.separable[j]
        use = working.use[j]
        cost = working.costs[j] + price * working.weights[j]
        tangent_slope = working.slopes[j] + d * x
        best = best_value(tangent_slope, d, working.lower[j], working.upper[j])
        term = min(cost - best * (2.0 * tangent_slope - d * best), 0.0)
        bound += x * (tangent_slope - working.pull[j]) + term
        gap += relaxed_term(x, use, cost, d, tangent_slope) - term
        spent += working.weights[j] * use
    return _Progress(bound, gap, spent)


@subroutine
def relaxed_term(x: float, use: float, cost: float, d: float, tangent_slope: float) -> float:
    """φ(x) - 2 tangent_slope · x, whose least value over x is the entry's term in the bound."""
    if use > 0:
        return use * cost + x * (d * x / use - 2.0 * tangent_slope)
    return 0.0


@subroutine
def _price_gap(price: float, least_price: float, spent: float, room: float) -> float:
    """What a wrong price adds to the duality gap. Room to spare counts only while the price may fall."""
    if spent > room:
        return price * (spent - room) if price > 0 else np.inf
    return price * (room - spent) if price > least_price else 0.0


@subroutine
def _is_enough(bound: float, gap: float, cutoff: float) -> bool:
    if bound < cutoff:
        return gap < _ENOUGH_BELOW_CUTOFF * (cutoff - bound)
    return gap < _ENOUGH_ABOVE_CUTOFF * (bound - cutoff)


@subroutine
def _first_price(working: WorkingSet, spent: float) -> float:
    gains = 0.0
    for j in range(len(working.x)):
        gains += max(working.separable[j], _LEAST_SEPARABLE * working.Q[j, j]) * working.x[j] ** 2
    return gains / spent


@kernel(sums=True)
def _solve_pieces(working: WorkingSet, price: float, stop: np.ndarray) -> None:
    """Minimise exactly, with each entry kept to its present piece. Descent alone crawls on alike columns."""
    Q = working.Q.copy()
    p = np.empty(len(working.x))
    lower = working.lower.copy()
    upper = working.upper.copy()
    for j in range(len(working.x)):
        p[j] = -2.0 * working.pull[j]
        cost = working.costs[j] + price * working.weights[j]
        if cost <= 0:
            continue
        heading = working.x[j] if working.x[j] != 0 else working.slopes[j]
        sign = 1.0 if heading > 0 else -1.0
        cap = working.upper[j] if sign > 0 else -working.lower[j]
        breakpoint, threshold = straight_piece(cost, working.separable[j], cap)
        if abs(working.x[j]) < breakpoint or breakpoint == cap:
            near, far = 0.0, sign * breakpoint
            Q[j, j] = max(Q[j, j] - working.separable[j], _LEAST_CURVATURE * Q[j, j])
            p[j] += 2.0 * sign * threshold
        else:
            near, far = sign * breakpoint, sign * cap
        lower[j] = min(near, far)
        upper[j] = max(near, far)

    solution = working.x.copy()
    if minimize_in_place(Q, p, lower, upper, solution, stop)[1] == SOLVED:
        for j in range(len(solution)):
            _follow_move(working.slopes, working.Q[j], solution[j] - working.x[j])
            working.x[j] = solution[j]
