"""Filters that treat a series and a picture alike, at a cost that does not grow with their width."""

import numpy as np
from scipy import fft, ndimage
from scipy.linalg import lapack


def smoothness_for(width: float) -> float:
    """The weight under which `smoothed` averages over about a sixth of `width` on each side."""
    return (width / 6) ** 2 / 2


def smoothed(values: np.ndarray, smoothness: float, known: np.ndarray) -> np.ndarray:
    """The minimiser of `Denoising` with no penalty and no bounds. `values` is zero where not `known`."""
    if values.ndim == 1:
        diagonal = known + 4.0 * smoothness
        diagonal[[0, -1]] -= 2 * smoothness
        return lapack.dptsv(diagonal, np.full(len(values) - 1, -2 * smoothness), values, 1, 1)[2]
    down, across = (2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in values.shape)

    def solved(picture: np.ndarray) -> np.ndarray:
        return fft.idctn(fft.dctn(picture) / (1 + 2 * smoothness * (down[:, None] + across)))

    # In a picture, gaps are allowed for only roughly.
    return solved(values) if known.all() else solved(values) / np.maximum(solved(1.0 * known), 0.5)


def white_noise_gain(smoothness: float, ndim: int) -> float:
    """The standard deviation of white noise of unit variance after `smoothed`."""
    if ndim == 1:
        return float(np.sqrt(1 + 4 * smoothness) / (1 + 8 * smoothness) ** 0.75)
    eigenvalues = 2 - 2 * np.cos(np.pi * (np.arange(64) + 0.5) / 64)
    return float(np.sqrt(np.mean((1 + 2 * smoothness * np.add.outer(eigenvalues, eigenvalues)) ** -2.0)))


def block_sums(values: np.ndarray, size: int) -> np.ndarray:
    """The sums over blocks with `size` samples a side. The last block of an axis may be smaller."""
    for axis, length in enumerate(values.shape):
        values = np.add.reduceat(values, np.arange(0, length, size), axis, dtype=float)
    return values


def interpolated(blocks: np.ndarray, size: int, shape: tuple[int, ...]) -> np.ndarray:
    """A value for each sample, by cubic convolution of the values at the centres of the blocks."""
    if size == 1:
        return blocks
    t = np.abs((np.arange(size) + 0.5) / size - 0.5 - np.arange(-2, 3)[:, None])
    weights = np.where(t < 1, (1.5 * t - 2.5) * t * t + 1, np.where(t < 2, -0.5 * (t - 1) * (t - 2) ** 2, 0))
    for length in reversed(shape):
        padded = np.pad(blocks, [(0, 0)] * (blocks.ndim - 1) + [(2, 2)], "reflect", reflect_type="odd")
        windows = np.ascontiguousarray(np.lib.stride_tricks.sliding_window_view(padded, 5, axis=-1))
        blocks = (windows @ weights).reshape(*blocks.shape[:-1], -1)[..., :length].T
    return np.ascontiguousarray(blocks)


def repeated(blocks: np.ndarray, size: int, shape: tuple[int, ...]) -> np.ndarray:
    """Each block's value at each of its samples."""
    for axis in range(blocks.ndim):
        blocks = blocks.repeat(size, axis)
    return blocks[tuple(map(slice, shape))]


def widened(mask: np.ndarray, radius: float) -> np.ndarray:
    return ndimage.maximum_filter(mask, 2 * min(round(radius), max(mask.shape)) + 1)


def reaching(regions: np.ndarray, cores: np.ndarray) -> np.ndarray:
    """The connected parts of `regions` that hold some of `cores`, which lie within them."""
    labels, count = ndimage.label(regions)
    kept = np.zeros(count + 1, bool)
    kept[labels[cores]] = True
    return kept[labels]


def halved(values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The means of pairs along each axis. A mean is known if any of its samples is."""
    values = filled(values, known)
    for _ in range(values.ndim):
        end = len(values) - len(values) % 2
        values, known = (0.5 * (values[0:end:2] + values[1:end:2])).T, (known[0:end:2] | known[1:end:2]).T
    return values, known


def filled(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Gaps bridged by straight lines in a series, and by the nearest pixel in a picture."""
    if known.all() or not known.any():
        return values
    if values.ndim == 1:
        return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    return values[tuple(ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True))]


def thinned(values: np.ndarray, most: int = 20_000) -> np.ndarray:
    """At most `most` of the values, for a quantile. Random places, as a stride could match a period."""
    flat = values.ravel()
    return flat if len(flat) <= most else flat[np.random.default_rng(0).integers(len(flat), size=most)]
