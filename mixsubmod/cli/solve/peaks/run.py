"""`mixsubmod solve peaks`."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import mixsubmod as ms
from mixsubmod.applications.peaks.axis import Axis
from mixsubmod.applications.peaks.find import PICTURE_TIME_LIMIT, checked_samples, locate_peaks
from mixsubmod.cli.solve.peaks.wording import assumptions, listing, proof
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.signals import extent, read_signal, shown
from mixsubmod.files.options import counted, quoted
from mixsubmod.files.output import IMAGE_SUFFIXES, TABLE_SUFFIXES, write_image
from mixsubmod.files.series import Series, read_series_on_axis


def report_peaks(
    request: Request,
    column: str | None,
    x_column: str | None,
    width: float | None,
    threshold: float | None,
    baseline: str,
    dips: bool,
) -> None:
    request.check(suffixes=TABLE_SUFFIXES + IMAGE_SUFFIXES)
    data = read_signal(
        request.file,
        {"--column": column, "--x-column": x_column},
        lambda source: read_series_on_axis(source, column, x_column, request.reading),
    )
    name = "standard input" if request.file == "-" else Path(request.file).name
    y = checked_samples(data.values if isinstance(data, Series) else data, name)
    series, axis = None, None
    if y.ndim == 1:
        request.check()
        series = data if isinstance(data, Series) else Series(y, np.arange(1, len(y) + 1), "value")
        numbered = series.labels.dtype.kind == "i"  # a file's own numbers are floats
        axis = Axis(None if numbered else series.labels, len(y), f"The axis {quoted(series.label_name)}")
    elif request.time_limit is None:
        request = replace(request, time_limit=PICTURE_TIME_LIMIT)

    sign = -1.0 if dips else 1.0
    with request.watching() as progress:
        found = locate_peaks(
            sign * y,
            axis,
            width,
            threshold,
            baseline,
            lambda problem: ms.solve(
                problem, request.solver, time_limit=request.time_limit, progress=progress
            ),
        )
    found = replace(found, baseline=sign * found.baseline + 0.0)

    noun = "dip" if dips else "peak"
    title = f"{counted(len(found.peaks), noun)} in {series.name if series else name}"
    table = {key: _column(found.peaks[key].to_numpy(), series) for key in found.peaks if key != "top_index"}
    unit = (axis.unit or f"in {series.label_name}") if axis and series else "pixels"
    along = f" along {series.label_name}" if series and axis and axis.unit != "samples" else ""
    as_picture = request.output is not None and request.output.suffix.lower() in IMAGE_SUFFIXES
    if request.output and as_picture:
        write_image(request.output, np.where(found.labels > 0, np.fmax(sign * (y - found.baseline), 0), 0.0))

    def facts() -> dict[str, Any]:
        rows = zip(*(shown(values) for values in table.values()), strict=True)
        return {
            **(
                {"column": series.name, "x_column": series.label_name if along else None}
                if series
                else {"shape": list(y.shape)}
            ),
            "width": found.width,
            "threshold": found.threshold,
            "baseline": baseline,
            "noise": float(np.median(found.noise)),
            "dips": dips,
            "gaps": int(np.isnan(y).sum()),
            "peaks": [dict(zip(table, row, strict=True)) for row in rows],
        }

    def draw(_: Any, path: Path) -> None:
        from mixsubmod.figures import peaks as figures

        if series:
            figures.plot_peaks(path, title, series, found)
        else:
            figures.plot_picture_peaks(path, title, y, found)

    request.deliver(
        found.result,
        summary=[
            f"{extent(y)}{along}.",
            *assumptions(found, unit, width, threshold, baseline),
            *listing(table, title, noun),
            *proof(found.result),
        ],
        facts=facts,
        table=None if as_picture else table,
        draw=draw,
    )


def _column(values: np.ndarray, series: Series | None) -> np.ndarray:
    """pandas turns days into seconds; the file's own unit prints without a clock time."""
    return values.astype(series.labels.dtype) if series and values.dtype.kind == "M" else values
