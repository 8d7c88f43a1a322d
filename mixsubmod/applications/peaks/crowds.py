"""Peaks so crowded that, at their own scale, they pass for noise.

They differ from noise in what lies between them: with the peaks masked, the rest fits a baseline closely.
"""

import numpy as np

from mixsubmod.applications.peaks.baseline import Baseline
from mixsubmod.applications.peaks.blobs import Blobs, covered
from mixsubmod.applications.peaks.fitting import FOOT_RADIUS, fit_once
from mixsubmod.applications.peaks.recording import Recording

_LEAST_FREE = 0.22  # of the samples; less than this is left between the crests of a wave
_LEAST_MEDIAN_SCORE = 6.0


def crowd(data: Recording, maxima: Blobs, certain: Blobs, width: float) -> Blobs | None:
    """Those of the `maxima` at `width` that prove to be peaks when the higher ones are all masked."""
    y, radius = data.y, FOOT_RADIUS[data.y.ndim]
    maxima = maxima.where(maxima.widths <= 2.5 * width)
    if len(maxima.widths) < 3:
        return None
    certain = certain.where(certain.widths > width / 3)
    taken = covered(certain, radius, y.shape)
    places = tuple(np.rint(maxima.centres).astype(int).T)
    tried, found = 0, None
    for share in (0.4, 0.15, 0.05):
        chosen = maxima.heights > share * np.quantile(maxima.heights, 0.95)
        new = chosen & ~taken[places]
        if chosen.sum() < 3 or new.sum() <= max(1.1 * tried, 0.1 * len(certain.widths)):
            continue
        tried = new.sum()
        free = data.known & ~taken & ~covered(maxima.where(chosen), radius - 0.2, y.shape)
        if free.sum() < max(_LEAST_FREE * data.known.sum(), 10):
            break
        scores = fit_once(data, Baseline(y, width, width), free, width).scores[places]
        if np.median(scores[new]) <= _LEAST_MEDIAN_SCORE:
            break
        found = maxima._replace(scores=scores).where(chosen & (scores > 5))
    return found
