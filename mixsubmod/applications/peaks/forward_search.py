"""A forward search for the cells off the peaks, with their baseline and their noise.

It starts from the lowest cells, and lets in all that their noise can explain. Pure noise is let in whole.
Peaks stay out, even where they cover most of the data.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.baseline import Baseline
from mixsubmod.applications.peaks.cells import Cells
from mixsubmod.applications.peaks.grids import blurred, thinned, widened
from mixsubmod.applications.peaks.local_noise import local_noise, share_of_noise
from mixsubmod.applications.peaks.noise_models import Counts, NoiseModel

# By the number of axes:
FLANK = {1: 1.0, 2: 2.0}  # deviations down to which a peak reaches; at 1, noise joins up across a picture
_DESCENTS = {1: 2, 2: 1}  # each keeps the cells below the last fit; spots seldom cover half a picture

SUSPECT = 4.0  # deviations at which a top is kept out of the fit; at fewer, the noise loses its own tail
_EARLY_SUSPECT = 3.0  # the same while peaks may still inflate the noise
MANY_CELLS = 2**16  # more get a shorter search, as their first estimate of the noise is already steady
_FULL_SEARCH = (2, 5)  # early rounds, and the most later ones; it nearly always settles in three
_SHORT_SEARCH = (1, 1)
_SETTLED = 0.03  # the share of the free cells that may still change
FOOT = 4.0  # widths; what rises over a longer stretch is left for the baseline to follow
CROWDED = 0.4  # peaks that leave less than this share of the cells free are a crowd
_CLEAR_CROWD = 4.5  # the median score of a crowd's cells; the upper part of pure noise has about 3
_FEW_FREE = 0.2  # of the cells, below which peaks get no margin
_LEAST_FREE = 0.1  # of the cells, below which valleys stand in for the baseline
_LEAST_FREEDOM = 4  # degrees; finer widths have vouched for the noise floor
_HELD_OUT_SHARE = 0.6  # a held-out block often adjoins a peak, and so leaves a wider gap than a peak does
_COUNTS_WINDOW = 8  # widths, over which the mean count keeps the baseline above zero


class Background(NamedTuple):
    """Arrays have an entry for each cell.

    Attributes:
        baseline: The baseline.
        above: The smoothed data less the baseline.
        noise: The deviation of the smoothed noise, in the units of the model's `excess`.
        scores: The excess of `above` in those deviations.
        free: The cells that were fitted, which lie off the peaks.
        freedom: The number of independent errors behind `noise`.
        length: The distance over which the baseline averages, in samples.
    """

    baseline: np.ndarray
    above: np.ndarray
    noise: np.ndarray
    scores: np.ndarray
    free: np.ndarray
    freedom: float
    length: float

    @property
    def typical_noise(self) -> float:
        return float(np.median(thinned(self.noise)))


class Search:
    """The steps of the search. The baseline carries over from one to the next."""

    def __init__(
        self, cells: Cells, model: NoiseModel, least_noise: float, keeps_its_curve: bool = False
    ) -> None:
        self.cells = cells
        self.model = model
        self.least_noise = least_noise
        self.expects_faint_spots = False
        self.link = model.link(cells.means[cells.known], cells.size**cells.means.ndim)
        self.baseline = Baseline(self.link.forward(cells.means), cells.peak_width, keeps_its_curve)
        self.is_long = cells.means.size > MANY_CELLS
        self.early_rounds, self.later_rounds = _SHORT_SEARCH if self.is_long else _FULL_SEARCH

    def run(self) -> Background:
        fit = self.fit(self.lowest_cells(1 if self.is_long else _DESCENTS[self.cells.means.ndim]))
        for _ in range(self.early_rounds):
            fit = self.step(fit, _EARLY_SUSPECT)
        return self.settle(fit)

    def lowest_cells(self, descents: int) -> np.ndarray:
        cells, baseline = self.cells, self.baseline
        free = cells.known
        for _ in range(descents):
            baseline.fit(cells.weights * free)
            above = cells.smoothed(baseline.y - baseline.values)
            free = _with_valleys(cells, cells.known & (above <= 0), above)
        baseline.trust = self.link.trust(baseline.values)
        return free

    def step(self, fit: Background, least_score: float) -> Background:
        free = self.off_the_peaks(fit, least_score)
        return fit if np.array_equal(free, fit.free) else self.fit(free)

    def settle(self, fit: Background) -> Background:
        for _ in range(self.later_rounds):
            before = fit.free
            fit = self.step(fit, _EARLY_SUSPECT if _is_clear_crowd(self.cells, fit) else SUSPECT)
            if np.count_nonzero(fit.free != before) <= _SETTLED * np.count_nonzero(fit.free):
                break
        return fit

    def fit(self, free: np.ndarray) -> Background:
        """The noise is the error of the smoothed data where the baseline is fitted without them.

        A peak is measured in the same way, so a baseline that is hard to predict raises the noise.
        """
        cells, model = self.cells, self.model
        weights = cells.weights * free
        shift = self.baseline.cross_validate(weights)
        lowest = self._lowest_level(weights)
        level = np.maximum(self.link.back(self.baseline.values), lowest)
        held_out = np.maximum(self.link.back(self.baseline.values - _HELD_OUT_SHARE * shift), lowest)
        errors = (cells.means - held_out) * weights / model.spread(level)
        # Smoothing sees the free cells only, and averages fewer errors where they are few.
        seen = np.maximum(blurred(weights, cells.blur), np.finfo(float).eps)
        smoothed_errors = blurred(errors, cells.blur) / np.sqrt(seen)
        noise = local_noise(smoothed_errors, free)
        if self.expects_faint_spots:
            noise *= share_of_noise(smoothed_errors[free] / noise[free])
        noise = np.maximum(noise, self.least_noise)
        above = cells.smoothed(cells.means - level)
        independent = np.sum(weights / np.maximum(seen * cells.averaged, 1))
        return Background(
            baseline=level,
            above=above,
            noise=noise,
            scores=model.excess(above, level) * cells.precision / noise,
            free=free,
            freedom=max(independent, _LEAST_FREEDOM),
            length=self.baseline.length * cells.size,
        )

    def off_the_peaks(self, fit: Background, least_score: float) -> np.ndarray:
        """Leaves out what stands out, with its flanks and, if enough cells remain, a margin."""
        cells = self.cells
        suspects = _suspects(cells, fit, least_score)
        free = cells.known & ~widened(suspects, round(cells.blur))
        if cells.share_of(free) >= _FEW_FREE:
            return free
        # Smoothing fills narrow valleys, so these are judged without it.
        flank = fit.baseline + FLANK[free.ndim] * fit.noise * self.model.spread(fit.baseline)
        return _with_valleys(cells, cells.known & ~(suspects & (cells.means > flank)), fit.above)

    def _lowest_level(self, weights: np.ndarray) -> np.ndarray | float:
        """A smooth curve swings below zero where counts run out. Half their local mean does not."""
        least = self.model.least_level(self.cells.samples_averaged)
        if not isinstance(self.model, Counts):
            return least
        window = round(_COUNTS_WINDOW * self.cells.peak_width) | 1
        totals = ndimage.uniform_filter(np.minimum(self.cells.means, 1.0) * weights, window)
        shares = ndimage.uniform_filter(weights, window)
        return np.maximum(totals / np.maximum(shares, _LEAST_FREE) / 2, least)


def _is_clear_crowd(cells: Cells, fit: Background) -> bool:
    """One weak member let in would raise a crowd's noise, and so let in the rest."""
    is_crowd = cells.share_of(fit.free) < CROWDED
    return bool(is_crowd and np.median(fit.scores[cells.known & ~fit.free]) >= _CLEAR_CROWD)


def _suspects(cells: Cells, fit: Background, least_score: float) -> np.ndarray:
    """The flanks within a width of a narrow top that stands out."""
    scores = fit.scores * cells.known
    narrow = np.minimum(_narrow_part(scores, round(FOOT * cells.peak_width) | 1), scores)
    tops = narrow > least_score
    # Spots often lie on a plateau that is no part of them. In a series, what lies beside a peak is its tail.
    flanks = (scores if scores.ndim == 1 else narrow) > FLANK[scores.ndim]
    labels, count = ndimage.label(flanks & widened(tops, round(cells.peak_width)))
    has_top = np.zeros(count + 1, bool)
    has_top[labels[tops]] = True
    return has_top[labels]


def _narrow_part(values: np.ndarray, side: int) -> np.ndarray:
    """The top-hat transform: what remains above the highest level stretch that fits underneath."""
    return values - ndimage.maximum_filter(ndimage.minimum_filter(values, side), side)


def _with_valleys(cells: Cells, free: np.ndarray, above: np.ndarray) -> np.ndarray:
    """Where peaks leave hardly any cells free, the lowest ones nearby stand in."""
    if np.count_nonzero(free) >= max(_LEAST_FREE * np.count_nonzero(cells.known), 2):
        return free
    heights = np.where(cells.known, above, np.inf)
    side = min(round(FOOT * cells.peak_width), min(above.shape) // 2) | 1
    return free | (cells.known & (heights == ndimage.minimum_filter(heights, side)))
