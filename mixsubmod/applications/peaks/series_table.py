"""The table of a series: the chosen peaks that the exact solve holds, with their shoulders parted."""

import numpy as np
from scipy.linalg import lapack

from mixsubmod.applications.peaks.basins import find_basins
from mixsubmod.applications.peaks.candidates import LEAST_PROMINENCE
from mixsubmod.applications.peaks.choice import Choice
from mixsubmod.applications.peaks.explanation import Explanation
from mixsubmod.applications.peaks.grids import filled, label_maxima, thinned
from mixsubmod.applications.peaks.measuring import Sizes, Spans, measure
from mixsubmod.applications.peaks.noise_models import Counts, Recording
from mixsubmod.applications.peaks.table import Extents, Table, standard_errors

_LENGTHS_PER_WIDTH = 6  # light enough a smoothing to keep the valley beside a shoulder
_LIGHTER_NOISE = 1.35  # times the noise that the ladder's smoothing leaves
_POISSON_ALLOWANCE = 1.2  # a valley and a top are both noisy
_LEAST_SAMPLES_OFF = 100  # the peaks; they give the scatter to about a tenth
_ONE_DEVIATION = (0.16, 0.84)  # quantiles of a normal variable
_FOOT = 1.5  # deviations; the tails that an area then lacks about equal the noise that its ends pick up
_COVERAGE_FOOT = 0.25  # of the height; stray reads would draw a peak of sequencing coverage out without end


def series_table(
    data: Recording, choice: Choice, fit: Explanation, support: np.ndarray, threshold: float, axis: np.ndarray
) -> Table:
    residual = filled(data.y - fit.baseline, data.known)
    rung_widths = np.array([rung.cells.width for rung in choice.rungs])
    found_at = rung_widths[np.r_[choice.best, choice.peaks.rung]][fit.regions]
    widths = np.clip(choice.rung.cells.width, found_at / 2, found_at)  # a wider peak may be two typical ones
    smooth = _smoothed(residual, data.known, widths)
    noise = _LIGHTER_NOISE * fit.noise * np.sqrt(found_at / widths)
    noise *= _understatement(smooth, noise, data, fit)
    if isinstance(data.model, Counts) and data.model.is_poisson:
        # The rest of their noise is the baseline's, which neighbours share. The smoothing averages 4 lengths.
        noise = np.minimum(noise, _POISSON_ALLOWANCE * np.sqrt(_LENGTHS_PER_WIDTH / (4 * widths)))
    spans = _divide(smooth, fit.regions, threshold * noise * data.model.spread(fit.level + smooth.clip(0)))
    held = np.r_[0, np.cumsum(support)]
    spans = spans.where(held[spans.last + 1] > held[spans.first])

    tops = smooth[spans.top]
    feet = _FOOT * fit.noise[spans.top] * data.model.spread(fit.level[spans.top])
    if isinstance(data.model, Counts) and data.model.is_coverage:
        feet = _COVERAGE_FOOT * tops
    sizes = measure(residual, smooth, spans, feet, axis)
    samples = sizes.last - sizes.first + 1
    steps = np.abs(axis.take(sizes.last + 1, mode="clip") - axis.take(sizes.first - 1, mode="clip")) / (
        samples + 1
    )
    per_step = 1 / np.where(steps > 0, steps, np.inf)
    extents = Extents(
        spans.region, sizes.top, sizes.height, sizes.area * per_step, samples, sizes.width * per_step
    )
    errors = standard_errors(extents, choice, fit, data.model)
    highest = label_maxima(tops, spans.region + 1, choice.peaks.number)
    columns = {
        "position": sizes.top,
        "start": sizes.first,
        "end": sizes.last,
        "height": sizes.height,
        "area": sizes.area,
        "width": sizes.width,
        "score": choice.peaks.score[spans.region] * tops / highest[spans.region],
        "height_error": errors.height,
        "area_error": errors.total * steps,
        "cut_off": _cut_off(residual, data.known, sizes, choice.peaks.cut_off[spans.region]),
    }
    return Table(columns, _labels(sizes, len(residual)))


def _smoothed(residual: np.ndarray, known: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """The minimiser of the denoising loss with no penalty, for peaks of `widths` samples at each sample."""
    coupling = (np.minimum(widths[1:], widths[:-1]) / _LENGTHS_PER_WIDTH) ** 2
    diagonal = known.astype(float)
    diagonal[1:] += coupling
    diagonal[:-1] += coupling
    return lapack.dptsv(diagonal, -coupling, residual * known, overwrite_d=1, overwrite_e=1)[2]


def _understatement(smooth: np.ndarray, noise: np.ndarray, data: Recording, fit: Explanation) -> float:
    """How many times the `noise` the scatter off the peaks is. Light smoothing lets a ripple through."""
    off = thinned(np.flatnonzero(data.known & (fit.regions == 0)))
    if len(off) < _LEAST_SAMPLES_OFF:
        return 1.0
    scores = smooth[off] / (noise[off] * data.model.spread(fit.level[off]))
    lower, upper = np.quantile(scores, _ONE_DEVIATION)
    return max(float(upper - lower) / 2, 1.0)


def _divide(smooth: np.ndarray, regions: np.ndarray, least_prominence: np.ndarray) -> Spans:
    """Each region's highest maximum is a peak, and so is any other behind a deep enough valley."""
    inside = regions > 0

    def is_highest(tops: np.ndarray) -> np.ndarray:
        highest = label_maxima(smooth[tops], regions[tops], regions.max())
        return smooth[tops] == highest[regions[tops] - 1]

    def highest_saddle(tops: np.ndarray) -> np.ndarray:
        depths = np.maximum(least_prominence[tops], LEAST_PROMINENCE[1] * smooth[tops])
        return np.where(is_highest(tops), np.inf, smooth[tops] - depths)

    basins = find_basins(smooth, inside, highest_saddle)
    samples = np.flatnonzero(inside)
    bounds = np.searchsorted(basins.labels[samples], np.arange(1, len(basins.tops) + 2))
    spans = Spans(basins.tops, samples[bounds[:-1]], samples[bounds[1:] - 1], regions[basins.tops] - 1)
    return spans.where(smooth[spans.top] > np.where(is_highest(spans.top), 0, least_prominence[spans.top]))


def _cut_off(residual: np.ndarray, known: np.ndarray, sizes: Sizes, near_a_gap: np.ndarray) -> np.ndarray:
    """Of the peaks that the ladder's coarse cells saw near a gap or an end, those still high there."""
    known = np.r_[False, known, False]
    at_start = ~known[sizes.first] | ~known[sizes.first + 1]
    at_end = ~known[sizes.last + 2] | ~known[sizes.last + 1]
    high_start = residual[sizes.first] > sizes.height / 2
    high_end = residual[sizes.last] > sizes.height / 2
    return near_a_gap & ((at_start & high_start) | (at_end & high_end))


def _labels(sizes: Sizes, length: int) -> np.ndarray:
    changes = np.zeros(length + 1, np.int32)
    numbers = np.arange(1, len(sizes.top) + 1)
    changes[sizes.first] += numbers
    changes[sizes.last + 1] -= numbers
    return np.cumsum(changes[:-1], dtype=np.int32)
