"""Fit the baseline and the noise to the samples that lie off the peaks."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.baseline import Baseline
from mixsubmod.applications.peaks.blobs import Blobs, covered
from mixsubmod.applications.peaks.filters import  smoothed,  thinned, white_noise_gain, widened
from mixsubmod.applications.peaks.noise import local_noise, white_noise
from mixsubmod.applications.peaks.recording import Recording

FOOT_RADIUS = {1: 1.3, 2: 1.15}  # of a blob, in widths
_SUSPECT = 3.5  # noise deviations at which a stretch is kept out of the fit


class Fit(NamedTuple):
    """`scores` is the smoothed data less the baseline, over the noise. `free` marks the samples used."""

    baseline: np.ndarray
    noise: np.ndarray
    scores: np.ndarray
    free: np.ndarray


def fit_once(data: Recording, baseline: Baseline | None, free: np.ndarray, width: float) -> Fit:
    """The noise is the error of the smoothed data where the baseline is fitted without them.

    A peak is measured in the same way, so a baseline that is hard to predict raises the noise.
    """
    y, smoothness = data.y, data.smoothness(width)
    shift = 0.0 if baseline is None else baseline.fit(free)
    values = np.zeros(y.shape) if baseline is None else baseline.values
    residual = (y - values) * data.known
    errors = smoothed((residual + shift) * free, smoothness, data.known)
    block = round(max(2 * width, 24) if y.ndim == 1 else max(width, 16))
    white = 0.9 * white_noise(residual, free) * white_noise_gain(smoothness, y.ndim)
    noise = np.maximum(local_noise(errors, free, block, data.sparse), max(data.least_noise, white))
    return Fit(values, noise, smoothed(residual, smoothness, data.known) / noise, free)


def fit_round(data: Recording, blobs: Blobs, width: float, with_baseline: bool) -> Fit:
    """Fit off the blobs, mask what then stands out, and repeat until the mask settles."""
    y, known = data.y, data.known
    widest = max(width, blobs.width_quantile(0.75)) if len(blobs.widths) else width
    baseline = Baseline(y, width, widest, (20 if data.sparse else 3 if y.ndim == 1 else 2) * width) if with_baseline else None
    outside = known & ~covered(blobs, FOOT_RADIUS[y.ndim], y.shape)
    free = _enough(outside, known, y)
    fit = fit_once(data, baseline, free, width)
    for _ in range(8 if y.ndim == 2 or y.size < 2**17 else 2):
        peaks = widened(_suspects(fit.scores), width / 3)
        free = _enough(outside & ~peaks, known, fit.scores)
        if np.count_nonzero(fit.free != free) <= 0.02 * np.count_nonzero(known & ~free):
            break
        previous, fit = fit, fit_once(data, baseline, free, width)
        if np.median(thinned(fit.noise) / thinned(previous.noise)) > 1.05:
            return previous  # the mask has begun to swallow the baseline
    return fit


def _suspects(scores: np.ndarray) -> np.ndarray:
    """What stands out, down to one deviation. At the border that takes more: a curved baseline misses there."""
    labels, count = ndimage.label(scores > 1)
    kept = np.zeros(count + 1, bool)
    kept[labels[scores > _SUSPECT]] = True
    for axis in range(scores.ndim):
        kept[labels.take([0, -1], axis)] = False
    kept[labels[scores > 3 * _SUSPECT]] = True
    return kept[labels]


def _enough(free: np.ndarray, known: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """Where peaks leave hardly any samples free, the lowest ones stand in."""
    if np.count_nonzero(free) >= max(0.1 * np.count_nonzero(known), 3):
        return free
    return free | (known & (heights <= np.quantile(heights[known], 0.3, method="higher")))
