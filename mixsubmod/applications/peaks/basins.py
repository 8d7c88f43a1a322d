"""Divide what stands above the baseline among its prominent maxima."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Basins(NamedTuple):
    """Arrays of the basins have an entry for each, in the order of their tops.

    Attributes:
        labels: For each cell, 0 outside the basins, or else 1 plus the number of its basin.
        tops: The flat index of each basin's highest cell.
        saddles: The height of the pass that leads to a higher basin, or 0 if there is none.
    """

    labels: np.ndarray
    tops: np.ndarray
    saddles: np.ndarray


class _Pairs(NamedTuple):
    first: np.ndarray
    second: np.ndarray


def find_basins(
    heights: np.ndarray, inside: np.ndarray, highest_saddle: Callable[[np.ndarray], np.ndarray]
) -> Basins:
    """The watershed of the cells `inside`, with shallow basins joined to their neighbours.

    `highest_saddle` gives, for flat indices of maxima, how low the pass to a higher maximum must be for each
    to count as a top of its own.
    """
    cells = np.flatnonzero(inside)
    values = heights.ravel()[cells]
    neighbours = _neighbours(inside, cells)
    summits = _climb(values, neighbours)
    maxima, basin = np.unique(summits, return_inverse=True)
    passes, pass_heights = _passes(basin, values, neighbours)
    owners, saddles = _flood(values[maxima], highest_saddle(cells[maxima]), passes, pass_heights)
    kept, numbers = np.unique(owners, return_inverse=True)
    labels = np.zeros(inside.size, np.int32)
    labels[cells] = numbers[basin] + 1
    return Basins(labels.reshape(inside.shape), cells[maxima[kept]], saddles[kept])


def _neighbours(inside: np.ndarray, cells: np.ndarray) -> _Pairs:
    """The pairs of adjacent cells, as positions in `cells`."""
    columns = inside.shape[-1]
    first = np.flatnonzero((np.diff(cells) == 1) & (cells[1:] % columns > 0))
    if inside.ndim == 1:
        return _Pairs(first, first + 1)
    upper = np.flatnonzero(inside[:-1] & inside[1:])
    above, below = np.searchsorted(cells, upper), np.searchsorted(cells, upper + columns)
    return _Pairs(np.r_[first, above], np.r_[first + 1, below])


def _climb(values: np.ndarray, neighbours: _Pairs) -> np.ndarray:
    """The maximum that steepest ascent reaches from each cell. Of equal cells, the later is the higher."""
    rising = values[neighbours.second] >= values[neighbours.first]
    lower = np.where(rising, neighbours.first, neighbours.second)
    higher = np.where(rising, neighbours.second, neighbours.first)
    best = values.copy()
    np.maximum.at(best, lower, values[higher])
    steepest = values[higher] == best[lower]
    uphill = np.arange(len(values))
    uphill[lower[steepest]] = higher[steepest]
    return _roots(uphill)


def _roots(parents: np.ndarray) -> np.ndarray:
    while not np.array_equal(further := parents[parents], parents):
        parents = further
    return parents


def _passes(basin: np.ndarray, values: np.ndarray, neighbours: _Pairs) -> tuple[_Pairs, np.ndarray]:
    """The pairs of adjacent basins with the height of the pass between them, the highest first."""
    crossing = basin[neighbours.first] != basin[neighbours.second]
    first, second = neighbours.first[crossing], neighbours.second[crossing]
    heights = np.minimum(values[first], values[second])
    order = np.argsort(-heights, kind="stable")
    one, other = basin[first[order]], basin[second[order]]
    pair_numbers = np.minimum(one, other) * len(values) + np.maximum(one, other)
    highest = np.sort(np.unique(pair_numbers, return_index=True)[1])
    return _Pairs(one[highest], other[highest]), heights[order[highest]]


def _flood(
    heights: np.ndarray, highest_saddles: np.ndarray, passes: _Pairs, pass_heights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Lower a water level through the passes. Returns the owner of each basin, and its saddle."""
    summit = list(range(len(heights)))  # leads to the highest maximum that is connected so far
    owners = np.arange(len(heights))
    saddles = np.zeros(len(heights))

    def summit_of(basin: int) -> int:
        while summit[basin] != basin:
            summit[basin] = summit[summit[basin]]
            basin = summit[basin]
        return basin

    for near, far, level in zip(passes.first.tolist(), passes.second.tolist(), pass_heights, strict=True):
        low, high = summit_of(near), summit_of(far)
        if low == high:
            continue
        if heights[low] > heights[high]:
            low, high = high, low
            far = near
        summit[low] = high
        saddles[low] = level
        if level > highest_saddles[low]:
            owners[low] = far
    return _roots(owners), saddles
