"""How far an optimum can go. The narrower that box, the fewer pieces the messages have.

Let z >= 0 be a point where no partial derivative of the loss is negative, except at a bound. As the loss is
submodular, f(min(x, z)) <= f(x) for every x, and min(x, z) has no larger a support. So some optimum lies
below z. The same holds on the negative side.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.dynamic.pieces import clip
from mixsubmod.solvers.dynamic.terms import (
    ABSOLUTE,
    HUBER,
    NO_PARENT,
    POISSON,
    Edges,
    Misfits,
    at,
    parent_of,
)

# The box is this much wider than it has to be, so that rounding cuts off no minimiser.
MARGIN = 1.001
# Keeps an extent that decays along a quiet stretch out of the slow, subnormal numbers.
_LEAST_EXTENT = 1e-140


class Extent(NamedTuple):
    """One side of a box, and the most that the loss can fall on that side of zero. Both may be infinite."""

    side: np.ndarray
    gain: float


def common_extent(misfits: Misfits, sign: float, bound: np.ndarray) -> np.ndarray:
    """For any roughness: a constant z, beyond the point where each entry's own terms stop falling."""
    furthest = float(np.minimum(sign * _own_minimizers(misfits, sign), sign * bound).max())
    return sign * np.minimum(max(furthest, 0.0), sign * bound)


def _own_minimizers(misfits: Misfits, sign: float) -> np.ndarray:
    """On the side `sign`, where each entry's own terms stop falling. It is infinite if they never do."""
    samples = misfits.samples
    if not misfits.linear.any():
        best = samples - misfits.background if misfits.kind == POISSON else samples
        return best if misfits.weights.all() else np.where(misfits.weights > 0, best, 0.0)

    with np.errstate(divide="ignore", invalid="ignore"):
        wanted_slope = -misfits.linear / misfits.weights
        if misfits.kind == POISSON:
            best = np.where(wanted_slope < 1, samples / (1.0 - wanted_slope) - misfits.background, np.inf)
        else:
            steepest = {ABSOLUTE: 1.0, HUBER: misfits.delta}.get(misfits.kind, np.inf)
            best = samples if misfits.kind == ABSOLUTE else samples + wanted_slope
            best = np.where(np.abs(wanted_slope) <= steepest, best, np.inf * wanted_slope)
    in_gaps = np.where(sign * misfits.linear < 0, sign * np.inf, 0.0)
    return np.where(misfits.weights > 0, best, in_gaps)


def quadratic_extent(misfits: Misfits, edges: Edges, sign: float, bound: np.ndarray) -> Extent:
    """For the squared misfit and roughness: one linear solve, in which no subtree pulls towards zero."""
    side = np.zeros(edges.n)
    gain = _solve_with_loads_raised(misfits, edges, sign, bound, side, np.zeros(edges.n))
    return Extent(side, gain)


@kernel(allocates=False)
def _solve_with_loads_raised(
    misfits: Misfits, edges: Edges, sign: float, bound: np.ndarray, loads: np.ndarray, curvatures: np.ndarray
) -> float:
    """Leave the extent in `loads`, and return the gain. Both arrays start as zeros.

    With z = sign · x, an entry's subtree costs curvature · z² - 2 load · z. A negative load is raised to
    zero, which can only add to the loss's derivative at the solution. After an entry is eliminated, its
    places in the two arrays hold its z as an intercept and a multiple of its parent's.
    """
    gain = 0.0
    next_curvature = 0.0  # what goes to the very next entry stays out of memory, which would delay it
    next_load = 0.0
    inverse = 0.0
    for entry in range(edges.n):
        parent = parent_of(edges, entry)
        weight = 0.0 if parent == NO_PARENT else at(edges.weights, entry)
        own = 0.5 * at(misfits.weights, entry)
        own_load = sign * (own * at(misfits.samples, entry) - 0.5 * at(misfits.linear, entry))
        curvature = next_curvature + (curvatures[entry] + own)
        load = next_load + (loads[entry] + own_load)
        next_curvature = 0.0
        next_load = 0.0
        pivot = curvature + weight
        if pivot == 0:
            loads[entry] = np.inf
            curvatures[entry] = 0.0
            gain = np.inf
            continue

        if abs(pivot * inverse - 1.0) > EPS:  # equal pivots, as in a uniform series, share a division
            inverse = 1.0 / pivot
        load = clip(load, _LEAST_EXTENT * pivot, np.inf)
        loads[entry] = load * inverse
        gain += load * loads[entry]
        multiple = weight * at(edges.ratios, entry) * inverse
        curvatures[entry] = multiple
        passed_curvature = curvature * at(edges.ratios, entry) * multiple
        if parent == entry + 1:
            next_curvature = passed_curvature
            next_load = load * multiple
        elif parent != NO_PARENT:
            curvatures[parent] += passed_curvature
            loads[parent] += load * multiple

    extent = 0.0
    for entry in range(edges.n - 1, -1, -1):
        parent = parent_of(edges, entry)
        if curvatures[entry] == 0:
            extent = 0.0
        elif parent != entry + 1:
            extent = sign * loads[parent]
        extent = clip(MARGIN * loads[entry] + curvatures[entry] * extent, 0.0, sign * at(bound, entry))
        loads[entry] = sign * extent
    return gain
