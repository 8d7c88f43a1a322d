"""The summary that `mixsubmod solve peaks` prints."""

from collections.abc import Mapping

import numpy as np

from mixsubmod.applications.peaks.find import Peaks
from mixsubmod.cli.solve.signals import shown
from mixsubmod.cli.solve.wording import aligned, more, verdict
from mixsubmod.model.result import Result, Status

_MOST_ROWS = 20
_DIGITS = {"height": 4, "area": 4, "width": 3}


def assumptions(
    found: Peaks, unit: str, width: float | None, threshold: float | None, baseline: str
) -> list[str]:
    """What was chosen from the data, or given."""
    fitted = f"{_span(found.baseline, 4)}, a smooth curve fitted off the peaks"
    kind = ", with an allowance for counts" if found.counts else ""
    rows = [
        ["width", f"{found.width:.4g} {unit}{' (chosen from the data)' if width is None else ''}"],
        ["baseline", fitted if baseline == "auto" else "zero"],
        ["noise", f"{_span(found.noise, 2)} after smoothing{kind}"],
        ["threshold", f"{found.threshold:g} noise deviations{' (default)' if threshold is None else ''}"],
    ]
    return aligned(rows, 2)


def listing(table: Mapping[str, np.ndarray], title: str, noun: str) -> list[str]:
    count = len(table["height"])
    if not count:
        other = "--dips looks downwards" if noun == "peak" else "without --dips it looks upwards"
        return [f"Found {title}. A lower --threshold or another --width may find some; {other}."]
    highest = np.sort(np.argsort(-table["height"], kind="stable")[:_MOST_ROWS])
    columns = [
        [name, *(_cell(name, value) for value in shown(values[highest]))]
        for name, values in table.items()
        if name != "score"
    ]
    which = f"; the {_MOST_ROWS} {'highest' if noun == 'peak' else 'deepest'}" if count > _MOST_ROWS else ""
    return [
        f"Found {title}{which}:",
        *aligned(list(zip(*columns, strict=True)), 0),
        *more(count - len(highest)),
    ]


def proof(result: Result) -> list[str]:
    covers = "The proof covers" if result.status is Status.OPTIMAL else "A proof would cover"
    return [
        verdict(result),
        f"{covers} the support, given that baseline and that noise, which are estimates.",
    ]


def _cell(name: str, value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.1f}" if name in ("row", "column") else _number(value, _DIGITS.get(name, 12))


def _span(values: np.ndarray, digits: int) -> str:
    low, high = _number(values.min(), digits), _number(values.max(), digits)
    return low if low == high else f"{low} to {high}"


def _number(value: float, digits: int) -> str:
    """Rounded, and with an exponent only where it is very large or small."""
    return f"{float(f'{value:.{digits}g}'):.12g}"
