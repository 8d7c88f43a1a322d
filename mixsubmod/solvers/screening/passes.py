"""The compiled Gauss-Seidel passes that narrow the screening bounds, for a dense and for a sparse matrix."""

import numpy as np

from mixsubmod.runtime.compiled import kernel

# Rows of the state: the two bounds, the sides still open, each entry's gain, and its cost.
LOW, HIGH, LOWER, UPPER, LEAST_GAIN, MOST_GAIN, LEAST_COST, MOST_COST = range(8)


@kernel(inline=True)
def _respond(
    state: np.ndarray, inside: np.ndarray, j: int, curvature: float, least_pull: float, most_pull: float
) -> tuple[int, float]:
    """Update entry j from the range of the pull on it. Returns the decisions made and the squared move."""
    lower, upper, inverse = state[LOWER, j], state[UPPER, j], 1.0 / max(curvature, 1e-300)
    low, high = min(max(least_pull * inverse, lower), upper), min(max(most_pull * inverse, lower), upper)
    decisions = 0
    if not inside[j]:
        low_gain, high_gain = (
            low * (2 * least_pull - curvature * low),
            high * (2 * most_pull - curvature * high),
        )
        gain_below, gain_above = low_gain if low < 0 else 0.0, high_gain if high > 0 else 0.0
        least_gain = low_gain if low > 0 else high_gain if high < 0 else 0.0
        if least_gain > state[MOST_COST, j]:
            inside[j], decisions = True, 1
        else:
            if upper > 0 and gain_above <= state[LEAST_COST, j]:
                state[UPPER, j], high, gain_above, decisions = 0.0, 0.0, 0.0, 1
            if lower < 0 and gain_below <= state[LEAST_COST, j]:
                state[LOWER, j], low, gain_below, decisions = 0.0, 0.0, 0.0, 1
            low, high = min(low, 0.0), max(high, 0.0)
        state[MOST_GAIN, j] = max(gain_below, gain_above)
        state[LEAST_GAIN, j] = min(least_gain, state[MOST_GAIN, j])
    was_low, was_high = state[LOW, j], state[HIGH, j]
    low, high = min(max(low, was_low), was_high), max(min(high, was_high), was_low)
    state[LOW, j], state[HIGH, j] = low, high
    return decisions, curvature * ((low - was_low) ** 2 + (high - was_high) ** 2)


@kernel(sums=True)
def dense_pass(
    Q: np.ndarray, p: np.ndarray, state: np.ndarray, inside: np.ndarray, moving: np.ndarray
) -> tuple[int, int, float, float]:
    """One pass over `moving`, which is compacted. Returns its length, the decisions, move and size."""
    low, high = state[LOW], state[HIGH]
    count, decisions, move, size = 0, 0, 0.0, 0.0
    for j in moving:
        row, own_low, own_high = Q[j], low[j], high[j]
        low[j] = high[j] = least = most = 0.0
        for k in range(len(row)):
            coupling = row[k]
            least -= coupling * (low[k] if coupling < 0 else high[k])
            most -= coupling * (high[k] if coupling < 0 else low[k])
        low[j], high[j] = own_low, own_high
        decided, moved = _respond(state, inside, j, row[j], least - 0.5 * p[j], most - 0.5 * p[j])
        decisions, move, size = (
            decisions + decided,
            move + moved,
            size + row[j] * (low[j] ** 2 + high[j] ** 2),
        )
        moving[count] = j
        count += low[j] < high[j]
    return count, decisions, move, size


@kernel
def sparse_pass(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    p: np.ndarray,
    state: np.ndarray,
    inside: np.ndarray,
    moving: np.ndarray,
) -> tuple[int, int, float, float]:
    """As `dense_pass`, for the three arrays of a CSR matrix."""
    low, high = state[LOW], state[HIGH]
    count, decisions, move, size = 0, 0, 0.0, 0.0
    for j in moving:
        least = most = -0.5 * p[j]
        curvature = 0.0
        for place in range(starts[j], starts[j + 1]):
            k, coupling = np.uint64(columns[np.uint64(place)]), values[np.uint64(place)]
            if k == np.uint64(j):
                curvature = coupling
            else:
                least -= coupling * (low[k] if coupling < 0 else high[k])
                most -= coupling * (high[k] if coupling < 0 else low[k])
        decided, moved = _respond(state, inside, j, curvature, least, most)
        decisions, move, size = (
            decisions + decided,
            move + moved,
            size + curvature * (low[j] ** 2 + high[j] ** 2),
        )
        moving[count] = j
        count += low[j] < high[j]
    return count, decisions, move, size
