"""`mixsubmod solve peaks`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

import mixsubmod as ms
from mixsubmod.applications.peaks.axis import Axis
from mixsubmod.applications.peaks.find import PICTURE_TIME_LIMIT, Peaks, locate_peaks
from mixsubmod.applications.peaks.settings import Settings, checked_samples
from mixsubmod.cli.solve.peaks import wording
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.signals import extent, shown
from mixsubmod.files.options import counted, quoted
from mixsubmod.files.output import IMAGE_SUFFIXES, TABLE_SUFFIXES, write_image
from mixsubmod.files.series import Series, read_series_on_axis
from mixsubmod.files.signals import read_signal
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result


@dataclass(frozen=True)
class _Input:
    """What was read. A picture has no `series` and no `axis`."""

    name: str
    y: np.ndarray
    series: Series | None = None
    axis: Axis | None = None

    @property
    def axis_name(self) -> str | None:
        """None unless the file gives the axis."""
        return self.series.label_name if self.series and self.axis and self.axis.unit != "samples" else None

    @property
    def unit(self) -> str:
        return (self.axis.unit or f"in {self.axis_name}") if self.axis else "pixels"


def report_peaks(
    request: Request, column: str | None, x_column: str | None, settings: Settings, dips: bool
) -> None:
    request.check(suffixes=TABLE_SUFFIXES + IMAGE_SUFFIXES)
    data = _read(request, column, x_column)
    if data.series:
        request.check()
    elif request.time_limit is None:
        request = replace(request, time_limit=PICTURE_TIME_LIMIT)
    sign = -1.0 if dips else 1.0
    found = _find(request, data, settings, sign)

    noun = "dip" if dips else "peak"
    title = f"{counted(len(found.peaks), noun)} in {data.name}"
    table = _table(found, data.series)
    as_picture = request.output is not None and request.output.suffix.lower() in IMAGE_SUFFIXES
    if request.output and as_picture:
        heights = np.fmax(sign * (data.y - found.baseline), 0)
        write_image(request.output, np.where(found.labels > 0, heights, 0.0))

    def draw(_: Any, path: Path) -> None:
        from mixsubmod.figures import peaks as figures

        if data.series:
            figures.plot_peaks(path, title, data.series, found)
        else:
            figures.plot_picture_peaks(path, title, data.y, found)

    along = f" along {data.axis_name}" if data.axis_name else ""
    request.deliver(
        found.result,
        summary=[
            *wording.doubts(found, noun),
            f"{extent(data.y)}{along}.",
            *wording.assumptions(found, data.unit, settings),
            *wording.listing(table, title, noun),
            *wording.second_scale(found, noun),
            *wording.proof(found.result),
        ],
        facts=lambda: _facts(data, found, table, settings, dips),
        table=None if as_picture else table,
        draw=draw,
    )


def _read(request: Request, column: str | None, x_column: str | None) -> _Input:
    data = read_signal(
        request.file,
        {"--column": column, "--x-column": x_column},
        lambda source: read_series_on_axis(source, column, x_column, request.reading),
        request.reading,
    )
    name = "standard input" if request.file == "-" else Path(request.file).name
    y = checked_samples(data.values if isinstance(data, Series) else data, name)
    if y.ndim == 2:
        return _Input(name, y)
    series = data if isinstance(data, Series) else Series(y, np.arange(1, len(y) + 1), "value")
    is_numbered = series.labels.dtype.kind == "i"  # a file's own numbers are floats
    axis = Axis(None if is_numbered else series.labels, len(y), f"The axis {quoted(series.label_name)}")
    return _Input(series.name, y, series, axis)


def _find(request: Request, data: _Input, settings: Settings, sign: float) -> Peaks:
    with request.watching() as progress:

        def solve(problem: Problem) -> Result:
            return ms.solve(problem, request.solver, time_limit=request.time_limit, progress=progress)

        found = locate_peaks(sign * data.y, data.axis, settings, solve)
    return replace(found, baseline=sign * found.baseline + 0.0)  # adding zero clears a negative zero


def _table(found: Peaks, series: Series | None) -> dict[str, np.ndarray]:
    table = {name: found.peaks[name].to_numpy() for name in found.peaks if name != "top_index"}
    for name, values in table.items():
        if series and values.dtype.kind == "M":  # pandas turns days into seconds, which print a clock time
            table[name] = values.astype(series.labels.dtype)
    return table


def _facts(
    data: _Input, found: Peaks, table: dict[str, np.ndarray], settings: Settings, dips: bool
) -> dict[str, Any]:
    source = (
        {"column": data.name, "x_column": data.axis_name} if data.series else {"shape": list(data.y.shape)}
    )
    rows = zip(*(shown(values) for values in table.values()), strict=True)
    return {
        **source,
        "doubts": list(found.doubts),
        "width": found.width,
        "other_width": found.other_width,
        "threshold": found.threshold,
        "baseline": settings.baseline,
        "noise": float(np.nanmedian(found.noise)),
        "counts": found.counts,
        "dips": dips,
        "gaps": int(np.isnan(data.y).sum()),
        "masked": int(found.masked.sum()),
        "peaks": [dict(zip(table, row, strict=True)) for row in rows],
    }
