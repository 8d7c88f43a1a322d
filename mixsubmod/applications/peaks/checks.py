"""Test the chosen explanation against the data, and look for a second one."""

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.basins import find_basins
from mixsubmod.applications.peaks.candidates import USUAL_THRESHOLD
from mixsubmod.applications.peaks.choice import SAME_PEAK, Choice, evidence, held_by, holders
from mixsubmod.applications.peaks.grids import thinned
from mixsubmod.applications.peaks.ladder import Rung
from mixsubmod.applications.peaks.noise_models import NoiseModel

OTHER_WAY = "the data reach much further the other way from their usual level"

_NEARLY_AS_WELL = 0.5  # of the chosen explanation's evidence
_MOST_OUTLIERS = 0.005  # of the cells off the peaks; Gaussian noise leaves none beyond five deviations
_CLEAR_HUMP = 4 * USUAL_THRESHOLD  # deviations
_MOST_EXCESS_NOISE = 8.0  # times what averaging the finest noise would leave
_LITTLE_EVIDENCE = 2.0  # that of one peak at six times the threshold
_DWARFED = 5.0  # times the median height of a crowd
_DEEPER = 1.3  # times as far down as up; noise and cycles reach about as far each way
_MEDIAN_WINDOW = 500  # cells, which are many times the width of a dip
_LEAST_WINDOWS = 3  # in a short series
_MOST_CELLS = 20_000  # enough to tell which way the data point


def second_scale(choice: Choice) -> float | None:
    """The width, in samples, of the best other explanation whose peaks are far narrower or wider."""
    chosen = choice.peaks
    most = _NEARLY_AS_WELL * evidence(chosen).sum()
    second = None
    for rung in choice.rungs:
        peaks = rung.peaks.where(~rung.peaks.cut_off)
        # A peak is new unless it lies in a chosen one of about its width, or merely blurs some together.
        holder_widths = np.r_[chosen.width, np.inf][holders(choice.rungs, chosen, peaks)]
        held_widths = held_by(choice.rungs, peaks, chosen).width
        is_narrower = SAME_PEAK * peaks.width < holder_widths
        is_wider = peaks.width > SAME_PEAK * held_widths
        is_resolved = peaks.width > rung.cells.width / 2
        new = peaks.where(np.where(held_widths > 0, is_wider, is_narrower) & is_resolved)
        if evidence(new).sum() > most:
            most = evidence(new).sum()
            second = float(np.median(new.width))
    return second


def doubts(choice: Choice, model: NoiseModel, fitted_baseline: bool) -> list[str]:
    """The reasons not to believe the explanation, as clauses."""
    rung = choice.rung
    if _has_dips(rung):
        return [OTHER_WAY]
    in_baseline = _structure_in_baseline(choice, rung, model) if fitted_baseline else None
    reasons = [in_baseline, _outliers(choice, rung), _structure_in_noise(choice, rung)]
    return [reason for reason in reasons if reason]


def _has_dips(rung: Rung) -> bool:
    """Whether the data stray much further down than up."""
    departures = _departures(rung)
    # Fourth powers give the extremes the say, and not the noise.
    down, up = np.sum(departures.clip(max=0) ** 4), np.sum(departures.clip(min=0) ** 4)
    return bool(down > _DEEPER**4 * up)


def _departures(rung: Rung) -> np.ndarray:
    """From the usual level. The baseline of a series may follow its dips, and a running median does not."""
    cells = rung.cells
    if cells.means.ndim == 2:
        above = rung.background.above[cells.known]
        return above - np.median(thinned(above))
    values = cells.means[cells.known][:_MOST_CELLS]
    window = min(len(values) // _LEAST_WINDOWS, _MEDIAN_WINDOW) | 1
    return values - ndimage.median_filter(values, window, mode="nearest")


def _off_the_peaks(choice: Choice, rung: Rung) -> np.ndarray:
    """The cells outside the basins that hold a reported peak."""
    reported = rung.labels[rung.cells.holding(choice.peaks.top)]
    return rung.cells.known & ~np.isin(rung.labels, reported[reported > 0])


def _outliers(choice: Choice, rung: Rung) -> str | None:
    """Many residuals lie beyond the noise, and they outweigh the peaks."""
    scores = rung.background.scores
    off = _off_the_peaks(choice, rung)
    far = off & (np.abs(scores) > USUAL_THRESHOLD)
    share = far.sum() / max(int(off.sum()), 1)
    if share <= _MOST_OUTLIERS or np.sum(scores[far] ** 2) <= np.sum(scores[~off] ** 2):
        return None
    side = "below" if np.sum(scores[far]) < 0 else "above"
    return f"off the peaks, {share:.0%} of the data lie further {side} the baseline than the noise allows"


def _structure_in_noise(choice: Choice, rung: Rung) -> str | None:
    """The noise is far smoother than that between neighbours, and the peaks are slight beside it."""
    finest = choice.rungs[0]
    averaging = np.sqrt(rung.cells.samples_averaged / finest.cells.samples_averaged)
    excess = averaging * rung.background.typical_noise / finest.background.typical_noise
    scores = rung.background.scores
    off = _off_the_peaks(choice, rung)
    outweighs = np.sum(scores[off] ** 2) > np.sum(scores[~off] ** 2)
    is_weak = evidence(choice.peaks).sum() < _LITTLE_EVIDENCE
    if excess <= _MOST_EXCESS_NOISE or not (outweighs or is_weak):
        return None
    return f"what was taken for noise is {excess:.0f} times what the scatter of neighbouring samples explains"


def _structure_in_baseline(choice: Choice, rung: Rung, model: NoiseModel) -> str | None:
    """The baseline has humps that together rise further than the peaks do, or that dwarf a crowd of them."""
    humps = _humps(rung, model)
    peaks = rung.background.above[rung.cells.holding(choice.peaks.top)].clip(0)
    if humps.sum() > peaks.sum():
        return "most of the structure went into the baseline"
    if rung.is_crowd and peaks.size and humps.max(initial=0) > _DWARFED * np.median(peaks):
        return "the peaks are a ripple on far higher swings, which went into the baseline"
    return None


def _humps(rung: Rung, model: NoiseModel) -> np.ndarray:
    """How far each clear hump of the baseline rises above its saddle."""
    fit = rung.background
    noise = np.median(thinned(fit.noise * model.spread(fit.baseline)))
    # A rim above all else leaves every hump a saddle, and makes no hump of a rise towards the border.
    stride = max(int(fit.length / rung.cells.size / 2), 1)  # the baseline hardly changes in half its length
    walled = np.pad(fit.baseline[(slice(None, None, stride),) * fit.baseline.ndim], 1, constant_values=np.inf)
    basins = find_basins(
        walled, np.ones(walled.shape, bool), lambda tops: walled.flat[tops] - _CLEAR_HUMP * noise
    )
    heights = walled.flat[basins.tops]
    return (heights - basins.saddles)[np.isfinite(heights)]
