"""The perspective relaxation, which gives a bound and a good point at any time.

With Q above the diagonal d of its margins, each open entry's d·x² + charge is replaced by its convex
envelope between the screening bounds. Once no entry is open, this is the loss on the chosen support.
"""

import numpy as np

from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.screening.sparse.graph import (
    BLOCK,
    EPS,
    Graph,
    block_entry,
    free_margin,
    inner_loop,
    is_open,
    row,
)


@inner_loop
def _terms(g: Graph, x: np.ndarray, j: int) -> tuple[float, float]:
    """Q_jj, and the pull on entry j: its best value times that."""
    pull, curvature = -0.5 * g.p[j], 1e-300
    for place in row(g, j):
        k = np.uint64(g.columns[place])
        if k == j:
            curvature = max(g.values[place], curvature)
        else:
            pull -= g.values[place] * x[k]
    return curvature, pull


@inner_loop
def _margin(g: Graph, j: int, curvature: float) -> float:
    held = 0.0
    for place in row(g, j):
        k = np.uint64(g.columns[place])
        held += abs(g.values[place]) * g.weights[k] * (g.low[k] == g.high[k])
    return max(free_margin(g, j, curvature, held), 1e-300)


@kernel
def relax(g: Graph, first: int, last: int, x: np.ndarray, sweeps: int, stretch: float) -> tuple[float, float]:
    """Coordinate descent with each move stretched. Returns the last sweep's squared move and size.

    Larger margins than the true ones make this nonconvex. Once d reaches Q_jj, it descends the cost itself.
    """
    moving, count, move, size = np.empty(last - first + 1, np.uint64), 0, 0.0, 0.0
    for turn in range(first, -(-last // BLOCK) * BLOCK):
        j = moving[count] = block_entry(turn // BLOCK, turn % BLOCK)
        count += j < last and g.low[j] < g.high[j]
    for _ in range(sweeps):
        move, size = _sweep(g, moving[:count], x, stretch)
    return move, size


@inner_loop
def _sweep(g: Graph, entries: np.ndarray, x: np.ndarray, stretch: float) -> tuple[float, float]:
    move = size = 0.0
    for j in entries:
        curvature, pull = _terms(g, x, j)
        best = pull / curvature
        if is_open(g, j):
            margin = _margin(g, j, curvature)
            # Up to the knee, the envelope is a straight line.
            knee = min(np.sqrt(g.charges[j] / margin), g.high[j] if pull > 0 else -g.low[j])
            excess = abs(pull) - 0.5 * (margin * knee + g.charges[j] / knee)
            if excess < (curvature - margin) * knee:
                best = np.sign(pull) * excess / (curvature - margin) if excess > 0 else 0.0
        value = min(max(x[j] + stretch * (best - x[j]) if best else 0.0, g.low[j]), g.high[j])
        move, size = move + curvature * (value - x[j]) ** 2, size + curvature * value * value
        x[j] = value
    return move, size


@inner_loop
def shortfall(g: Graph, first: int, last: int, x: np.ndarray, sign: float) -> float:
    """The largest pull on x towards that sign, over the margin. No minimiser is further, in weights."""
    most = 0.0
    for j in range(np.uint64(first), np.uint64(last)):
        curvature, pull = _terms(g, x, j)
        error = EPS * (4 + len(row(g, j))) * (abs(pull) + abs(g.p[j]))
        if x[j] != (g.high[j] if sign > 0 else g.low[j]):
            most = max(most, (sign * (pull - curvature * x[j]) + error) / g.margins[j])
    return most


@inner_loop
def assess(g: Graph, first: int, last: int, x: np.ndarray, sums: np.ndarray) -> None:
    """Fill `sums` with this range's part in the loss at x, its charges, a bound, and their rounding.

    The bound is on any point y between the screening bounds: f(y) >= f(x) + Σ (γδ + dδ²) for δ = y - x.
    """
    for j in range(np.uint64(first), np.uint64(last)):
        if g.low[j] == g.high[j] == 0:
            continue
        curvature, pull = _terms(g, x, j)
        margin, slope = _margin(g, j, curvature), curvature * x[j] - pull
        move = min(max(-slope / margin, g.low[j] - x[j]), g.high[j] - x[j])
        least = move * (2 * slope + margin * move) + g.charges[j]
        if not g.inside[j]:
            least = min(least, x[j] * (margin * x[j] - 2 * slope))
        loss, far = x[j] * (slope + 0.5 * g.p[j]), max(abs(x[j]), abs(x[j] + move))
        _add(sums, 0, loss)
        _add(sums, 1, g.charges[j] * (x[j] != 0))
        _add(sums, 2, loss + least)
        sums[0, 3] += 3 * EPS * (far * (2 * curvature * far + abs(g.p[j])) + g.charges[j])


@inner_loop
def _add(sums: np.ndarray, column: int, term: float) -> None:
    """Kahan's sum, whose error does not grow with the number of terms."""
    term += sums[1, column]
    total = sums[0, column] + term
    sums[0, column], sums[1, column] = total, term - (total - sums[0, column])
