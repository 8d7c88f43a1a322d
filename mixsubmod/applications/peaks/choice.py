"""Choose among the ladder's explanations by one score, and let the width change along the data.

An explanation's score is the sum, over its peaks, of log(score / threshold) plus a small credit. So it rises
with the number of peaks, and with how clearly each stands out.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.peaks.candidates import Candidates
from mixsubmod.applications.peaks.ladder import NEARBY_RUNGS, Rung

SAME_PEAK = 4.0  # the ratio of widths up to which two bumps in one place are the same peak
_SAME_SPOT = 1.5  # likewise in a picture, where the narrower one is otherwise the other's texture
_CREDIT = 0.2  # what a peak just at the threshold adds to the score
_OTHER_WIDTH_CHARGE = 0.4  # for a peak of another rung, since trying many widths gives noise many chances
_CLEAR_MARGIN = 2.0  # times the threshold; a stalled search seldom puts the noise lower than half
_CONFIRMING_SCORE = 3.5  # deviations; a peak at the threshold keeps about 4.3 at twice or half its width
_RESOLVED = 0.7  # of a rung's width; a narrower peak is blurred there
_TIP = 1.1  # if a peak is this much higher at a wider rung, the narrower one's baseline climbed its flanks
_TIP_WIDTHS = 2.5  # but one this much wider is a hump of the baseline under it
_NO_PEAK_RUNG = 1 / 3  # of the way up the ladder: the explanation to report if none has a peak

# Unless a width is given, a hump or a wave with few crests is baseline.
_WIDEST_SHARE = 1 / 7  # of the series
_WIDEST_CREST_SHARE = 1 / 10  # the same for a wave, which has five crests at this width
_WIDEST_SAMPLES = 200  # a short series is often the scan of one peak

# A crowd is a ripple, such as the hum of the mains, if wider peaks stand above it.
_ABOVE_A_RIPPLE = 1.5  # times the crowd's median height
_LEAST_ABOVE_A_RIPPLE = 3  # peaks; fewer may be artefacts amid true cycles


class Choice(NamedTuple):
    """`best` is the place of the chosen explanation among the `rungs`. `peaks` may come from several."""

    rungs: list[Rung]
    best: int
    peaks: Candidates

    @property
    def rung(self) -> Rung:
        return self.rungs[self.best]


def choose(rungs: list[Rung], width: float | None, narrowest: int = 0) -> Choice:
    """The best explanation from the `narrowest` rung on, or that of the given `width`.

    It gains what the other rungs explain better.
    """
    offers = [_confirmed(rungs, index) for index in range(len(rungs))]
    if width is None:
        offers = _without_ripples(rungs, list(map(_without_humps, rungs, offers)))
        scores = [score(rung, peaks) for rung, peaks in zip(rungs, offers, strict=True)]
        scores[:narrowest] = [0.0] * narrowest
        best = int(np.argmax(scores)) if any(scores) else int(_NO_PEAK_RUNG * len(rungs))
        peaks = offers[best]
        if peaks.number and not rungs[best].is_crowd:  # its search did not stall
            peaks = _without_humps(rungs[best], rungs[best].peaks)
        peaks = _without_slopes(peaks)
    else:
        best = [rung.cells.width for rung in rungs].index(width)
        peaks = rungs[best].peaks
    reach = len(rungs) if width is None and not peaks.in_picture else NEARBY_RUNGS
    for distance in range(1, reach + 1):
        if best - distance >= narrowest and _sees_baseline(rungs[best - distance], rungs[best]):
            peaks = _with_narrower(rungs, peaks, _whole(offers[best - distance]))
        if best + distance < len(rungs):
            peaks = _with_wider(rungs, peaks, _whole(offers[best + distance]))
    return Choice(rungs, best, peaks)


def evidence(peaks: Candidates) -> np.ndarray:
    return np.log(peaks.margin) + _CREDIT


def score(rung: Rung, peaks: Candidates) -> float:
    """Peaks far from the rung's width count for less.

    In a picture each counts by its diameter, so that objects outweigh their texture.
    """
    peaks = _whole(peaks)
    ratios = peaks.width / rung.cells.width
    weights = np.minimum(ratios / _RESOLVED, 1)
    if peaks.in_picture:
        weights *= peaks.width * peaks.isolation
    else:
        weights *= np.minimum(2 / ratios, 1)
    return float(np.sum(weights * evidence(peaks)))


def holders(rungs: list[Rung], wide: Candidates, narrow: Candidates) -> np.ndarray:
    """For each narrow peak, the wide one whose basin holds its top, or the number of wide ones if none."""
    found = np.full(narrow.number, wide.number)
    for index in np.unique(wide.rung)[::-1]:
        rung = rungs[index]
        own = np.flatnonzero(wide.rung == index)
        by_label = np.full(rung.labels.max() + 1, wide.number)
        by_label[wide.label[own]] = own
        holder = by_label[rung.labels[rung.cells.holding(narrow.top)]]
        found = np.where(holder < wide.number, holder, found)
    return found


class Held(NamedTuple):
    """`holder` is what `holders` gives. The rest are sums, for each wide peak, over those that it holds."""

    holder: np.ndarray
    number: np.ndarray
    width: np.ndarray
    height: np.ndarray
    evidence: np.ndarray


def held_by(rungs: list[Rung], wide: Candidates, narrow: Candidates) -> Held:
    holder = holders(rungs, wide, narrow)

    def sums(terms: np.ndarray | None) -> np.ndarray:
        return np.bincount(holder, terms, wide.number + 1)[:-1]

    return Held(holder, sums(None), sums(narrow.width), sums(narrow.height), sums(evidence(narrow)))


def _sees_baseline(narrower: Rung, best: Rung) -> bool:
    """Narrower peaks take less room. A search that left far fewer cells free took noise for peaks."""
    return narrower.peaks.in_picture or 2 * narrower.free_share >= best.free_share


def _whole(peaks: Candidates) -> Candidates:
    return peaks.where(~peaks.cut_off)


def _confirmed(rungs: list[Rung], index: int) -> Candidates:
    """The clear peaks of a rung, and the faint ones that the next narrower or wider rung also shows.

    A search can stall with too low a baseline or noise in some place, but two seldom stall in the same one.
    """
    peaks = rungs[index].peaks
    neighbours = [rungs[other] for other in (index - 1, index + 1) if 0 <= other < len(rungs)]
    if peaks.in_picture or rungs[index].has_known_noise or not neighbours:
        return peaks
    seen = np.max([rung.background.scores[rung.cells.holding(peaks.top)] for rung in neighbours], axis=0)
    return peaks.where((peaks.margin >= _CLEAR_MARGIN) | (seen >= _CONFIRMING_SCORE))


def _without_humps(rung: Rung, peaks: Candidates) -> Candidates:
    if peaks.in_picture:
        return peaks
    widest = max(_WIDEST_SHARE * rung.cells.shape[0], _WIDEST_SAMPLES)
    widest_crest = max(_WIDEST_CREST_SHARE * rung.cells.shape[0], _WIDEST_SAMPLES / 2)
    widths = np.maximum(peaks.width, _RESOLVED * rung.cells.width)  # a blurred width is a rough one
    return peaks.where(widths <= (widest_crest if rung.is_crowd else widest))


def _without_ripples(rungs: list[Rung], offers: list[Candidates]) -> list[Candidates]:
    kept = []
    for index, (rung, peaks) in enumerate(zip(rungs, offers, strict=True)):
        wider = [offers[other] for other in range(index + 1, len(rungs)) if not rungs[other].is_crowd]
        is_ripple = rung.is_crowd and any(_stand_above(tall, peaks) for tall in wider)
        kept.append(peaks.where(np.full(peaks.number, not is_ripple)))
    return kept


def _stand_above(tall: Candidates, crowd: Candidates) -> bool:
    """Whether several peaks are far higher than those of a crowd that far outnumbers them."""
    if crowd.in_picture or crowd.number <= SAME_PEAK * tall.number:
        return False
    return bool(np.sum(tall.height > _ABOVE_A_RIPPLE * np.median(crowd.height)) >= _LEAST_ABOVE_A_RIPPLE)


def _without_slopes(peaks: Candidates) -> Candidates:
    """What rises into the border is a peak only if it is no wider than the whole ones."""
    whole = _whole(peaks)
    typical = np.median(whole.width) if whole.number else 0.0
    return peaks.where(~peaks.cut_off | (peaks.width <= typical))


def _with_wider(rungs: list[Rung], peaks: Candidates, wider: Candidates) -> Candidates:
    """Add the wider peaks that stand alone, and those that are one of the `peaks` seen more clearly."""
    held = held_by(rungs, wider, peaks)
    is_alone = (held.number == 0) & (holders(rungs, peaks, wider) == peaks.number)
    is_same = (held.number == 1) & (wider.width <= SAME_PEAK * held.width) & _is_resolved(rungs, wider)
    is_tip = (wider.height > _TIP * held.height) & (wider.width <= _TIP_WIDTHS * held.width)
    to_beat = np.where(is_tip, 0.0, held.evidence)
    taken = (is_alone | is_same) & (evidence(wider) - _OTHER_WIDTH_CHARGE > to_beat)
    replaced = np.r_[taken, False][held.holder]
    return peaks.where(~replaced).joined(wider.where(taken))


def _with_narrower(rungs: list[Rung], peaks: Candidates, narrower: Candidates) -> Candidates:
    """Add the narrower peaks that stand alone, and those that part one of the `peaks` or show it better."""
    narrower = narrower.where(evidence(narrower) > _OTHER_WIDTH_CHARGE)
    if peaks.in_picture:  # not the pieces of one object
        narrower = narrower.where(2 * narrower.isolation > 1)
    held = held_by(rungs, peaks, narrower)
    is_blurred = ~_is_resolved(rungs, peaks)
    if peaks.in_picture:
        is_same = peaks.width * np.sqrt(held.number) <= _SAME_SPOT * held.width
    else:
        is_same = peaks.width <= SAME_PEAK * held.width
    charge = np.where(is_blurred, 0.0, _OTHER_WIDTH_CHARGE)
    is_tip = peaks.height > _TIP * held.height
    are_parts = (held.number >= 2) & (2 * held.height > peaks.height)  # and not two bumps on its flanks
    is_better = are_parts | ((held.evidence - charge > evidence(peaks)) & ~is_tip)
    replaced = (is_same | is_blurred) & is_better & ~peaks.cut_off
    return peaks.where(~replaced).joined(narrower.where(np.r_[replaced, True][held.holder]))


def _is_resolved(rungs: list[Rung], peaks: Candidates) -> np.ndarray:
    rung_widths = np.array([rung.cells.width for rung in rungs])
    return peaks.width >= _RESOLVED * rung_widths[peaks.rung]
