"""The explanation of last resort for a series: a few broad bands, with no baseline in sight between them.

The search for a baseline takes such bands for noise or for baseline. Here the baseline runs from valley to
valley, and the noise is what the finer widths show.
"""

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.cells import Cells
from mixsubmod.applications.peaks.forward_search import Background
from mixsubmod.applications.peaks.grids import filled
from mixsubmod.applications.peaks.ladder import Rung, noise_floor, rung_of
from mixsubmod.applications.peaks.noise_models import NoiseModel

_NARROWEST_SHARE = 1 / 64  # of the series; narrower bumps are so many that they may be smooth noise
_NOISE_FACTOR = 4.0  # times the noise floor, so that the bumps of a drift are no bands
_WIDEST_NOISE = 48.0  # samples; what is smooth over more is taken for signal
_LEAST_NOISE = 0.006  # of the range, so that a band of clean data has at least 3% of it
_TIGHTENINGS = 6  # each halves the stretches in which the baseline lies above the data


def as_bands(rungs: list[Rung], model: NoiseModel, threshold: float | None) -> list[Rung]:
    """The ladder, with its wide rungs explained from valley to valley."""
    ladder = list(rungs)
    for index, rung in enumerate(rungs):
        cells = rung.cells
        if index > 1 and cells.width >= _NARROWEST_SHARE * cells.shape[0]:
            finer = [each for each in rungs[:index] if each.cells.width <= _WIDEST_NOISE] or rungs[:1]
            noise = max(_NOISE_FACTOR * noise_floor(finer, cells, model), _least_band_noise(cells, model))
            ladder[index] = rung_of(cells, _valley_to_valley(cells, model, noise), model, threshold, index)
    return ladder


def _least_band_noise(cells: Cells, model: NoiseModel) -> float:
    means = cells.means[cells.known]
    level = np.maximum(np.median(means), model.least_level(cells.samples_averaged))
    return float(_LEAST_NOISE * np.ptp(means) / model.spread(level))


def _valley_to_valley(cells: Cells, model: NoiseModel, noise: float) -> Background:
    means = filled(cells.means, cells.known)
    side = 2 * round(cells.peak_width) + 1
    anchors = means == ndimage.minimum_filter(means, side)
    anchors[[0, -1]] = True
    for _ in range(_TIGHTENINGS):
        above = means - filled(means, anchors)
        anchors |= (above < 0) & (above == ndimage.minimum_filter(above, side))
    baseline = np.maximum(filled(means, anchors), model.least_level(cells.samples_averaged))
    above = cells.smoothed(means - baseline)
    return Background(
        baseline=baseline,
        above=above,
        noise=np.full(len(means), noise),
        scores=model.excess(above, baseline) * cells.precision / noise,
        free=np.zeros(len(means), bool),
        freedom=cells.shape[0],
        length=2 * cells.width,
    )
