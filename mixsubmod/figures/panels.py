"""The panels that show where runs ended: any quantity against a swept setting, and times by solver."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.quantities import name_of, spread, values_of
from mixsubmod.figures.scales import positions, scale_for, time_axis
from mixsubmod.figures.series import each_series, is_option, slice_along
from mixsubmod.figures.style import Looks, literal

MAX_MARKERS = 15  # on one line
_BAND_OPACITY = 0.15
_TITLE_LETTERS = 40
_TICK_LETTERS = 22


def drawn_title(experiment: StoredExperiment) -> str:
    return f"n={experiment.drawn['n'].iloc[0]:,.0f}" if len(experiment.drawn) else ""


def slice_title(runs: pd.DataFrame, held: str, band: str, *notes: str) -> str:
    """What a panel holds fixed, over how many seeds its lines run, and what it leaves out."""
    seeds = runs.groupby(["label", "position"], dropna=False)["seed"].nunique()
    count = f"{seeds.min()} to {seeds.max()}" if seeds.min() < seeds.max() else seeds.max()
    lines = [held, f"median, {band} of {count} seeds" if seeds.max() > 1 else "", *notes]
    return "\n".join(literal(line, _TITLE_LETTERS) for line in lines if line)


def say_not_run(axes: Axes, words: str = "no answer stored yet") -> None:
    axes.text(0.5, 0.5, words, ha="center", va="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])


def draw_spread(axes: Axes, table: pd.DataFrame, look: dict[str, Any], *, steps: bool = False) -> None:
    """The median as a line, in its band. Infinite values leave a gap."""
    table = table.where(np.isfinite(table))
    axes.plot(table.index, table["median"], drawstyle="steps-post" if steps else None, clip_on=False, **look)
    band = {"color": look["color"], "alpha": _BAND_OPACITY, "linewidth": 0}
    axes.fill_between(table.index, table["low"], table["high"], step="post" if steps else None, **band)


def unbounded_note(quantity: str, labels: list[str]) -> str:
    """For a panel's title: the series that have no finite value to draw."""
    return f"no {'bound' if quantity == 'gap' else 'value'}: {', '.join(labels)}" if labels else ""


def against_setting(
    axes: Axes,
    experiment: StoredExperiment,
    looks: Looks,
    x: str,
    y: str,
    *,
    band: str | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
) -> None:
    """The quantity `y` along the swept setting `x`: the median over seeds, and their band."""
    band = band or experiment.band
    if is_option(experiment, x):
        experiment = experiment.with_every_run(swept_over=x)
    runs, held = slice_along(experiment, x)
    axes.set(xlabel=literal(x), ylabel=literal(name_of(y, runs)))
    if runs["position"].isna().all():
        say_not_run(axes)
        return
    runs = runs.assign(
        value=values_of(experiment, runs, y), position=positions(axes, runs["position"], xscale)
    )
    absent = []
    for label, own in each_series(experiment, runs, along=x):
        if not np.isfinite(own["value"]).any():
            absent.append(label)
            continue
        if own["position"].isna().all():  # the swept option is another solver's
            ends = [runs["position"].min(), runs["position"].max()]
            own = pd.concat([own.assign(position=end) for end in ends], ignore_index=True)
        table = spread(own["value"], own["position"], band)
        draw_spread(axes, table, looks.of(label) | {"markevery": max(len(table) // MAX_MARKERS, 1)})
    partly_unset = (runs["position"].isna().groupby(runs["label"]).nunique() > 1).any()
    notes = [unbounded_note(y, absent), f"without {x}: not drawn" if partly_unset else ""]
    axes.set_title(slice_title(runs, held, band, *notes))
    axes.grid(axis="y")
    scale_for(axes, y, runs["value"], yscale)


def by_solver(axes: Axes, experiment: StoredExperiment, looks: Looks, quantity: str) -> None:
    """Every run's value, a row for each solver: the panel for an experiment that sweeps only the seed."""
    series = list(each_series(experiment, experiment.answered))
    for row, (label, runs) in enumerate(series):
        axes.plot(values_of(experiment, runs, quantity), np.full(len(runs), row), **looks.points(label))
    axes.set_yticks(range(len(series)), [literal(label, _TICK_LETTERS) for label, _ in series])
    axes.set(xlabel=literal(name_of(quantity, experiment.answered)), ylim=(len(series) - 0.5, -0.5))
    if quantity == "time":
        time_axis(axes)
    axes.grid()
