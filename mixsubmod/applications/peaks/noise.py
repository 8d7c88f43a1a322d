"""The size of the noise, which may change along the data."""

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.filters import block_sums, repeated, thinned

_MEAN_TO_DEVIATION = np.sqrt(np.pi / 2)


def quiet_deviation(values: np.ndarray) -> float:
    """The lowest deviation that fits all values within three of it, so peaks may cover most samples."""
    sizes = np.sort(np.abs(values, dtype=float))
    if not sizes.size:
        return 0.0
    deviations = np.sqrt(np.cumsum(sizes**2) / np.arange(1, len(sizes) + 1))
    first = min(max(len(sizes) // 4, 12), len(sizes) - 1)
    ends = np.append(sizes[first + 1 :] > 2.7 * deviations[first:-1], True)
    return 1.05 * float(deviations[first + ends.argmax()])


def white_noise(residual: np.ndarray, free: np.ndarray) -> float:
    """The deviation of the part of the noise that neighbours do not share."""
    steps = np.abs(thinned(np.diff(residual)[free[..., 1:] & free[..., :-1]]))
    return float(np.median(steps)) / 0.954 if steps.size else 0.0


def local_noise(errors: np.ndarray, free: np.ndarray, block: int, sparse: bool) -> np.ndarray:
    """The deviation of the `free` errors round each sample, over the window that predicts them best."""
    sizes = np.abs(errors) * free
    counts = block_sums(free, block)
    sums = block_sums(sizes, block)
    if sparse:  # the rare events are the noise, and a stretch without any proves little
        squares = block_sums(sizes**2, block)
        means = _window_means(squares, counts, _best_window(squares, counts))
        return repeated(np.sqrt(np.maximum(means, squares.sum() / counts.sum())), block, sizes.shape)
    window = _best_window(sums, counts)
    for _ in range(3):  # what lies beyond three deviations is a dip or a peak, not noise
        means = _window_means(sums, counts, window)
        usual = free & (sizes <= repeated(3.9 * means, block, sizes.shape))
        sums, counts = block_sums(sizes * usual, block), block_sums(usual, block)
    window = _best_window(sums, counts)
    means = 1.01 * _window_means(sums, counts, window)
    if window < 2 * max(sums.shape):
        # Where the noise jumps, the loud side must not be judged by the quiet one.
        means = ndimage.uniform_filter(ndimage.maximum_filter(means, window // 2 | 1), window // 4 | 1)
    return repeated(_MEAN_TO_DEVIATION * means, block, sizes.shape)


def _window_sums(values: np.ndarray, window: int) -> np.ndarray:
    return np.maximum(ndimage.uniform_filter(values, window, mode="constant") * window**values.ndim, 0)


def _window_means(sums: np.ndarray, counts: np.ndarray, window: int, without_own: bool = False) -> np.ndarray:
    """The overall mean counts as one block more, which serves where a window holds nothing but peaks."""
    total = _window_sums(sums, window) + sums.sum() / max(counts.sum(), 1) * counts.max() / 2
    count = _window_sums(counts, window) + max(counts.max(), 1) / 2
    return np.maximum(total - sums, 0) / (count - counts) if without_own else total / count


def _best_window(sums: np.ndarray, counts: np.ndarray) -> int:
    """The widest window whose leave-one-block-out likelihood is close to the best."""
    windows = [13 if sums.ndim == 1 else 7]
    while windows[-1] < 2 * max(sums.shape):
        windows.append(3 * windows[-1])
    losses = []
    for window in windows:
        means = _window_means(sums, counts, window, without_own=True) + 1e-30
        losses.append(np.sum(counts * np.log(means) + sums / means) / max(counts.sum(), 1))
    return max(window for window, loss in zip(windows, losses, strict=True) if loss <= min(losses) + 0.003)
