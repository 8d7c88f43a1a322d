"""The peaks that stand out of one width's background."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.basins import Basins, find_basins
from mixsubmod.applications.peaks.cells import Cells
from mixsubmod.applications.peaks.forward_search import FLANK, Background
from mixsubmod.applications.peaks.grids import beside_a_gap, filled, label_maxima
from mixsubmod.applications.peaks.noise_models import Counts, NoiseModel
from mixsubmod.applications.peaks.shapes import (
    bends_at_both_feet,
    bends_in_every_direction,
    levels_off,
    sizes_of,
)

# By the number of axes:
LEAST_PROMINENCE = {1: 0.03, 2: 0.25}  # of the height; a shallower valley is a ripple, or an object's texture
_SURE_PROMINENCE = {1: 0.9, 2: 0.35}  # of the height; a deeper valley parts two peaks, whatever the noise
_WIDEST = {
    1: 3.0,
    2: 6.0,
}  # times the assumed width; sharp edges show best at a fraction of the size

USUAL_THRESHOLD = 5.0  # deviations; Gaussian noise reaches this once in three million independent values
PICTURE_FOOT = 0.02  # the share of its height at which a spot ends
_WIDEST_PER_LENGTH = 1.5  # a stiff baseline can be trusted across a peak this much wider than its length
_WIDEST_EVER = 6.0  # times the assumed width
_TESTED_WIDTH = 1.7  # the same; the foot of such a peak fills a block of the cross-validation
_COVERAGE_FACTOR = 1.4  # of the threshold, as sequencing reads cluster more than chance would have them
_CUT_OFF_FACTOR = 1.4  # of the threshold, as the baseline is least sure at the border
_RISING_FACTOR = 3.0  # the same for a rise into the border, which a curved baseline also makes


class Candidates(NamedTuple):
    """Each array has an entry for each peak. Places and widths are in samples.

    Attributes:
        rung: The place on the ladder of the width at which it was found.
        label: The number of its basin there.
        top: Its highest point, with a column for each axis.
        width: Its full width at half height.
        height: Its smoothed height above the baseline.
        score: Its smoothed height in noise deviations.
        margin: Its height above the baseline or above its saddle, over the least that counts.
        isolation: The share of its height that lies above its saddle.
        cut_off: Whether it reaches the end of the data, or a gap, above half its height.
    """

    rung: np.ndarray
    label: np.ndarray
    top: np.ndarray
    width: np.ndarray
    height: np.ndarray
    score: np.ndarray
    margin: np.ndarray
    isolation: np.ndarray
    cut_off: np.ndarray

    @property
    def number(self) -> int:
        return len(self.label)

    @property
    def in_picture(self) -> bool:
        return self.top.shape[1] == 2

    def where(self, chosen: np.ndarray) -> "Candidates":
        return Candidates(*(field[chosen] for field in self))

    def joined(self, other: "Candidates") -> "Candidates":
        """Both sets, in the order of their tops."""
        both = Candidates(*map(np.concatenate, zip(self, other, strict=True)))
        return both.where(np.lexsort(both.top.T[::-1]))


def find_candidates(
    cells: Cells, fit: Background, model: NoiseModel, threshold: float, rung: int
) -> tuple[Candidates, np.ndarray]:
    """The peaks, and the labels of the cells by basin."""
    least_score = max(threshold, _student_threshold(min(threshold, USUAL_THRESHOLD), fit.freedom))
    if isinstance(model, Counts) and model.is_coverage:
        least_score *= _COVERAGE_FACTOR
    above = filled(fit.above, cells.known)
    in_sight = ~_long_gaps(cells)
    basins = _basins(fit, above, _significant(cells, fit, in_sight, least_score), model, threshold)
    tops = basins.tops
    heights = above.flat[tops]
    sizes = sizes_of(basins, above, cells)
    scores = label_maxima(fit.scores, basins.labels, len(tops))
    saddles = np.maximum(basins.saddles, 0)
    prominences = model.excess(heights - saddles, fit.baseline.flat[tops] + saddles) / fit.noise.flat[tops]

    open_ends = beside_a_gap(in_sight)
    cut_off = label_maxima(above * open_ends, basins.labels, len(tops)) >= heights / 2
    is_rising = open_ends.flat[tops]
    is_unsure = cut_off | _beyond_the_fit(fit, tops)
    factor = np.select([is_rising, is_unsure], [_RISING_FACTOR, _CUT_OFF_FACTOR], 1.0)
    least_scores = least_score * _mismatch(sizes.width, cells, fit)
    is_peak = (scores >= factor * least_scores) & (sizes.length * (1 + cut_off) <= _widest(cells, fit))
    smooth = fit.baseline + above
    labels = basins.labels
    widths = sizes.width / cells.size
    if above.ndim == 1:
        is_peak &= bends_at_both_feet(smooth, tops, widths, open_ends)
        is_peak &= ~is_rising | levels_off(cells.means - fit.baseline, tops, widths, in_sight)
    else:
        is_peak &= bends_in_every_direction(smooth, tops, widths) | cut_off
        labels = labels * (above >= np.r_[np.inf, PICTURE_FOOT * heights][labels])
    found = Candidates(
        rung=np.full(len(tops), rung),
        label=np.arange(1, len(tops) + 1),
        top=cells.centres(tops),
        width=sizes.width,
        height=heights,
        score=scores,
        margin=np.minimum(scores / least_scores, np.maximum(prominences / threshold, 1)),
        isolation=1 - saddles / heights,
        cut_off=cut_off,
    )
    return found.where(is_peak), labels


def _student_threshold(deviations: float, freedom: float) -> float:
    """The score that is about as rare as `deviations`, if the noise is estimated with `freedom` degrees."""
    return float(np.sqrt(freedom * np.expm1(deviations**2 / freedom)))


def _beyond_the_fit(fit: Background, tops: np.ndarray) -> np.ndarray:
    """The tops of a series that lie before or after all free cells, where the baseline is extrapolated."""
    free = np.flatnonzero(fit.free)
    if fit.free.ndim == 2 or not len(free):
        return np.zeros(len(tops), bool)
    return (tops < free[0]) | (tops > free[-1])


def _mismatch(widths: np.ndarray, cells: Cells, fit: Background) -> np.ndarray | float:
    """How much more than the noise says the baseline may err under these bumps.

    The noise was measured across narrower gaps, and a smooth curve strays with the square of the gap.
    """
    if cells.means.ndim == 2:
        return 1.0
    tested = max(_TESTED_WIDTH * min(cells.width, fit.length), fit.length)
    return np.maximum(widths / tested, 1) ** 2


def _widest(cells: Cells, fit: Background) -> float:
    """A wider bump is for another width to judge: this one's noise does not cover the baseline under it."""
    least = _WIDEST[fit.above.ndim] * cells.width
    return float(np.clip(_WIDEST_PER_LENGTH * fit.length, least, _WIDEST_EVER * cells.width))


def _long_gaps(cells: Cells) -> np.ndarray:
    """The gaps that could hide a whole peak. Shorter ones are bridged."""
    if cells.known.all():
        return ~cells.known
    side = round(2 * cells.peak_width) | 1
    return ndimage.maximum_filter(ndimage.minimum_filter(~cells.known, side), side)


def _significant(cells: Cells, fit: Background, in_sight: np.ndarray, least_score: float) -> np.ndarray:
    """The cells that reach `least_score`, with their flanks."""
    scores = filled(fit.scores, cells.known) * in_sight
    regions, count = ndimage.label(scores > min(FLANK[scores.ndim], least_score / 2))
    has_top = np.zeros(count + 1, bool)
    has_top[regions[scores >= least_score]] = True
    return has_top[regions]


def _basins(
    fit: Background, above: np.ndarray, inside: np.ndarray, model: NoiseModel, threshold: float
) -> Basins:
    def highest_saddle(tops: np.ndarray) -> np.ndarray:
        heights = above.flat[tops]
        noise = fit.noise.flat[tops] * model.spread(fit.baseline.flat[tops] + heights)
        least = LEAST_PROMINENCE[above.ndim] * heights
        return heights - np.clip(threshold * noise, least, _SURE_PROMINENCE[above.ndim] * heights)

    return find_basins(above, inside & (above > 0), highest_saddle)
