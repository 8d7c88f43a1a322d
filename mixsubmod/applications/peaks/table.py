"""What the tables of a series and of a picture share: their form, and the standard errors."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.peaks.choice import Choice
from mixsubmod.applications.peaks.explanation import Explanation
from mixsubmod.applications.peaks.noise_models import NoiseModel

_HEIGHT_SHARE = 0.2  # of the samples in its upper half, the number that a peak's height in effect averages


class Table(NamedTuple):
    """`columns` are on the recording's scale, with places as indices. `labels` numbers the peaks from 1."""

    columns: dict[str, np.ndarray]
    labels: np.ndarray


class Extents(NamedTuple):
    """Each array has an entry for each peak.

    Attributes:
        region: The number of the ladder's peak that it is, or is a part of.
        top: The flat index of its top.
        height: Its height.
        total: The sum of its samples above the baseline.
        samples: The number of its samples.
        upper_half: The number of those above half its height.
    """

    region: np.ndarray
    top: np.ndarray
    height: np.ndarray
    total: np.ndarray
    samples: np.ndarray
    upper_half: np.ndarray


class Errors(NamedTuple):
    height: np.ndarray
    total: np.ndarray


def standard_errors(peaks: Extents, choice: Choice, fit: Explanation, model: NoiseModel) -> Errors:
    """The noise of the samples that each size averages, and that of the baseline under them."""
    rungs = choice.peaks.rung[peaks.region]
    averaged = np.array([rung.cells.samples_averaged for rung in choice.rungs])[rungs]
    in_baseline = np.array([rung.background.length**fit.noise.ndim for rung in choice.rungs])[rungs]
    level = fit.level.flat[peaks.top]

    def variance(above: np.ndarray | float) -> np.ndarray:
        """Of one sample, if the noise were white. That gives long averages of any noise rightly."""
        return averaged * (fit.noise.flat[peaks.top] * model.spread(level + np.maximum(above, 0))) ** 2

    of_baseline = variance(0.0) / np.maximum(in_baseline, averaged)
    of_height = variance(peaks.height) / np.maximum(_HEIGHT_SHARE * peaks.upper_half, 1)
    of_total = variance(peaks.total / peaks.samples) * peaks.samples
    return Errors(np.sqrt(of_height + of_baseline), np.sqrt(of_total + of_baseline * peaks.samples**2.0))
