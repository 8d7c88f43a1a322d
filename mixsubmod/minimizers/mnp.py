"""The minimum-norm-point method of Fujishige and Wolfe, after semigradient pruning."""

from collections.abc import Callable

import numpy as np

from mixsubmod.minimizers.corral import Corral
from mixsubmod.minimizers.functions import SetFunction, greedy_vertex
from mixsubmod.runtime.monitor import Monitor

# Narrows the masks `inside` and `allowed` in place, keeping a minimiser between them.
Pruner = Callable[[np.ndarray, np.ndarray], None]
_IDLE_ITERATIONS = 50


def minimize(function: SetFunction, monitor: Monitor) -> None:
    """Minimise a submodular function. The monitor ends with the best set and a bound."""
    inside, allowed = np.zeros(function.size, dtype=bool), np.ones(function.size, dtype=bool)
    minimize_between(function, monitor, inside, allowed, lambda *masks: prune(function, monitor, *masks))


def prune(function: SetFunction, monitor: Monitor, inside: np.ndarray, allowed: np.ndarray) -> None:
    """Iyer, Jegelka and Bilmes: add what helps the smallest set, and drop what hurts the largest."""
    for mask in (inside, allowed):
        changed = True
        while changed:
            value, changed = function.value(mask), False
            monitor.offer(value, mask.copy())
            if (bounds := function.flip_bounds(mask)) is not None:
                flips = (bounds < 0) & allowed & ~inside
                mask ^= flips
                changed = bool(flips.any())
                continue
            for element in np.flatnonzero(allowed & ~inside):
                trial = mask.copy()
                trial[element] = not mask[element]
                if (trial_value := function.value(trial)) < value:
                    mask[element], value, changed = trial[element], trial_value, True
                    monitor.offer(value, trial)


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
    dual = np.zeros(function.size)
    while True:
        pruner(inside, allowed)
        free = np.flatnonzero(allowed & ~inside)
        dual[free], gap = _descend(function, monitor, inside, free, dual[free], restart_share)
        decided = free[np.abs(dual[free]) > gap]
        if monitor.closed or not len(decided):
            return
        inside[decided] = allowed[decided] = dual[decided] < 0


def _descend(
    function: SetFunction,
    monitor: Monitor,
    start: np.ndarray,
    free: np.ndarray,
    point: np.ndarray,
    share: float,
) -> tuple[np.ndarray, float]:
    """Wolfe's major cycles. Returns the last dual point and its gap."""
    corral, least_norm, idle = None, np.inf, 0
    while True:
        base, vertex = greedy_vertex(function, start, free, point.argsort(kind="stable"), monitor)
        if corral is None:
            corral, moved = Corral(vertex), True
        else:
            moved = corral.add(vertex)
        point = corral.point
        bound = base + float(np.minimum(point, 0.0).sum())
        monitor.raise_bound(bound)
        monitor.tick()
        norm = float(point @ point)
        least_norm, idle = (norm, 0) if norm < least_norm else (least_norm, idle + 1)
        # Rounding can put the bound above the value, and a tie must decide nothing.
        gap = abs(monitor.value - bound) + monitor.tolerance + 2.0 * monitor.error
        if monitor.closed or not moved or idle > _IDLE_ITERATIONS:
            return point, gap
        if share < 1 and np.count_nonzero(np.abs(point) > gap) >= share * len(free):
            return point, gap
