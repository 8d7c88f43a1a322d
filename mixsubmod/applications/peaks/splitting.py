"""Divide bursts among their prominent maxima, by flooding them from the top."""

import numpy as np

from mixsubmod.runtime.compiled import kernel


def split(heights: np.ndarray, inside: np.ndarray, prominence: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Label the samples `inside` by their peak, from 1, and give the flat index of each peak's top.

    A maximum is a peak of its own if it stands its `prominence` above the pass that leads to a higher one.
    """
    flat = heights.ravel()
    order = np.flatnonzero(inside)
    order = order[np.argsort(-flat[order])]
    owners = np.full(flat.shape, -1)
    _flood(flat, prominence.ravel(), order, heights.shape[-1], owners, np.empty_like(owners))
    tops = np.sort(order[owners[order] == order])
    numbers = np.zeros(len(flat) + 1, np.int32)
    numbers[tops] = np.arange(1, len(tops) + 1)
    return numbers[owners].reshape(heights.shape), tops


@kernel
def _root(parents: np.ndarray, index: int) -> int:
    while parents[index] != index:
        parents[index] = parents[parents[index]]
        index = parents[index]
    return index


@kernel
def _flood(
    heights: np.ndarray,
    prominence: np.ndarray,
    order: np.ndarray,
    columns: int,
    owners: np.ndarray,
    summits: np.ndarray,
) -> None:
    """Two forests: `summits` leads to the highest top connected so far, `owners` to a sample's own peak."""
    for index in order:
        owners[index] = summits[index] = index
        column = index % columns
        left, right = index - 1 if column else -1, index + 1 if column + 1 < columns else -1
        neighbours = (left, right, index - columns, index + columns)
        highest = -1
        for other in neighbours:
            if 0 <= other < len(heights) and owners[other] >= 0:
                highest = other if highest < 0 or heights[other] > heights[highest] else highest
        if highest < 0:
            continue
        owners[index], summits[index] = _root(owners, highest), _root(summits, highest)
        for other in neighbours:
            if not 0 <= other < len(heights) or owners[other] < 0:
                continue
            low, high, beyond = _root(summits, other), _root(summits, index), index
            if low == high:
                continue
            if heights[low] > heights[high]:
                low, high, beyond = high, low, other
            if heights[low] - heights[index] < prominence[low]:
                owners[low] = _root(owners, beyond)
            summits[low] = high
    for index in order:
        owners[index] = _root(owners, index)
