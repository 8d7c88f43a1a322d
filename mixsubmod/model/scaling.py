"""Find the scale of each entry of a convex function, from its values alone."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

_LEAST_POWER, _GREATEST_POWER = -64, 64


class Scaling(NamedTuple):
    """About how large each entry of a good point is, and about how much the loss can fall."""

    sizes: np.ndarray
    gain: float


def find_scaling(
    change: Callable[[np.ndarray], float], lower: np.ndarray, upper: np.ndarray, noise: float, most: int
) -> Scaling:
    """An entry's size is how far it can go alone before it costs what the best single move gains.

    At most `most` entries are measured, and the others get their median.
    """
    n, movable = len(lower), np.flatnonzero(lower < upper)
    measured = np.random.default_rng(0).permutation(movable)[:most]

    def along(direction: np.ndarray, length: float) -> float:
        return change(np.clip(length * direction, lower, upper))

    def along_entry(entry: int, sign: float, length: float) -> float:
        return along(sign * (np.arange(n) == entry), length)

    moves = [(j, sign) for sign, bound in ((1.0, upper), (-1.0, lower)) for j in measured if bound[j]]
    rays = [partial(along_entry, *move) for move in moves]
    descents = [_descent(ray, noise) for ray in rays]
    # Strong couplings can make every single entry lose where all together gain.
    together = max(_descent(partial(along, np.full(n, sign)), noise) for sign in (1.0, -1.0))
    gain, usual = max([together, *descents])
    sizes = np.zeros(n)
    for (entry, _), ray, (own_gain, length) in zip(moves, rays, descents, strict=True):
        if gain and ray(2.0**_GREATEST_POWER) > gain:
            length = _last_below(ray, gain)
        elif not own_gain:
            length = usual
        sizes[entry] = np.maximum(sizes[entry], length)
    if len(measured) < len(movable):
        sizes[sizes == 0] = np.median(sizes[measured])
    return Scaling(np.minimum(sizes, upper - lower), gain)


def _descent(ray: Callable[[float], float], noise: float) -> tuple[float, float]:
    """Within a small factor, the most that a convex function falls from zero, and how far off that is."""
    end = _last_below(ray, noise) / 2
    if (gain := -ray(end)) <= noise:
        return 0.0, 1.0
    return gain, 2 * _last_power(lambda length: length < end and ray(length) > -gain / 2)


def _last_below(ray: Callable[[float], float], level: float) -> float:
    return _last_power(lambda length: ray(length) <= level)


def _last_power(holds: Callable[[float], bool]) -> float:
    """The greatest power of two up to which a condition holds."""
    low, high = _LEAST_POWER, _GREATEST_POWER
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(2.0**middle) else (low, middle)
    return 2.0**low
