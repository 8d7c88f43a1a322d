"""The size of the noise, which may change along the data."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import ndtri

from mixsubmod.applications.peaks.grids import block_sums, repeated, thinned

# By the number of axes:
_BLOCK = {1: 16, 2: 8}  # cells a side, which hold several independent errors
_NARROWEST_WINDOW = {1: 9, 2: 5}  # blocks a side, which give the noise to about a tenth

_FEW_CELLS = (100, 1_000)  # such a series gets blocks of half the size, or its noise could hardly change
_MEAN_TO_DEVIATION = np.sqrt(np.pi / 2)  # for the absolute value of a normal variable
_OUTLIER = 3 * _MEAN_TO_DEVIATION  # mean errors; what lies beyond three deviations is a dip or a peak
_TRIMMED = 1.015  # makes up for the tail of normal noise that goes with the outliers
_MOST_BLOCKS = 4_096  # along the first axis, which are enough to choose the window
_CLIPPING_ROUNDS = 2
_AS_LIKELY = 0.003  # in log-likelihood for each cell, within which the wider window is preferred
_LOWER_TAIL = (0.02, 0.3)  # quantiles, between which even a crowd of spots leaves the errors to the noise
_LEAST_SHARE = 0.5  # a lower tail that is shorter still has been cut off, as at black


class _Sums(NamedTuple):
    """For each block, the sum of the absolute errors, and their number."""

    errors: np.ndarray
    counts: np.ndarray


def local_noise(errors: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The deviation of the `free` errors round each cell, over the window that predicts them best."""
    block = _BLOCK[errors.ndim]
    if errors.ndim == 1 and _FEW_CELLS[0] <= errors.size < _FEW_CELLS[1]:
        block //= 2
    sizes = np.abs(errors) * free
    sums = _Sums(block_sums(sizes, block), block_sums(free, block))
    window = _best_window(sums)
    for _ in range(_CLIPPING_ROUNDS):
        limit = repeated(_OUTLIER * _window_means(sums, window), block, sizes.shape)
        usual = free & (sizes <= limit)
        sums = _Sums(block_sums(sizes * usual, block), block_sums(usual, block))
    window = _best_window(sums)
    means = _window_means(sums, window)
    if window < 2 * max(means.shape):
        # Where the noise jumps, the loud side must not be judged by the quiet one.
        means = ndimage.maximum_filter(means, window // 2 | 1)
    return repeated(_TRIMMED * _MEAN_TO_DEVIATION * means, block, sizes.shape)


def share_of_noise(scores: np.ndarray) -> float:
    """How much of the scatter of these errors is noise, if a crowd of faint spots widens their upper side."""
    far, near = np.quantile(thinned(scores), _LOWER_TAIL)
    return float(np.clip((near - far) / np.diff(ndtri(_LOWER_TAIL))[0], _LEAST_SHARE, 1.0))


def _window_sums(values: np.ndarray, window: int) -> np.ndarray:
    if window >= 2 * max(values.shape):
        return np.full(values.shape, values.sum())
    return np.maximum(ndimage.uniform_filter(values, window, mode="constant") * window**values.ndim, 0)


def _window_means(sums: _Sums, window: int, without_own: bool = False) -> np.ndarray:
    """The overall mean counts as half a block more, which serves where a window holds nothing but peaks."""
    prior_count = max(sums.counts.max(), 1) / 2
    overall = sums.errors.sum() / max(sums.counts.sum(), 1)
    total = _window_sums(sums.errors, window) + prior_count * overall
    count = _window_sums(sums.counts, window) + prior_count
    if without_own:
        return np.maximum(total - sums.errors, 0) / (count - sums.counts)
    return total / count


def _best_window(sums: _Sums) -> int:
    """The widest window whose leave-one-block-out likelihood is close to the best."""
    sums = _Sums(sums.errors[:_MOST_BLOCKS], sums.counts[:_MOST_BLOCKS])
    windows = [_NARROWEST_WINDOW[sums.errors.ndim]]
    while windows[-1] < 2 * max(sums.errors.shape):
        windows.append(3 * windows[-1])
    losses = []
    for window in windows:
        means = _window_means(sums, window, without_own=True) + np.finfo(np.float32).tiny
        losses.append(np.sum(sums.counts * np.log(means) + sums.errors / means))
    limit = min(losses) + _AS_LIKELY * sums.counts.sum()
    return max(window for window, loss in zip(windows, losses, strict=True) if loss <= limit)
