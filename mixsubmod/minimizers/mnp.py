"""The minimum-norm-point method of Fujishige and Wolfe, after semigradient pruning.

Any point s of the base polytope, a *dual* point, gives the bound F(start) + Σ min(s, 0). At the point of
least norm, that bound is the minimum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsubmod.minimizers.corral import Corral
from mixsubmod.minimizers.functions import SetFunction, greedy_vertex
from mixsubmod.runtime.monitor import Monitor

# Narrows the masks `inside` and `allowed` in place, keeping a minimiser between them.
Pruner = Callable[[np.ndarray, np.ndarray], None]

# A restart loses the corral, but makes each vertex cheaper. It pays once this share of elements is decided.
RESTART_SHARE = 0.3
# In exact arithmetic the norm falls at every cycle. After this many without that, rounding has won.
_MOST_IDLE_CYCLES = 50


class _Dual(NamedTuple):
    point: np.ndarray
    gap: float  # an element whose dual value exceeds this in size is decided


def minimize(function: SetFunction, monitor: Monitor) -> None:
    """Minimise a submodular function. The monitor ends with the best set and a bound."""
    inside = np.zeros(function.size, dtype=bool)
    allowed = np.ones(function.size, dtype=bool)
    minimize_between(function, monitor, inside, allowed, lambda *masks: prune(function, monitor, *masks))


def prune(function: SetFunction, monitor: Monitor, inside: np.ndarray, allowed: np.ndarray) -> None:
    """Iyer, Jegelka and Bilmes: add what helps the smallest set, and drop what hurts the largest."""
    for mask in (inside, allowed):
        while _flip_what_helps(function, monitor, mask, allowed & ~inside):
            pass


def _flip_what_helps(
    function: SetFunction, monitor: Monitor, mask: np.ndarray, undecided: np.ndarray
) -> bool:
    """Flip in place each undecided element of the mask that lowers the value. Returns whether any did."""
    value = function.value(mask)
    monitor.offer(value, mask.copy())
    bounds = function.flip_bounds(mask)
    if bounds is not None:
        flips = (bounds < 0) & undecided
        mask ^= flips
        return bool(flips.any())
    any_flipped = False
    for element in np.flatnonzero(undecided):
        trial = mask.copy()
        trial[element] = not mask[element]
        trial_value = function.value(trial)
        if trial_value < value:
            mask[element] = trial[element]
            value = trial_value
            any_flipped = True
            monitor.offer(value, trial)
    return any_flipped


def minimize_between(
    function: SetFunction,
    monitor: Monitor,
    inside: np.ndarray,
    allowed: np.ndarray,
    pruner: Pruner,
    restart_share: float = 1.0,
) -> None:
    """Minimise over the sets between two masks, which are narrowed in place.

    An element whose dual value exceeds the gap is decided. When rounding stalls the method, or
    `restart_share` of the elements are decided, it starts again on those that remain.
    """
    duals = np.zeros(function.size)
    while True:
        pruner(inside, allowed)
        free = np.flatnonzero(allowed & ~inside)
        dual = _descend(function, monitor, inside, free, duals[free], restart_share)
        duals[free] = dual.point
        decided = free[np.abs(dual.point) > dual.gap]
        if monitor.closed or not len(decided):
            return
        inside[decided] = duals[decided] < 0
        allowed[decided] = duals[decided] < 0


def _descend(
    function: SetFunction,
    monitor: Monitor,
    start: np.ndarray,
    free: np.ndarray,
    point: np.ndarray,
    restart_share: float,
) -> _Dual:
    """Wolfe's major cycles on the `free` elements. The first order comes from the given `point`."""
    corral = None
    least_norm = np.inf
    idle_cycles = 0
    while True:
        base, vertex = greedy_vertex(function, start, free, point.argsort(kind="stable"), monitor)
        has_moved = True
        if corral is None:
            corral = Corral(vertex)
        else:
            has_moved = corral.add(vertex)
        point = corral.point
        bound = base + float(np.minimum(point, 0.0).sum())
        monitor.raise_bound(bound)
        monitor.tick()

        norm = float(point @ point)
        idle_cycles = 0 if norm < least_norm else idle_cycles + 1
        least_norm = min(least_norm, norm)
        # Rounding can put the bound above the value, and a tie must decide nothing.
        gap = abs(monitor.value - bound) + monitor.tolerance + 2.0 * monitor.error
        if monitor.closed or not has_moved or idle_cycles > _MOST_IDLE_CYCLES:
            return _Dual(point, gap)
        if restart_share < 1 and np.count_nonzero(np.abs(point) > gap) >= restart_share * len(free):
            return _Dual(point, gap)
