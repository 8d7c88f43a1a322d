"""The summary that `mixsubmod solve peaks` prints."""

from collections.abc import Mapping

import numpy as np

from mixsubmod.applications.peaks.checks import OTHER_WAY
from mixsubmod.applications.peaks.find import Peaks, doubtful
from mixsubmod.applications.peaks.settings import Settings
from mixsubmod.cli.solve.signals import shown
from mixsubmod.cli.solve.wording import aligned, more, verdict
from mixsubmod.files.options import counted
from mixsubmod.model.result import Result, Status

_MOST_ROWS = 20
_ALL_DIGITS = 12
_DIGITS = {"height": 4, "area": 4, "width": 3, "height_error": 2, "area_error": 2}
_PRINTED = (
    *("position", "start", "end", "row", "column"),
    *("height", "height_error", "area", "area_error", "width", "pixels"),
)
_OTHER_DIRECTION = {"peak": "--dips looks downwards", "dip": "without --dips it looks upwards"}
_NOTES = {"cut_off": "cut off", "clipped": "clipped"}


def doubts(found: Peaks, noun: str) -> list[str]:
    hint = f"; {_OTHER_DIRECTION[noun]}" if OTHER_WAY in found.doubts else ""
    return [f"{doubtful(found)} Check it with --plot{hint}."] if found.doubts else []


def assumptions(found: Peaks, unit: str, settings: Settings) -> list[str]:
    """What was chosen from the data, or given."""
    chosen = " (chosen from the data)"
    fitted = f"{_span(found.baseline, 4)}, a smooth curve fitted off the peaks"
    model = ("that of counts" if found.counts else "Gaussian") + (chosen if settings.noise == "auto" else "")
    rows = [
        ["width", f"{found.width:.4g} {unit}{chosen if settings.width is None else ''}"],
        ["baseline", fitted if settings.baseline == "auto" else "zero"],
        ["noise", f"{_span(found.noise, 2)} after smoothing, {model}"],
        [
            "threshold",
            f"{found.threshold:g} noise deviations{' (default)' if settings.threshold is None else ''}",
        ],
    ]
    if masked := int(found.masked.sum()):
        count = counted(masked, "sample" if found.masked.ndim == 1 else "pixel")
        rows.insert(0, ["left out", f"{count} in constant stretches: dead channels, dropouts or fill"])
    if settings.range:
        rows.insert(0, ["range", " to ".join(settings.range)])
    return aligned(rows, 2)


def listing(table: Mapping[str, np.ndarray], title: str, noun: str) -> list[str]:
    count = len(table["height"])
    if not count:
        other = _OTHER_DIRECTION[noun]
        return [f"Found {title}. A lower --threshold or another --width may find some; {other}."]
    highest = np.sort(np.argsort(-table["height"], kind="stable")[:_MOST_ROWS])
    columns = [
        [
            "±" if name.endswith("_error") else name,
            *(_cell(name, value) for value in shown(table[name][highest])),
        ]
        for name in _PRINTED
        if name in table
    ]
    notes = [", ".join(note for name, note in _NOTES.items() if table[name][row]) for row in highest]
    columns.append(["", *notes])
    which = f"; the {_MOST_ROWS} {'highest' if noun == 'peak' else 'deepest'}" if count > _MOST_ROWS else ""
    return [
        f"Found {title}{which}:",
        *aligned(list(zip(*columns, strict=True)), 0),
        *more(count - len(highest)),
    ]


def second_scale(found: Peaks, noun: str) -> list[str]:
    if found.other_width is None:
        return []
    kind = "narrower" if found.other_width < found.width else "wider"
    return [f"The data also hold {kind} {noun}s: --width {found.other_width:.12g} finds those."]


def proof(result: Result) -> list[str]:
    covers = "The proof covers" if result.status is Status.OPTIMAL else "A proof would cover"
    return [
        verdict(result),
        f"{covers} the support, given that baseline and that noise, which are estimates.",
    ]


def _cell(name: str, value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.1f}" if name in ("row", "column") else _number(value, _DIGITS.get(name, _ALL_DIGITS))


def _span(values: np.ndarray, digits: int) -> str:
    low, high = _number(np.nanmin(values), digits), _number(np.nanmax(values), digits)
    return low if low == high else f"{low} to {high}"


def _number(value: float, digits: int) -> str:
    """Rounded, and with an exponent only where it is very large or small."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{_ALL_DIGITS}g}"
