"""Coordinate descent on the perspective relaxation, over a small working set."""

import numpy as np

from mixsubmod.linalg.active_set import minimize_in_place
from mixsubmod.runtime.compiled import kernel

# A node that cannot be closed is solved until its duality gap is this share of its distance to the cutoff.
ENOUGH = 0.2


@kernel(inline=True)
def best_step(pull: float, d: float, lower: float, upper: float) -> float:
    return min(max(pull / d, lower), upper) if pull != 0 else 0.0


@kernel(inline=True)
def _knee(cost: float, d: float, cap: float) -> tuple[float, float]:
    """Up to the knee, the convex envelope of d x² + cost is linear. Returns that, and half its slope."""
    if cost <= 0 or cap <= 0:
        return 0.0, 0.0
    knee = min(np.sqrt(cost / d), cap)
    return knee, 0.5 * (d * knee + cost / knee)


@kernel(sums=True)
def descend(
    Q: np.ndarray,
    pull: np.ndarray,
    entries: np.ndarray,
    x: np.ndarray,
    price: float,
    room: float,
    cutoff: float,
    sweeps: int,
    stop: np.ndarray,
) -> tuple[float, np.ndarray]:
    """Improve x on the working set. Returns the price of the budget, and how far each entry is in use.

    The rows of `entries` are d, the bounds, the costs and the weights. `cutoff` counts from zero.
    """
    d, lower, upper, costs, weights = entries[0], entries[1], entries[2], entries[3], entries[4]
    size, use, slopes = len(x), np.zeros(len(x)), pull.copy()
    rate, last_excess, budgeted, newton = 1.0, 0.0, False, 2
    least_price = 0.5 * price  # entries outside the working set may soon take up the room
    for j in range(size):
        budgeted |= weights[j] > 0
        for k in range(size if x[j] else 0):
            slopes[k] -= Q[j, k] * x[j]
    for sweep in range(sweeps):
        if sweep == newton or (budgeted and sweep > 2 and size < 50):
            newton += 3 + size // 8
            _solve_pieces(Q, pull, entries, price, x, slopes, stop)
        for j in range(size):
            own = slopes[j] + Q[j, j] * x[j]
            cap = upper[j] if own > 0 else -lower[j]
            knee, threshold = _knee(costs[j] + price * weights[j], d[j], cap)
            excess, rest = abs(own) - threshold, Q[j, j] - d[j]
            value, use[j] = min(abs(own) / Q[j, j], cap), 1.0 if cap > 0 else 0.0
            if knee and excess <= rest * knee:
                value = excess / rest if excess > 0 else 0.0
                use[j] = value / knee
            move = (value if own > 0 else -value) - x[j]
            x[j] += move
            for k in range(size if move else 0):
                slopes[k] -= Q[j, k] * move
        bound, gap, spent = -price * room, 0.0, 0.0
        for j in range(size):
            tangent, cost = slopes[j] + d[j] * x[j], costs[j] + price * weights[j]
            step = best_step(tangent, d[j], lower[j], upper[j])
            term = min(cost - step * (2.0 * tangent - d[j] * step), 0.0)
            bound = bound + x[j] * (tangent - pull[j]) + term
            gap = gap - term
            spent = spent + weights[j] * use[j]
            if use[j] > 0:
                gap += use[j] * cost + x[j] * (d[j] * x[j] / use[j] - 2.0 * tangent)
        unspent = price * abs(spent - room) if price or spent <= room else np.inf
        unspent *= price > least_price or spent > room
        if stop[0] or (bound < cutoff and gap + unspent < 0.25 * ENOUGH * (cutoff - bound)):
            break
        if bound >= cutoff and gap + unspent < 0.1 * (bound - cutoff):
            break
        if budgeted and sweep + 1 < sweeps:
            for j in range(size if not price and spent > room else 0):
                price += max(d[j], 0.01 * Q[j, j]) * x[j] ** 2 / spent
            excess = np.log((spent + 1e-3 * room) / (1.001 * room))
            rate *= 0.5 if excess * last_excess < 0 else 1.3
            price, last_excess = max(price * np.exp(min(max(rate * excess, -1.0), 1.0)), least_price), excess
    return price, use


@kernel(sums=True)
def _solve_pieces(
    Q: np.ndarray,
    pull: np.ndarray,
    entries: np.ndarray,
    price: float,
    x: np.ndarray,
    slopes: np.ndarray,
    stop: np.ndarray,
) -> None:
    """Minimise exactly, with each entry kept to its present piece. Descent alone crawls on alike columns."""
    d, lower, upper, costs, weights = entries[0], entries[1], entries[2], entries[3], entries[4]
    curved, linear, low, high, moved = Q.copy(), pull.copy(), lower.copy(), upper.copy(), x.copy()
    for j in range(len(x)):
        sign, linear[j] = 1.0 if (x[j] or slopes[j]) > 0 else -1.0, -2.0 * pull[j]
        cost, cap = costs[j] + price * weights[j], upper[j] if sign > 0 else -lower[j]
        knee, threshold = _knee(cost, d[j], cap)
        if cost > 0:
            near, far = knee, cap
            if abs(x[j]) < knee or knee == cap:
                near, far, curved[j, j] = 0.0, knee, max(Q[j, j] - d[j], 1e-12 * Q[j, j])
                linear[j] += 2.0 * sign * threshold
            low[j], high[j] = min(sign * near, sign * far), max(sign * near, sign * far)
    if minimize_in_place(curved, linear, low, high, moved, stop)[1] == 0:
        for j in range(len(x)):
            move, x[j] = moved[j] - x[j], moved[j]
            for k in range(len(x) if move else 0):
                slopes[k] -= Q[j, k] * move
