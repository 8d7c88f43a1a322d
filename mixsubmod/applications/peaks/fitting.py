"""Fit the baseline and the noise to the samples that lie off the peaks."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.baseline import Baseline
from mixsubmod.applications.peaks.blobs import Blobs, covered
from mixsubmod.applications.peaks.filters import smoothed, thinned, white_noise_gain, widened
from mixsubmod.applications.peaks.noise import local_noise, white_noise
from mixsubmod.applications.peaks.recording import Recording

FOOT_RADIUS = {1: 1.3, 2: 1.15}  # of a blob, in widths
LEAST_SMOOTH_WIDTH = 3.5  # a crowd of narrower peaks cannot be told from noise with a long upper tail
_SUSPECT = 3.5  # noise deviations at which a stretch is kept out of the fit


class Fit(NamedTuple):
    """`scores` is the smoothed data less the baseline, over the noise. `free` marks the samples used."""

    baseline: np.ndarray
    noise: np.ndarray
    scores: np.ndarray
    free: np.ndarray


def fit_once(data: Recording, baseline: Baseline, free: np.ndarray, width: float) -> Fit:
    """The noise is the error of the smoothed data where the baseline is fitted without them.

    A peak is measured in the same way, so a baseline that is hard to predict raises the noise.
    """
    y, smoothness = data.y, data.smoothness(width)
    shift = baseline.fit(free)
    values = baseline.values
    residual = (y - values) * data.known
    # Part of the shift, as a held-out block often adjoins a peak and so leaves a wider gap than a peak does.
    errors = smoothed((residual + 0.6 * shift) * free, smoothness, data.known)
    block = round(max(2 * width, 24) if y.ndim == 1 else max(width, 16))
    white = 0.9 * white_noise(residual, free) * white_noise_gain(smoothness, y.ndim)
    noise = np.maximum(local_noise(errors, free, block, data.sparse), max(data.least_noise, white))
    return Fit(values, noise, smoothed(residual, smoothness, data.known) / noise, free)


def fit_round(data: Recording, blobs: Blobs, width: float) -> Fit:
    """Fit off the blobs, mask what then stands out, and repeat until the mask settles."""
    y, known = data.y, data.known
    widest = max(width, blobs.width_quantile(0.75)) if len(blobs.widths) else width
    baseline = Baseline(y, width, widest, (50 if data.sparse else 3 if y.ndim == 1 else 2) * width)
    outside = known & ~covered(blobs, FOOT_RADIUS[y.ndim], y.shape)
    free = _enough(outside, known, y)
    fit = fit_once(data, baseline, free, width)
    if not len(blobs.widths):
        return fit
    if width >= LEAST_SMOOTH_WIDTH and not data.sparse and np.median(fit.scores[blobs.places]) < 5:
        fit = _from_below(data, baseline, fit, width)  # peaks that no blob covers may have inflated the noise
    for _ in range(2 if data.long else 8):
        peaks = widened(_suspects(fit.scores), width / 3 if y.ndim == 1 else 1)
        free = _enough(outside & ~peaks, known, fit.scores)
        if np.count_nonzero(fit.free != free) <= 0.02 * np.count_nonzero(known & ~free):
            break
        previous, fit = fit, fit_once(data, baseline, free, width)
        if _noise_ratio(fit, previous) > 1.05:
            return previous  # the mask has begun to swallow the baseline
    return fit


def _from_below(data: Recording, baseline: Baseline, fit: Fit, width: float) -> Fit:
    """Leave out the higher samples for as long as the rest lean upwards and the noise keeps falling."""
    best = fit
    for _ in range(6):
        heights = best.scores * best.noise
        middle = np.median(sample := thinned(heights[best.free]))
        sample = sample - middle
        if np.mean(sample**3) <= 0.3 * np.mean(sample**2) ** 1.5:
            break
        high = widened(heights > middle - 2 * np.median(sample[sample <= 0]), 1)
        trial = fit_once(data, baseline, _enough(best.free & ~high, data.known, heights), width)
        if _noise_ratio(trial, best) > 0.9:
            break
        best = trial
    return best if _noise_ratio(best, fit) < 0.5 else fit


def _noise_ratio(new: Fit, old: Fit) -> float:
    return float(np.median(thinned(new.noise) / thinned(old.noise)))


def _suspects(scores: np.ndarray) -> np.ndarray:
    """What stands out, with its flanks. At the border that takes more, as a curved baseline misses there."""
    labels, count = ndimage.label(scores > scores.ndim)  # at 1, noise would join up across a picture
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
