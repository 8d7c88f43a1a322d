"""Choose an explanation and check it. For a series, a doubtful one may give way to another."""

from collections.abc import Callable

from mixsubmod.applications.peaks.bands import as_bands
from mixsubmod.applications.peaks.checks import OTHER_WAY, doubts
from mixsubmod.applications.peaks.choice import Choice, choose
from mixsubmod.applications.peaks.ladder import Rung, climb_ladder
from mixsubmod.applications.peaks.noise_models import Recording
from mixsubmod.applications.peaks.settings import Settings

_FEW_PEAKS = 2  # more are no chance humps of a baseline, and a doubtful explanation with more is kept
_NO_BASELINE = "no flat baseline is in sight, so it was drawn from valley to valley"


def choose_and_check(data: Recording, width: float | None, settings: Settings) -> tuple[Choice, list[str]]:
    """The explanation, and the reasons to doubt it."""

    def doubts_about(choice: Choice) -> list[str]:
        return doubts(choice, data.model, settings.baseline == "auto")

    rungs = climb_ladder(data, width, settings.threshold)
    choice = choose(rungs, width)
    reasons = doubts_about(choice)
    if not reasons or OTHER_WAY in reasons or data.y.ndim > 1:
        return choice, reasons
    if width is None and (wider := _wider_beyond_doubt(choice, doubts_about)):
        return wider, []
    if choice.peaks.number <= _FEW_PEAKS:
        bands = _bands(as_bands(rungs, data.model, settings.threshold), width, choice.peaks.number)
        if bands:
            return bands, [_NO_BASELINE]
    return choice, reasons


def _wider_beyond_doubt(choice: Choice, doubts_about: Callable[[Choice], list[str]]) -> Choice | None:
    """Many slight peaks can outscore a few great ones, which then go into the baseline."""
    while True:
        wider = choose(choice.rungs, None, narrowest=choice.best + 1)
        if wider.best <= choice.best or wider.peaks.number <= _FEW_PEAKS:
            return None
        if not doubts_about(wider):
            return wider
        choice = wider


def _bands(ladder: list[Rung], width: float | None, to_beat: int) -> Choice | None:
    """The bands, if they are more than `to_beat` and most are narrower than the humps of a wave."""
    narrow = choose(ladder, width)
    with_humps = choose(ladder, narrow.rung.cells.width)  # a given width keeps them
    is_wave = 2 * narrow.peaks.number <= with_humps.peaks.number
    return with_humps if narrow.peaks.number > max(to_beat, 1) and not is_wave else None
