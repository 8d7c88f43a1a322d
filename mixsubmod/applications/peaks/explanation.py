"""The chosen explanation, sample by sample."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.peaks.choice import Choice
from mixsubmod.applications.peaks.grids import blurred, interpolated, repeated, widened
from mixsubmod.applications.peaks.ladder import Rung
from mixsubmod.applications.peaks.noise_models import Recording


class Explanation(NamedTuple):
    """Each array has the shape of the data. Round a peak, they come from the width that found it.

    Attributes:
        baseline: The level from which the peaks are measured.
        level: The fitted baseline, on which the noise of counts depends.
        noise: The deviation of the smoothed noise, in the units of the noise model's `excess`.
        regions: 0 off the peaks, or else 1 plus the number of the peak whose basin holds the sample.
    """

    baseline: np.ndarray
    level: np.ndarray
    noise: np.ndarray
    regions: np.ndarray


def spell_out(data: Recording, choice: Choice) -> Explanation:
    shape = data.y.shape
    best = choice.rung
    baseline = _baseline(best, data)
    noise = noise_of(best)
    regions = np.zeros(shape, np.int32)
    for index in np.unique(choice.peaks.rung)[::-1]:  # narrow peaks lie on top of wide ones
        rung = choice.rungs[index]
        own = np.flatnonzero(choice.peaks.rung == index)
        numbers = np.zeros(rung.labels.max() + 1, np.int32)
        numbers[choice.peaks.label[own]] = own + 1
        basins = numbers[rung.labels]
        labels = repeated(basins, rung.cells.size, shape)
        regions = np.where(labels > 0, labels, regions)
        noise = np.where(labels > 0, noise_of(rung), noise)
        if rung is not best:
            baseline = baseline + _share(rung, basins > 0, shape) * (_baseline(rung, data) - baseline)
    return Explanation(baseline, baseline, noise, regions)


def from_zero(data: Recording, fit: Explanation) -> Explanation:
    """The same peaks and noise, measured from zero."""
    return fit._replace(baseline=np.full(data.y.shape, -data.origin / data.unit))


def noise_of(rung: Rung) -> np.ndarray:
    return repeated(rung.background.noise, rung.cells.size, rung.cells.shape)


def _baseline(rung: Rung, data: Recording) -> np.ndarray:
    values = interpolated(rung.background.baseline, rung.cells.size, data.y.shape)
    return np.maximum(values, data.model.least_level(rung.cells.samples_averaged))


def _share(rung: Rung, basins: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """1 on the basins, and falling to 0 beside them, so that the baseline has no steps."""
    deviation = rung.cells.peak_width / 2
    near = widened(basins, round(2 * deviation)).astype(float)
    shares = blurred(near, deviation) / blurred(np.ones(near.shape), deviation)
    return np.clip(interpolated(shares, rung.cells.size, shape), 0, 1)
