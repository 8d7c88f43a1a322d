"""The exact solve, which decides what stands above the chosen baseline."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

import mixsubmod as ms
from mixsubmod.applications.peaks.choice import Choice
from mixsubmod.applications.peaks.explanation import Explanation, noise_of
from mixsubmod.applications.peaks.ladder import Rung
from mixsubmod.applications.peaks.noise_models import Counts, Recording
from mixsubmod.applications.signals import signal_problem
from mixsubmod.model.problem import Problem

_LENGTHS_PER_WIDTH = 4  # denoising then averages as many samples as the ladder's smoothing does
_OPENING = 1.4  # with a charge for threshold / 1.4, a burst opens just before its top reaches the threshold

# The solve slows as it smooths more. These widths, in samples, keep it quick.
_WIDEST_SMOOTHING = {1: 32.0, 2: 6.0}  # by the number of axes
_MOST_CHANNELS = 2**15  # under the Poisson misfit, which is slow on longer runs of zeros


class Posed(NamedTuple):
    """The problem, the noise on the recording's scale, and that noise in the units of the problem's x."""

    problem: Problem
    noise: np.ndarray
    noise_in_x: np.ndarray | float


def pose(data: Recording, choice: Choice, fit: Explanation, threshold: float, may_be_poisson: bool) -> Posed:
    """Denoise what lies above the baseline, with the narrowest peak's smoothing.

    The misfit is the squared one, of the data in noise deviations, or else the Poisson one where that suits.
    """
    rung = _smoothing_rung(choice)
    deviation = fit.noise
    if rung is not choice.rung:  # less smoothing leaves more noise between the peaks
        deviation = np.where(fit.regions > 0, deviation, np.maximum(deviation, noise_of(rung)))
    noise = deviation * data.model.spread(fit.level)
    smoothness = (rung.cells.width / _LENGTHS_PER_WIDTH) ** 2 / 2
    charge = (threshold / _OPENING) ** 2 / 2
    if not (may_be_poisson and _suits_poisson(data)):
        scores = np.where(data.known, (data.y - fit.baseline) / noise, np.nan)
        return Posed(signal_problem(scores, smoothness, charge, signed=False), noise, 1.0)

    # On this scale the smoothed counts have the variance of Poisson counts.
    counts = data.y / deviation**2
    background = fit.baseline / deviation**2
    # The misfit's curvature is one over the level. Weights in step with it smooth over the same length
    # everywhere, for a peak that just reaches the threshold.
    level = (np.sqrt(background) + threshold / 2) ** 2
    weights = 2 / (level[1:] + level[:-1])
    edges = sp.diags_array([weights, weights], offsets=[-1, 1])
    observed = None if data.known.all() else data.known
    loss = ms.MarkovField(
        counts, smoothness, "poisson", background=background, edges=edges, observed=observed
    )
    return Posed(Problem(loss, ms.Intervals(charge), lower=0.0), noise, np.sqrt(background))


def _suits_poisson(data: Recording) -> bool:
    """A spectrum of whole, independent counts. Others gain little, and the solve takes several passes."""
    is_whole_counts = isinstance(data.model, Counts) and data.model.is_poisson
    return is_whole_counts and data.y.ndim == 1 and data.y.size <= _MOST_CHANNELS


def _smoothing_rung(choice: Choice) -> Rung:
    widest = _WIDEST_SMOOTHING[len(choice.rung.cells.shape)]
    narrowest = choice.peaks.rung.min(initial=choice.best)
    return [rung for rung in choice.rungs[: narrowest + 1] if rung.cells.width <= widest][-1]
