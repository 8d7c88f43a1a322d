"""Test the chosen explanation against the data, and look for a second one."""

import numpy as np

from mixsubmod.applications.peaks.basins import find_basins
from mixsubmod.applications.peaks.candidates import USUAL_THRESHOLD
from mixsubmod.applications.peaks.choice import SAME_PEAK, Choice, evidence, held_by, holders
from mixsubmod.applications.peaks.grids import thinned
from mixsubmod.applications.peaks.ladder import Rung
from mixsubmod.applications.peaks.noise_models import NoiseModel

_NEARLY_AS_WELL = 0.5  # of the chosen explanation's evidence
_MOST_OUTLIERS = 0.005  # of the cells off the peaks; Gaussian noise leaves none beyond five deviations
_CLEAR_HUMP = 4 * USUAL_THRESHOLD  # deviations
_MOST_EXCESS_NOISE = 8.0  # times what averaging the finest noise would leave
_GROSS_EXCESS_NOISE = 30.0  # the same, beyond which one or two tall peaks do not excuse it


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
    in_baseline = _structure_in_baseline(choice, rung, model) if fitted_baseline else None
    reasons = [in_baseline, _outliers(choice, rung), _structure_in_noise(choice, rung)]
    return [reason for reason in reasons if reason]


def has_dips(choice: Choice) -> bool:
    """Whether what the explanation leaves over lies mostly far below the baseline."""
    scores = choice.rung.background.scores[_off_the_peaks(choice, choice.rung)]
    return bool(np.sum(scores[np.abs(scores) > USUAL_THRESHOLD]) < 0)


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
    side = "below" if has_dips(choice) else "above"
    return f"off the peaks, {share:.0%} of the data lie further {side} the baseline than the noise allows"


def _structure_in_noise(choice: Choice, rung: Rung) -> str | None:
    """The noise is far smoother than that between neighbours, and it outweighs the peaks."""
    finest = choice.rungs[0]
    averaging = np.sqrt(rung.cells.samples_averaged / finest.cells.samples_averaged)
    excess = (
        averaging * np.median(thinned(rung.background.noise)) / np.median(thinned(finest.background.noise))
    )
    scores = rung.background.scores
    off = _off_the_peaks(choice, rung)
    outweighs = np.sum(scores[off] ** 2) > np.sum(scores[~off] ** 2)
    is_gross = excess > _GROSS_EXCESS_NOISE and choice.peaks.number <= 2
    if not (is_gross or (excess > _MOST_EXCESS_NOISE and outweighs)):
        return None
    return f"what was taken for noise is {excess:.0f} times what the scatter of neighbouring samples explains"


def _structure_in_baseline(choice: Choice, rung: Rung, model: NoiseModel) -> str | None:
    """The baseline has humps that together rise further than the peaks do."""
    fit = rung.background
    noise = np.median(thinned(fit.noise * model.spread(fit.baseline)))
    # A rim above all else leaves every hump a saddle, and makes no hump of a rise towards the border.
    stride = max(int(fit.length / rung.cells.size / 2), 1)  # the baseline hardly changes in half its length
    walled = np.pad(fit.baseline[(slice(None, None, stride),) * fit.baseline.ndim], 1, constant_values=np.inf)
    basins = find_basins(
        walled, np.ones(walled.shape, bool), lambda tops: walled.flat[tops] - _CLEAR_HUMP * noise
    )
    heights = walled.flat[basins.tops]
    humps = np.sum((heights - basins.saddles)[np.isfinite(heights)])
    peaks = np.sum(fit.above[rung.cells.holding(choice.peaks.top)].clip(0))
    return "most of the structure went into the baseline" if humps > peaks else None
