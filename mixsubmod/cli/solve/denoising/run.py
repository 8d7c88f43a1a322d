"""`mixsubmod solve denoising`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mixsubmod.applications.signal_settings import SignalSettings, completed, huber_delta
from mixsubmod.applications.signals import (
    find_bursts,
    samples_for,
    signal_problem,
    warn_of_negative_data,
    warn_of_one_burst,
)
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.signals import extent, shown
from mixsubmod.cli.solve.wording import aligned, more, setting, verdict
from mixsubmod.files.options import counted
from mixsubmod.files.output import IMAGE_SUFFIXES, TABLE_SUFFIXES, check_rows, write_image
from mixsubmod.files.series import Series, read_series
from mixsubmod.files.signals import read_signal
from mixsubmod.model.result import Result

_MOST_BURSTS = 10


def denoise(request: Request, column: str | None, given: SignalSettings) -> None:
    request.check(suffixes=TABLE_SUFFIXES + IMAGE_SUFFIXES)
    data = read_signal(
        request.file,
        {"--column": column},
        lambda source: read_series(source, column, request.reading),
        request.reading,
    )
    y = samples_for(given.misfit, data.values if isinstance(data, Series) else data)
    if isinstance(data, Series):
        request.check()
        if request.output:
            check_rows(request.output, len(y))

    chosen = completed(y, given)
    problem = signal_problem(y, **chosen._asdict())
    warn_of_negative_data(y, chosen)
    result = request.solve(problem)
    warn_of_one_burst(result.x.reshape(y.shape), chosen)

    heading = f"{extent(y)}; {', '.join(_worded(y, chosen, given))}."
    facts = {
        name: value for name, value in chosen._asdict().items() if value is not None and name != "signed"
    }
    facts["gaps"] = int(np.isnan(y).sum())
    if isinstance(data, Series):
        _deliver_series(request, result, data, heading, facts)
    else:
        _deliver_image(request, result, y, heading, facts)


def _worded(y: np.ndarray, chosen: SignalSettings, given: SignalSettings) -> Iterator[str]:
    """The settings, but for the default misfit and roughness."""
    if chosen.misfit != "squared":
        yield f"{chosen.misfit} misfit" + (
            f" with delta {huber_delta(y):g}" if chosen.misfit == "huber" else ""
        )
    if chosen.roughness != "squared":
        yield "total variation"
    for name in ("background", "smoothness", "penalty", "edge_penalty"):
        if (value := getattr(chosen, name)) is not None:
            yield setting(name.replace("_", " "), value, getattr(given, name))


def _deliver_series(
    request: Request, result: Result, series: Series, heading: str, facts: dict[str, Any]
) -> None:
    x, labels = result.x, series.labels
    starts, ends, peaks = find_bursts(x)
    number = np.where(x != 0, np.searchsorted(starts, np.arange(len(x)), side="right"), 0)
    if labels.dtype.kind in "Mf" and labels[0] > labels[-1]:  # a file with the newest row first
        starts, ends = ends, starts

    def described(chosen: np.ndarray | slice) -> list[dict[str, Any]]:
        fields = {
            "start": shown(labels[starts[chosen]]),
            "end": shown(labels[ends[chosen]]),
            "peak_at": shown(labels[peaks[chosen]]),
            "peak": x[peaks[chosen]].tolist(),
        }
        return [dict(zip(fields, burst, strict=True)) for burst in zip(*fields.values(), strict=True)]

    found = f"{counted(len(starts), 'burst')} in {series.name}"
    summary = [heading, f"Found {found}. A lower --penalty finds more."]
    if len(starts):
        highest = described(np.sort(np.argsort(-np.abs(x[peaks]), kind="stable")[:_MOST_BURSTS]))
        rows = [[str(b["start"]), str(b["end"]), str(b["peak_at"]), f"{b['peak']:.4g}"] for b in highest]
        which = f"; the {_MOST_BURSTS} highest" if len(starts) > _MOST_BURSTS else ""
        summary[1] = f"Found {found}, over {counted(len(result.support), 'sample')}{which}:"
        summary += aligned([["start", "end", "peak at", "peak"], *rows], 3) + more(len(starts) - len(rows))

    table: dict[str, np.ndarray] = {}
    for name, values in (
        (series.label_name, labels),
        (series.name, series.values),
        ("denoised", x),
        ("burst", number),
    ):
        while name in table:  # an earlier output may be the input
            name += "_"
        table[name] = values
    background = facts.get("background")
    signal = series.values - (background or 0.0)
    name = f"{series.name} less {background:g}" if background else series.name
    request.deliver(
        result,
        summary=[*summary, verdict(result)],
        facts=lambda: {**facts, "column": series.name, "bursts": described(slice(None))},
        table=table,
        draw=lambda plots, path: plots.plot_series(path, found, labels, signal, x, (series.label_name, name)),
    )


def _deliver_image(
    request: Request, result: Result, y: np.ndarray, heading: str, facts: dict[str, Any]
) -> None:
    from scipy import ndimage

    x = result.x.reshape(y.shape)
    spot, spots = ndimage.label(x != 0)
    rows, columns = np.nonzero(x)
    table = {"row": rows, "column": columns, "value": y[x != 0], "denoised": x[x != 0], "spot": spot[x != 0]}
    as_picture = request.output is not None and request.output.suffix.lower() in IMAGE_SUFFIXES
    if request.output and as_picture:
        write_image(request.output, x)
    signal = y - facts.get("background", 0.0)
    found = f"{counted(spots, 'spot')} over {counted(len(rows), 'pixel')} ({len(rows) / x.size:.1%})"
    request.deliver(
        result,
        summary=[heading, f"Found {found}.", verdict(result)],
        facts=lambda: {**facts, "shape": list(y.shape), "spots": spots},
        table=None if as_picture else table,
        draw=lambda plots, path: plots.plot_image(path, f"{Path(request.file).name}: {found}", signal, x),
    )
