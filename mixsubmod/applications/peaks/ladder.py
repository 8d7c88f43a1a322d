"""Explain the data at each of a ladder of widths."""

import math
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.peaks.background import fit_background
from mixsubmod.applications.peaks.candidates import USUAL_THRESHOLD, Candidates, find_candidates
from mixsubmod.applications.peaks.cells import Cells, cells_for
from mixsubmod.applications.peaks.forward_search import CROWDED, Background
from mixsubmod.applications.peaks.grids import thinned
from mixsubmod.applications.peaks.local_noise import share_of_noise
from mixsubmod.applications.peaks.noise_models import Counts, NoiseModel, Recording

NEARBY_RUNGS = 2  # on each side of a given width, so that one wrong by a factor of two still serves
_NARROWEST = 1.5  # samples
_LONG_SERIES = 2**18  # a longer one goes without the narrowest rung and every other one, for speed
_LONG_RATIO = 4.0  # between its widths; every peak is still within a factor of two of one
_USUAL_PLACES = 10_000  # for a peak, up to which the usual threshold keeps false peaks rare
_RISE_PER_DECADE = 0.5  # deviations, which make noise about ten times rarer
_QUIET_SHARE = 0.25  # the quantile of a finer rung's noise that bounds a wider one's
_FLOOR_ALLOWANCE = 0.9  # for the error of that estimate


class Rung(NamedTuple):
    """One explanation: the background and the peaks, if these have the width of `cells`.

    `labels` numbers the cells by the basin of `peaks.label` that they lie in. The noise of Poisson counts is
    known, in that the search cannot put it too low.
    """

    cells: Cells
    background: Background
    peaks: Candidates
    labels: np.ndarray
    has_known_noise: bool

    @property
    def free_share(self) -> float:
        return self.cells.share_of(self.background.free)

    @property
    def is_crowd(self) -> bool:
        return self.free_share < CROWDED


def default_threshold(shape: tuple[int, ...], width: float) -> float:
    """Five deviations, and more for data so long that noise would reach five."""
    places = np.prod(shape) / width if len(shape) == 1 else np.prod(shape)
    decades = max(float(np.log10(places / _USUAL_PLACES)), 0)
    return round(USUAL_THRESHOLD + _RISE_PER_DECADE * decades, 1)


def climb_ladder(data: Recording, width: float | None, threshold: float | None) -> list[Rung]:
    """The explanations, the narrowest first. A given `width`, in samples, is one of them."""
    rungs: list[Rung] = []
    for cells in cells_for(data, _widths(data.y.shape, width)):
        background = fit_background(cells, data.model, noise_floor(rungs, cells, data.model))
        rungs.append(rung_of(cells, background, data.model, threshold, len(rungs)))
    return rungs


def rung_of(
    cells: Cells, background: Background, model: NoiseModel, threshold: float | None, index: int
) -> Rung:
    least_score = threshold or default_threshold(cells.shape, cells.width)
    peaks, labels = find_candidates(cells, background, model, least_score, index)
    return Rung(cells, background, peaks, labels, isinstance(model, Counts) and model.is_poisson)


def _widths(shape: tuple[int, ...], width: float | None) -> np.ndarray:
    """The narrow ones are needed even under a given width, for their noise."""
    widest = min(shape) / 2
    is_long = max(shape) > _LONG_SERIES
    narrowest = 2 * _NARROWEST if is_long else _NARROWEST
    ratio = _LONG_RATIO if is_long else 2.0
    if width is None:
        return narrowest * ratio ** np.arange(int(math.log(widest / narrowest, ratio)) + 1)
    below = max(round(math.log(width / narrowest, ratio)), 0)
    widths = width * ratio ** np.arange(-below, NEARBY_RUNGS + 1)
    return widths[widths <= max(width, widest)]


def noise_floor(finer: list[Rung], cells: Cells, model: NoiseModel) -> float:
    """A wide rung has few cells to judge by, but noise falls with averaging no faster than white noise.

    The next finer rung may have taken the peaks for noise, so the two before it are asked.
    """
    floors = []
    for rung in finer[:-1][-2:] or finer:
        noise = np.quantile(thinned(rung.background.noise), _QUIET_SHARE)
        if rung.labels.ndim == 2:
            noise *= share_of_noise(rung.background.scores[rung.background.free])
        floors.append(noise * np.sqrt(rung.cells.samples_averaged / cells.samples_averaged))
    return max(_FLOOR_ALLOWANCE * float(min(floors, default=0.0)), model.noise_floor(cells.samples_averaged))
