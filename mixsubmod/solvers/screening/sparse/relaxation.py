"""The perspective relaxation, which gives a bound and a good point at any time.

Q exceeds a diagonal d, which comes from its margins. Each open entry's d·x² + charge is replaced by its
convex envelope between the screening bounds: a straight line from zero to a *breakpoint*, and itself beyond.
Once no entry is open, this is the loss on the chosen support.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.linalg.misfits import Misfit, best_value, misfit_change, misfit_size
from mixsubmod.model.rounding import EPS, TINY
from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.screening.entry_rule import gain_at, sum_rounding
from mixsubmod.solvers.screening.passes import row_length, row_places
from mixsubmod.solvers.screening.sparse.graph import (
    BLOCK,
    Graph,
    block_entry,
    blocks_of,
    is_open,
    least_curvature,
)

# The roundings in each term of a value, as in `Quadratic.rounding`.
_ROUNDINGS_IN_A_TERM = 3


class Assessment(NamedTuple):
    """A range's part in each of these, at a point x."""

    loss: float  # without the misfits
    charges: float
    rounding: float  # in those two
    fall: float  # the most that the cost can fall from x
    fall_rounding: float


class _Sum(NamedTuple):
    """Kahan's sum, whose error does not grow with the number of terms."""

    total: float
    lost: float


@subroutine
def relax(
    graph: Graph, first: int, last: int, x: np.ndarray, sweeps: int, stretch: float, moving: np.ndarray
) -> tuple[float, float]:
    """Coordinate descent with each move stretched. Returns the last sweep's squared move and size.

    Larger margins than the true ones make this nonconvex. Once d reaches Q_jj, it descends the cost itself.
    `moving` is room for one more than the range's entries.
    """
    count = 0
    for block in blocks_of(first, last):
        for turn in range(BLOCK):
            j = block_entry(block, turn)
            moving[count] = j
            count += j < last and graph.low[j] < graph.high[j]
    move = 0.0
    size = 0.0
    for _ in range(sweeps):
        move = 0.0
        size = 0.0
        for j in moving[:count]:
            curvature, pull = _curvature_and_pull(graph, x, j)
            best = best_value(graph.misfit, j, curvature, pull)
            if is_open(graph, j):
                best = _best_open_value(graph, graph.misfit, j, curvature, pull, best)
            stretched = x[j] + stretch * (best - x[j]) if best else 0.0
            value = min(max(stretched, graph.low[j]), graph.high[j])
            move += curvature * (value - x[j]) * (value - x[j])
            size += curvature * value * value
            x[j] = value
    return move, size


@subroutine(inline=True)
def _best_open_value(
    graph: Graph, misfit: Misfit | None, j: int, curvature: float, pull: float, best_if_paid: float
) -> float:
    """The best value under the envelope. A misfit has no formula for that, and takes the charge as it is."""
    charge = graph.charges[j]
    if misfit is not None:
        best = min(max(best_if_paid, graph.low[j]), graph.high[j])
        return best if gain_at(misfit, j, curvature, pull, best) > charge else 0.0
    d = _least_curvature(graph, j, curvature)
    breakpoint = min(np.sqrt(charge / d), graph.high[j] if pull > 0 else -graph.low[j])
    half_slope = 0.5 * (d * breakpoint + charge / breakpoint)
    net_pull = abs(pull) - half_slope
    if net_pull < (curvature - d) * breakpoint:
        return np.sign(pull) * net_pull / (curvature - d) if net_pull > 0 else 0.0
    return best_if_paid


@subroutine(inline=True)
def _curvature_and_pull(graph: Graph, x: np.ndarray, j: Any) -> tuple[float, float]:
    curvature = TINY
    pull = -0.5 * graph.p[j]
    for place in row_places(graph.starts, j):
        k = np.uint64(graph.columns[place])
        if k == j:
            curvature = max(graph.values[place], TINY)
        else:
            pull -= graph.values[place] * x[k]
    return curvature, pull


@subroutine(inline=True)
def _least_curvature(graph: Graph, j: Any, curvature: float) -> float:
    """d_j, to which each neighbour with only one value left adds."""
    margin = graph.margins[j]
    for place in row_places(graph.starts, j):
        k = np.uint64(graph.columns[place])
        margin += abs(graph.values[place]) * graph.weights[k] * (graph.low[k] == graph.high[k])
    return max(least_curvature(margin, graph.weights[j], curvature, row_length(graph.starts, j)), TINY)


@subroutine
def distance_to_minimizer(graph: Graph, first: int, last: int, x: np.ndarray, sign: float) -> float:
    """The largest slope towards that sign, over its margin. No minimiser is further that way, in weights."""
    most = 0.0
    for j in range(np.uint64(first), np.uint64(last)):
        curvature, pull = _curvature_and_pull(graph, x, j)
        error = sum_rounding(row_length(graph.starts, j)) * (abs(pull) + abs(graph.p[j]))
        end = graph.high[j] if sign > 0 else graph.low[j]
        if x[j] != end:
            most = max(most, (sign * (pull - curvature * x[j]) + error) / graph.margins[j])
    return most


@subroutine
def assess(graph: Graph, first: int, last: int, x: np.ndarray) -> Assessment:
    """The cost at x, and how much less it can be at any point x + δ between the screening bounds."""
    losses = _Sum(0.0, 0.0)
    charges = _Sum(0.0, 0.0)
    falls = _Sum(0.0, 0.0)
    size = 0.0
    fall_size = 0.0
    for j in range(np.uint64(first), np.uint64(last)):
        if graph.low[j] == 0 and graph.high[j] == 0:
            continue
        curvature, pull = _curvature_and_pull(graph, x, j)
        half_gradient = curvature * x[j] - pull
        charge = graph.charges[j] if x[j] != 0 else 0.0
        change, move = _least_change(graph, j, x[j], curvature, half_gradient)
        losses = _plus(losses, x[j] * (half_gradient + 0.5 * graph.p[j]))
        charges = _plus(charges, charge)
        falls = _plus(falls, charge - change)

        far = abs(x[j]) + move
        slope_size = 2.0 * curvature * far + abs(graph.p[j])
        size += far * slope_size + graph.charges[j]
        width = graph.high[j] - graph.low[j]
        slope_size += misfit_size(graph.misfit, j, 0.0, max(graph.low[j], 0.0))
        fall_size += width * slope_size + graph.charges[j]
    unit = _ROUNDINGS_IN_A_TERM * EPS
    return Assessment(losses.total, charges.total, unit * size, falls.total, unit * fall_size)


@subroutine(inline=True)
def _least_change(
    graph: Graph, j: Any, x: float, curvature: float, half_gradient: float
) -> tuple[float, float]:
    """Entry j's part in a bound on the change in the loss, plus its new charge; and how far it moves.

    With the gradient γ, the quadratic part changes by at least Σ (γδ + dδ²). With the misfits and the charges
    that is a sum over the entries, so each takes its own best δ, or saves its charge at zero.
    """
    misfit = graph.misfit
    d = _least_curvature(graph, j, curvature)
    best = min(max(best_value(misfit, j, d, d * x - half_gradient), graph.low[j]), graph.high[j])
    move = best - x
    change = move * (2.0 * half_gradient + d * move) + misfit_change(misfit, j, x, best) + graph.charges[j]
    if not graph.inside[j]:
        change = min(change, x * (d * x - 2.0 * half_gradient) + misfit_change(misfit, j, x, 0.0))
    return change, abs(move)


@subroutine(inline=True)
def _plus(running: _Sum, term: float) -> _Sum:
    term += running.lost
    total = running.total + term
    return _Sum(total, term - (total - running.total))
