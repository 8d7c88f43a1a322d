"""Estimate what the denoising model takes for granted: the width, the baseline and the noise."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mixsubmod.applications.peaks.blobs import Blobs, covered, joined, strongest
from mixsubmod.applications.peaks.crowds import crowd
from mixsubmod.applications.peaks.fitting import LEAST_SMOOTH_WIDTH, fit_round
from mixsubmod.applications.peaks.recording import Recording
from mixsubmod.applications.peaks.scale_space import ScaleSpace

_SECOND_SEARCH_SIZE = 2**16
_LEAST_SKEWNESS = 0.35


class Background(NamedTuple):
    """In the data's units. `noise` is the deviation of the smoothed data.

    For counts, the variance grows by `dispersion` for each unit of height; otherwise that is 0.
    """

    width: float
    smoothness: float
    baseline: np.ndarray
    noise: np.ndarray
    dispersion: float
    sparse: bool


def estimate_background(y: np.ndarray, width: float | None) -> Background:
    """`width` is in samples. What is over six times as wide as a given `width` is left to the baseline."""
    data, side = Recording(y), min(y.shape)
    widest = 6 * width if width else max(side / (7 if y.ndim == 1 else 3), min(side / 2.5, 200))
    blobs = _first_search(data, width, widest)
    chosen = width or _typical_width(data, blobs)
    fit = fit_round(data, blobs, chosen)
    if len(blobs.widths) and not data.sparse:
        # With the clear peaks out of the way, weak and broad ones may show.
        space, step = _scale_space(
            data, np.where(fit.free, data.y, fit.baseline), fit.free, _SECOND_SEARCH_SIZE
        )
        blobs = _distinct(data, joined(blobs, _significant(data, space, step, widest)))
        if np.count_nonzero(fit.free[blobs.places]) > (0.1 if data.long else 0.02) * len(blobs.widths):
            chosen = width or _typical_width(data, blobs)
            fit = fit_round(data, blobs, chosen)
    dispersion = data.unit * data.dispersion(fit.noise, fit.free)
    return Background(
        chosen,
        data.smoothness(chosen),
        data.origin + data.unit * fit.baseline,
        data.unit * fit.noise,
        dispersion,
        data.sparse,
    )


def _first_search(data: Recording, width: float | None, widest: float) -> Blobs:
    space, step = _scale_space(data, data.y, data.known, np.inf)
    blobs = _distinct(data, _significant(data, space, step, widest))
    if data.sparse:
        return blobs
    trials = [width] if width else [w for w in space.dominant_widths() if w <= widest][:3]
    if not width and len(blobs.widths):
        typical = blobs.width_quantile(0.5)
        trials = [*(w for w in trials if w > 2 * typical), typical]
    # In a series the narrowest reading comes first, and in a picture whole objects do.
    for trial in sorted(trials, reverse=data.y.ndim == 2):
        # Noise and waves go down as they go up. Only a given width makes peaks of a wave's crests.
        if trial < LEAST_SMOOTH_WIDTH or (not width and space.skewness(trial) < _LEAST_SKEWNESS):
            continue
        if (more := crowd(data, space.at_width(trial), blobs, trial)) is not None:
            if data.y.ndim == 2:  # narrow blobs within an object are its texture
                blobs = blobs.where(~covered(more, 1.0, data.y.shape)[blobs.places])
            return _distinct(data, joined(blobs, more))
    return blobs


def _scale_space(
    data: Recording, values: np.ndarray, known: np.ndarray, most: float
) -> tuple[ScaleSpace, float]:
    values, step = data.stabilised(values)
    return ScaleSpace(values, known, 0.3 * step or data.precision, most), step


def _significant(data: Recording, space: ScaleSpace, step: float, widest: float) -> Blobs:
    blobs = space.significant(5 + 0.3 * max(np.log10(data.y.size) - 3, 0))
    # One or two steps above a flat line are noise, however rare.
    return blobs.where((blobs.widths <= widest) & (blobs.heights > 3 * step * data.flat))


def _distinct(data: Recording, blobs: Blobs) -> Blobs:
    """One blob a peak. Narrow blobs are preferred, or a cluster would pass for one peak."""
    if data.sparse or data.y.ndim == 2:  # but sparse counts cluster in a peak, and objects have texture
        return strongest(blobs, data.y.shape, 0.0)
    return strongest(_without_humps(blobs, data.y.size), data.y.shape, 0.2)


def _without_humps(blobs: Blobs, length: int) -> Blobs:
    """A broad blob that carries a far narrower peak is a hump in the baseline.

    Many narrow blobs that occur only on broad ones are noise that grows with the signal.
    """
    dropped = np.zeros(len(blobs.widths), bool)
    for width in np.unique(blobs.widths):
        narrow = blobs.where((blobs.widths < width / 7) & (blobs.scores > 6.5))
        if not len(narrow.widths):
            continue
        narrow, broad = strongest(narrow, (length,), 0.2), blobs.widths == width
        under = covered(blobs.where(blobs.widths > width / 2), 1.5, (length,))
        apart = ~under[narrow.places]
        if apart.mean() > 0.2 or len(apart) <= 2 or width > length / 15:
            distances, nearest = KDTree(narrow.centres).query(blobs.centres[broad])
            dropped[broad] = (distances < width) & (narrow.heights[nearest] > 0.05 * blobs.heights[broad])
        else:
            dropped |= (
                under[blobs.places]
                & (blobs.widths < width / 7)
                & (blobs.heights < 0.3 * blobs.heights[broad].max())
            )
    return blobs.where(~dropped)


def _typical_width(data: Recording, blobs: Blobs) -> float:
    """The median width, unless smoothing for it would hide the narrow blobs."""
    if not len(blobs.widths):
        return float(np.clip(min(data.y.shape) / 100, 2, 10))
    if data.sparse or data.y.ndim == 2:  # here small blobs are many, and not hidden by smoothing
        return float(
            np.quantile(blobs.widths, 0.5, weights=blobs.widths * blobs.heights, method="inverted_cdf")
        )
    tolerated = np.where(blobs.scores > 6, blobs.widths * np.clip(blobs.scores / 6, 2, 8), np.inf)
    return min(blobs.width_quantile(0.5), float(np.quantile(tolerated, 0.1, method="lower")))
