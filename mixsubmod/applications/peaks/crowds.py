"""Peaks so crowded that, at their own scale, they pass for noise.

They differ from noise in what lies between them: with the peaks masked, the rest fits a baseline closely.
"""

import numpy as np

from mixsubmod.applications.peaks.blobs import Blobs, covered, joined
from mixsubmod.applications.peaks.fitting import FOOT_RADIUS, fit_round
from mixsubmod.applications.peaks.recording import Recording

_LEAST_FREE = 0.2  # of the samples
_LEAST_MEDIAN_SCORE = 6.0
_TRIAL_SIDE = {1: 2**15, 2: 400}  # longer data are judged by their first part


def crowd(data: Recording, maxima: Blobs, certain: Blobs, width: float) -> Blobs | None:
    """Those of the `maxima` at `width` that prove to be peaks when the higher ones are all masked."""
    ndim = data.y.ndim
    maxima, certain = maxima.where(maxima.widths <= 2.5 * width), certain.where(certain.widths > width / 3)
    if len(maxima.widths) < (1 if len(certain.widths) else 3):
        return None
    maxima = maxima._replace(widths=np.maximum(maxima.widths, width))
    unclaimed = ~covered(certain, 0.5, data.y.shape)[maxima.places]
    part = data.first(max(_TRIAL_SIDE[ndim], round((100 if ndim == 1 else 12) * width)))
    in_part = (maxima.centres < np.array(part.y.shape) - 0.5).all(axis=1)
    certain = certain.where((certain.centres < np.array(part.y.shape) - 0.5).all(axis=1))
    tried, found = 0, None
    for share in (0.4, 0.15, 0.05):
        chosen = maxima.heights > share * np.quantile(maxima.heights, 0.95)
        new = maxima.where(chosen & unclaimed & in_part)
        if len(new.widths) <= max(1.1 * tried, 0.1 * len(certain.widths), 0 if len(certain.widths) else 2):
            continue
        tried = len(new.widths)
        for shrinkage in (0.85, 0.7, 0.55):
            masked = joined(certain, new._replace(widths=shrinkage * new.widths))
            free = part.known & ~covered(masked, FOOT_RADIUS[ndim], part.y.shape)
            if free.sum() >= max(_LEAST_FREE * part.known.sum(), 10):
                break
        else:
            break
        within = _within(fit_round(part, masked, width).scores, new)
        scores = np.median(within, axis=1)
        # A cluster of small peaks is high at some points only, and must not pass for a large peak.
        if np.median(scores) <= _LEAST_MEDIAN_SCORE or np.median(scores - 0.6 * within.max(axis=1)) < 0:
            # Lower peaks may have spoilt the fit, unless so many stand out that this is no crowd.
            if ndim == 1 and len(certain.widths) < 30:
                continue
            break
        everywhere = maxima.heights * np.median(scores / new.heights)
        everywhere[chosen & unclaimed & in_part] = scores
        found = maxima._replace(scores=everywhere, widths=shrinkage * maxima.widths).where(
            chosen & unclaimed & (everywhere > 5)
        )
    return found


def _within(scores: np.ndarray, blobs: Blobs) -> np.ndarray:
    """The scores at each blob's centre and at a few points round it."""
    ndim = scores.ndim
    offsets = np.vstack([np.zeros(ndim), np.eye(ndim), -np.eye(ndim)]) * (0.1 if ndim == 1 else 0.3)
    points = np.rint(blobs.centres + offsets[:, None] * blobs.widths[:, None]).astype(int)
    return scores[tuple(np.clip(points, 0, np.array(scores.shape) - 1).T)]
