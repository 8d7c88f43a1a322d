"""The baseline and the noise, if the peaks have a given width.

The forward search finds them. Its result is revised where it is known to stop in the wrong place: among
cycles, on a curved baseline, in skewed noise, and among faint spots.
"""

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.cells import Cells
from mixsubmod.applications.peaks.forward_search import CROWDED, FOOT, MANY_CELLS, SUSPECT, Background, Search
from mixsubmod.applications.peaks.noise_models import NoiseModel

_MANY_SPOTS = 50  # so many clear spots come with fainter ones, which swell the noise
_FULL = 0.95  # if they also leave less than this share of the picture free
_BEYOND_CHANCE = 3.0  # deviations of a correlation, which are one over the root of the number of cells
_LEAST_ORDER = 0.15  # a correlation; the fitted baseline itself brings a little
_SMOOTH_NOISE = 2.0  # times the noise floor, above which the noise may be cycles
_NEARLY_WHITE = 3.0  # the same, above which it is texture or structure, and may have any distribution
_LEAST_CYCLES = 6  # fewer valleys are even by chance
_MISSED_CYCLES = 0.3  # the share of the crests that the search must have taken for noise
_LOW_CRESTS = 0.25  # the quantile that is tested; smooth noise has many low crests, and cycles few
_CLEAR_CYCLES = 4.0  # its height, in deviations of the valleys; that of smooth noise is about 2


def fit_background(cells: Cells, model: NoiseModel, least_noise: float) -> Background:
    search = Search(cells, model, least_noise)
    fit = search.run()
    if cells.means.ndim == 2:
        return _among_faint_spots(search, fit) or fit
    if fit.typical_noise > _SMOOTH_NOISE * least_noise:
        fit = _cycles(search, fit) or _on_a_curve(search, fit) or fit
    if cells.share_of(fit.free) < CROWDED and not _has_order(cells, fit):
        # Skewed or bounded noise has an even floor too, from which the search cannot rise.
        return search.fit(search.off_the_peaks(search.fit(cells.known), SUSPECT))
    return fit


def _has_order(cells: Cells, fit: Background) -> bool:
    """Whether a cell's rank says anything of those a little further on, as among peaks and cycles."""
    above = (cells.means - fit.baseline)[cells.known][:MANY_CELLS]
    ranks = above.argsort().argsort() - (len(above) - 1) / 2
    lags = range(1, min(round(FOOT * cells.peak_width) + 2, len(ranks)))
    covariance = max((abs(ranks[lag:] @ ranks[:-lag]) for lag in lags), default=0.0)
    least_correlation = max(_BEYOND_CHANCE / np.sqrt(len(ranks)), _LEAST_ORDER)
    return bool(covariance > least_correlation * (ranks @ ranks))


def _on_a_curve(search: Search, fit: Background) -> Background | None:
    """A second search, for a crowd on a curved baseline, whose bends the first one took for noise."""
    if search.is_long:
        return None
    other = Search(search.cells, search.model, search.least_noise, keeps_its_curve=True).run()
    is_quiet = other.typical_noise < min(fit.typical_noise / 2, _NEARLY_WHITE * search.least_noise)
    return other if is_quiet else None


def _among_faint_spots(search: Search, fit: Background) -> Background | None:
    """The search continued with the noise of the lower side alone, if the picture is full of spots."""
    tops = ~fit.free & (fit.scores > SUSPECT) & (fit.scores == ndimage.maximum_filter(fit.scores, 3))
    has_many_spots = np.count_nonzero(tops) >= _MANY_SPOTS and search.cells.share_of(fit.free) < _FULL
    # Smoothing is needed, to make skewed noise nearly symmetric.
    if not (has_many_spots and search.cells.blur and fit.typical_noise < _NEARLY_WHITE * search.least_noise):
        return None
    search.expects_faint_spots = True
    return search.settle(search.fit(fit.free))


def _cycles(search: Search, fit: Background) -> Background | None:
    """The fit through the valleys alone, if what `fit` took for noise are cycles on an even floor."""
    cells = search.cells
    if search.is_long and not _has_order(cells, fit):  # a quick test, which spares most long series a fit
        return None
    side = 2 * round(cells.peak_width) + 1
    heights = np.where(cells.known, fit.above, np.inf)
    valleys = cells.known & (heights == ndimage.minimum_filter(heights, side)) & (heights < 0)
    crests = cells.known & (fit.above == ndimage.maximum_filter(fit.above, side)) & (fit.above > 0)
    if min(valleys.sum(), crests.sum()) < _LEAST_CYCLES or np.mean(fit.free[crests]) < _MISSED_CYCLES:
        return None
    floor = search.fit(valleys)
    # That fit's noise is of white errors after smoothing, whereas a valley's error is a whole one.
    unsmoothed = np.sqrt(max(np.sqrt(2 * np.pi) * cells.blur, 1))
    low_crest = np.quantile(floor.scores[crests & fit.free], _LOW_CRESTS)
    return floor if low_crest >= _CLEAR_CYCLES * unsmoothed else None
