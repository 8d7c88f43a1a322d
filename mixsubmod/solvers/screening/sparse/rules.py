"""Screening rules that update one stale entry at a time. Each returns its work, in couplings read."""

import numpy as np

from mixsubmod.solvers.screening.sparse.graph import (
    BLOCK,
    EPS,
    Graph,
    block_entry,
    disturb,
    free_margin,
    inner_loop,
    is_open,
    row,
)

# A move that changes the loss by less than this share of a typical charge is not passed on.
_SETTLED = 5e-5
# After a larger one, the windows around the entry are worth solving again.
_WAKING = 1e-2
# The test for regions steps this far past each limit that it meets, so that it ends.
_OVERSHOOT = 0.02


@inner_loop
def settle(g: Graph, first: int, last: int, budget: int, woken: np.ndarray) -> tuple[int, int]:
    """Narrow the bounds in [first, last), for couplings of any sign. Also returns how many entries woke."""
    work, awake, busy = 0, 0, True
    while busy and work < budget:
        work, busy = work + (last - first) // (4 * BLOCK), False
        for block in range(first // BLOCK, -(-last // BLOCK)):
            if not g.stale_blocks[block]:
                continue
            g.stale_blocks[block], busy = False, True
            for turn in range(BLOCK):
                j = block_entry(block, turn)
                if g.stale[j] and (g.low[j] < g.high[j] or is_open(g, j)):
                    change, work = _narrow(g, j), work + len(row(g, j)) + 1
                    if change > _SETTLED * g.typical_charge:
                        disturb(g, j)
                    if len(woken) and change > _WAKING * g.typical_charge:
                        for place in row(g, j):
                            k = g.columns[place]
                            if g.tried[k] and first <= k < last:
                                g.tried[k], woken[awake], awake = 0, k, awake + 1
                g.stale[j] = False
    return work, awake


@inner_loop
def _narrow(g: Graph, j: int) -> float:
    """Bound entry j and its gain from its neighbours' bounds. Returns the squared move, as a loss."""
    least = most = -0.5 * g.p[j]
    curvature, size = 1e-300, abs(least)
    for place in row(g, j):
        k, coupling = np.uint64(g.columns[place]), g.values[place]
        if k == j:
            curvature = max(coupling, curvature)
        else:
            one, other = coupling * g.low[k], coupling * g.high[k]
            least, most = least - max(one, other), most - min(one, other)
            size += abs(one) + abs(other)
    error, inverse = EPS * (4 + len(row(g, j))) * size, 1.0 / curvature
    least, most = least - error, most + error
    low = min(max(least * inverse, g.lower[j]), g.upper[j])
    high = min(max(most * inverse, g.lower[j]), g.upper[j])
    if not g.inside[j]:
        low_gain, high_gain = low * (2 * least - curvature * low), high * (2 * most - curvature * high)
        if (low_gain if low > 0 else high_gain if high < 0 else 0.0) > g.charges[j]:
            g.inside[j] = True
        else:
            if high <= 0 or high_gain <= g.charges[j]:
                g.upper[j] = high = 0.0
            if low >= 0 or low_gain <= g.charges[j]:
                g.lower[j] = low = 0.0
    low = min(max(low, g.low[j]), g.high[j])
    high = max(min(high, g.high[j]), low)
    move = low - g.low[j] + g.high[j] - high
    g.low[j], g.high[j] = low, high
    return curvature * move * move


@inner_loop
def shrink_region(g: Graph, first: int, last: int, budget: int, z: np.ndarray, sign: float) -> int:
    """Lower z until it minimises the cost on the box [low, z]. Some optimum then lies above it.

    With r = -p/2 - Qz and d the margins of Q where z > low, it is enough that r >= 0 there, and that
    2rz + dz² covers each charge. A `sign` of -1 mirrors all this: z then stands for -x.
    """
    work, busy, floor = 0, True, g.low if sign > 0 else g.high
    while busy and work < budget:
        work, busy = work + (last - first) // (4 * BLOCK), False
        for block in range(first // BLOCK, -(-last // BLOCK)):
            if not g.stale_blocks[block]:
                continue
            g.stale_blocks[block], busy = False, True
            for turn in range(BLOCK):
                j = block_entry(block, turn)
                if g.stale[j] and z[j] > sign * floor[j]:
                    value, work = _largest_valid(g, j, z, floor, sign), work + len(row(g, j)) + 1
                    if value < z[j]:
                        z[j] = value
                        disturb(g, j)
                g.stale[j] = False
    return work


@inner_loop
def _largest_valid(g: Graph, j: int, z: np.ndarray, floor: np.ndarray, sign: float) -> float:
    pull, curvature, held, size = -0.5 * sign * g.p[j], 1e-300, 0.0, abs(g.p[j])
    for place in row(g, j):
        k, coupling = np.uint64(g.columns[place]), g.values[place]
        if k == j:
            curvature = max(coupling, curvature)
        else:
            pull, size = pull - coupling * z[k], size + abs(coupling * z[k])
            held -= coupling * g.weights[k] * (z[k] <= sign * floor[k])
    error, margin = EPS * (4 + len(row(g, j))), free_margin(g, j, curvature, held)
    pull -= error * size
    least, most, value = sign * floor[j], pull / curvature, z[j]
    if not g.inside[j]:
        bend = 2.0 * curvature - margin
        room = (1 - error) * pull * pull - bend * g.charges[j]
        root = pull + np.sqrt(max(room, 0.0))
        least, most = g.charges[j] / root if pull > 0 and room > 0 else np.inf, min(most, root / bend)
    if value > most:
        size = max(abs(most), np.sqrt(g.typical_charge / curvature))
        value = most - _OVERSHOOT * size * max(margin / curvature, 1e-4)
    return value if value > max(least, sign * floor[j]) else sign * floor[j]
