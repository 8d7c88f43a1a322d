"""`mixsubmod solve denoising`."""

from pathlib import Path
from typing import Any

import numpy as np

from mixsubmod.applications.signals import (
    default_penalty,
    default_smoothness,
    find_bursts,
    largest_burst_share,
    signal_problem,
)
from mixsubmod.cli.solve.request import Request
from mixsubmod.cli.solve.signals import extent, read_signal, shown
from mixsubmod.cli.solve.wording import aligned, more, setting, verdict
from mixsubmod.files.options import counted, warn
from mixsubmod.files.output import IMAGE_SUFFIXES, TABLE_SUFFIXES, check_rows, write_image
from mixsubmod.files.series import Series, read_series
from mixsubmod.model.result import Result

_MOST_BURSTS = 10
_NEARLY_ALL = 0.8
_LEAST_TO_WARN = 20  # samples


def denoise(
    request: Request, column: str | None, smoothness: float | None, penalty: float | None, signed: bool
) -> None:
    request.check(suffixes=TABLE_SUFFIXES + IMAGE_SUFFIXES)
    data = read_signal(
        request.file,
        {"--column": column},
        lambda source: read_series(source, column, request.reading),
        request.reading,
    )
    y = data.values if isinstance(data, Series) else data
    if isinstance(data, Series):
        request.check()
        if request.output:
            check_rows(request.output, len(y))

    mu = default_smoothness(y) if smoothness is None else smoothness
    weight = default_penalty(y, mu) if penalty is None else penalty
    if not signed and -np.nanmin(y) > 2 * max(np.nanmax(y), 0):
        warn("The largest values are negative, and the answer is held at zero or above. --signed frees it.")
    result = request.solve(signal_problem(y, mu, weight, signed))
    if (share := largest_burst_share(result.x.reshape(y.shape))) > _NEARLY_ALL and y.size >= _LEAST_TO_WARN:
        warn(
            f"One {'burst' if y.ndim == 1 else 'spot'} covers {share:.0%} of the data. This model takes the "
            "background to be zero; `mixsubmod solve peaks` estimates it, and finds the peaks above it."
        )

    gaps = int(np.isnan(y).sum())
    heading = f"{extent(y)}; {setting('smoothness', mu, smoothness)}, {setting('penalty', weight, penalty)}."
    facts = {"smoothness": mu, "penalty": weight, "gaps": gaps}
    if isinstance(data, Series):
        _deliver_series(request, result, data, heading, facts)
    else:
        _deliver_image(request, result, y, heading, facts)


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
    request.deliver(
        result,
        summary=[*summary, verdict(result)],
        facts=lambda: {**facts, "column": series.name, "bursts": described(slice(None))},
        table=table,
        draw=lambda plots, path: plots.plot_series(
            path, found, labels, series.values, x, (series.label_name, series.name)
        ),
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
    found = f"{counted(spots, 'spot')} over {counted(len(rows), 'pixel')} ({len(rows) / x.size:.1%})"
    request.deliver(
        result,
        summary=[heading, f"Found {found}.", verdict(result)],
        facts=lambda: {**facts, "shape": list(y.shape), "spots": spots},
        table=None if as_picture else table,
        draw=lambda plots, path: plots.plot_image(path, f"{Path(request.file).name}: {found}", y, x),
    )
