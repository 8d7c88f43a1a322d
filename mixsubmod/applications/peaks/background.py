"""Estimate what the denoising model takes for granted: the width, the baseline and the noise."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mixsubmod.applications.peaks.blobs import Blobs, covered, joined, strongest
from mixsubmod.applications.peaks.crowds import crowd
from mixsubmod.applications.peaks.fitting import fit_round
from mixsubmod.applications.peaks.recording import Recording
from mixsubmod.applications.peaks.scale_space import ScaleSpace

_SECOND_SEARCH_SIZE = 2**16


class Background(NamedTuple):
    """In the data's units. `noise` is the deviation of the smoothed data.

    For counts, the variance grows by `dispersion` for each unit of height; otherwise that is 0.
    """

    width: float
    baseline: np.ndarray
    noise: np.ndarray
    dispersion: float
    sparse: bool


def estimate_background(y: np.ndarray, width: float | None, with_baseline: bool) -> Background:
    """`width` is in samples. What is over six times as wide as a given `width` is left to the baseline."""
    data, side = Recording(y, centre=with_baseline), min(y.shape)
    widest = 6 * width if width else max(side / (7 if y.ndim == 1 else 3), min(side / 2.5, 200))
    blobs = _first_search(data, width, widest)
    chosen = width or _typical_width(data, blobs)
    fit = fit_round(data, blobs, chosen, with_baseline)
    if len(blobs.widths) and not data.sparse:
        # With the clear peaks out of the way, weak and broad ones may show.
        space, step = _scale_space(
            data, np.where(fit.free, data.y, fit.baseline), fit.free, _SECOND_SEARCH_SIZE
        )
        blobs = _distinct(data, joined(blobs, _significant(data, space, step, widest)))
        if (covered(blobs, 0.2, y.shape) & fit.free).any():
            chosen = width or _typical_width(data, blobs)
            fit = fit_round(data, blobs, chosen, with_baseline)
    dispersion = data.unit * data.dispersion(fit.noise, fit.free)
    return Background(
        chosen, data.origin + data.unit * fit.baseline, data.unit * fit.noise, dispersion, data.sparse
    )


def _first_search(data: Recording, width: float | None, widest: float) -> Blobs:
    space, step = _scale_space(data, data.y, data.known, np.inf)
    blobs = _distinct(data, _significant(data, space, step, widest))
    if data.sparse:
        return blobs
    trials = [width] if width else [w for w in space.dominant_widths() if w <= widest][:2]
    if not width and len(blobs.widths):
        typical = blobs.width_quantile(0.5)
        trials = [*(w for w in trials if w > 2 * typical), typical]
    for trial in trials:
        if (more := crowd(data, space.at_width(trial), blobs, trial)) is not None:
            return strongest(joined(blobs, more), data.y.shape, 0.2)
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
    if data.sparse:  # but a peak of sparse counts is a cluster of single events
        return strongest(blobs, data.y.shape, 0.0)
    return strongest(_without_humps(blobs) if data.y.ndim == 1 else blobs, data.y.shape, 0.2)


def _without_humps(blobs: Blobs) -> Blobs:
    """A broad blob that carries a clear and far narrower one is a hump in the baseline."""
    humps = np.zeros(len(blobs.widths), bool)
    for width in np.unique(blobs.widths):
        narrow = blobs.where((blobs.widths < width / 7) & (blobs.scores > 6.5))
        if len(narrow.widths):
            broad = blobs.widths == width
            distances, nearest = KDTree(narrow.centres).query(blobs.centres[broad])
            humps[broad] = (distances < width) & (narrow.heights[nearest] > 0.05 * blobs.heights[broad])
    return blobs.where(~humps)


def _typical_width(data: Recording, blobs: Blobs) -> float:
    """The median width, unless smoothing for it would hide the narrow blobs."""
    if not len(blobs.widths):
        return float(np.clip(min(data.y.shape) / 100, 2, 10))
    if data.sparse:
        return float(
            np.quantile(blobs.widths, 0.5, weights=blobs.widths * blobs.heights, method="inverted_cdf")
        )
    tolerated = np.where(blobs.scores > 6, blobs.widths * np.clip(blobs.scores / 6, 2, 8), np.inf)
    return min(blobs.width_quantile(0.5), float(np.quantile(tolerated, 0.1, method="lower")))
