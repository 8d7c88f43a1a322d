"""Move between samples and blocks of samples. Every function treats a series and a picture alike."""

import numpy as np
from scipy import ndimage

_MOST_FOR_A_QUANTILE = 20_000  # this many values give a median to within 1% of their spread
_CUBIC_REACH = 2  # blocks on each side that cubic convolution uses


def block_sums(values: np.ndarray, size: int) -> np.ndarray:
    """The sums over blocks with `size` samples a side. The last block of an axis may be smaller."""
    if size == 1:
        return values.astype(float, copy=False)
    for axis, length in enumerate(values.shape):
        values = np.add.reduceat(values, np.arange(0, length, size), axis, dtype=float)
    return values


def repeated(blocks: np.ndarray, size: int, shape: tuple[int, ...]) -> np.ndarray:
    """Each block's value at each of its samples."""
    if size == 1:
        return blocks
    for axis in range(blocks.ndim):
        blocks = blocks.repeat(size, axis)
    return blocks[tuple(map(slice, shape))]


def interpolated(blocks: np.ndarray, size: int, shape: tuple[int, ...]) -> np.ndarray:
    """A value for each sample, by cubic convolution of the values at the centres of the blocks."""
    if size == 1:
        return blocks
    weights = _cubic_weights(size)
    for length in reversed(shape):
        windows = np.lib.stride_tricks.sliding_window_view(_continued(blocks), len(weights), axis=-1)
        samples = np.ascontiguousarray(windows) @ weights
        blocks = samples.reshape(*blocks.shape[:-1], -1)[..., :length].T
    return np.ascontiguousarray(blocks)


def _continued(blocks: np.ndarray) -> np.ndarray:
    """The last axis, continued in a straight line at both ends."""
    steps = np.arange(1, _CUBIC_REACH + 1)
    first, last = blocks[..., :1], blocks[..., -1:]
    if blocks.shape[-1] == 1:
        return blocks.repeat(2 * _CUBIC_REACH + 1, axis=-1)
    before = first + (first - blocks[..., 1:2]) * steps[::-1]
    after = last + (last - blocks[..., -2:-1]) * steps
    return np.concatenate([before, blocks, after], axis=-1)


def _cubic_weights(size: int) -> np.ndarray:
    """The Catmull-Rom kernel, with a row for each nearby block and a column for each sample of a block."""
    within = (np.arange(size) + 0.5) / size - 0.5
    distance = np.abs(within - np.arange(-_CUBIC_REACH, _CUBIC_REACH + 1)[:, None])
    near = (1.5 * distance - 2.5) * distance**2 + 1
    far = -0.5 * (distance - 1) * (distance - 2) ** 2
    return np.where(distance < 1, near, np.where(distance < 2, far, 0.0))


def blurred(values: np.ndarray, deviation: float) -> np.ndarray:
    """A Gaussian filter, with zeros beyond the border."""
    if not deviation:
        return values
    return ndimage.gaussian_filter(values, deviation, output=float, mode="constant", truncate=3.0)


def widened(mask: np.ndarray, radius: int) -> np.ndarray:
    return ndimage.maximum_filter(mask, 2 * radius + 1) if radius else mask


def filled(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Gaps bridged by straight lines in a series, and by the nearest pixel in a picture."""
    if known.all() or not known.any():
        return values
    if values.ndim == 1:
        return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return values[tuple(nearest)]


def beside_a_gap(known: np.ndarray) -> np.ndarray:
    """The samples at the border, or next to one that is not known."""
    return ~ndimage.minimum_filter(known, 3, mode="constant", cval=False)


def label_maxima(values: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
    """For each label from 1 to `count`, the greatest of its values, or 0 if that is more."""
    inside = labels > 0
    maxima = np.zeros(count)
    np.maximum.at(maxima, labels[inside] - 1, values[inside].astype(float))
    return maxima


def thinned(values: np.ndarray) -> np.ndarray:
    """Enough of the values for a quantile. They come from random places, as a stride could match a period."""
    flat = values.ravel()
    if len(flat) <= _MOST_FOR_A_QUANTILE:
        return flat
    return flat[np.random.default_rng(0).integers(len(flat), size=_MOST_FOR_A_QUANTILE)]
