"""The panels that follow runs as they go: any quantity against iteration or time."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import SHORTEST_SECONDS
from mixsubmod.figures.panels import draw_spread, say_not_run, slice_title, unbounded_note
from mixsubmod.figures.quantities import name_of, solver_values, spread, values_of
from mixsubmod.figures.scales import iteration_axis, scale_for, time_axis
from mixsubmod.figures.series import at_drawn_settings, each_series
from mixsubmod.figures.style import Looks, literal

_MAX_POINTS = 2000  # on one curve
_MAX_SEEDS = 100  # behind one curve
_EARLY_MARKERS = 3
_FALLING = ("cost", "excess", "gap")  # the best so far, and so infinite before a run's first point
# Beyond so many iterations the axis is logarithmic. For the excess that comes early, so that a method that
# needs three iterations can be told from one that needs ten.
_LONG_RUN = 1000
_LONG_RUN_FOR_EXCESS = 10


def against_progress(
    axes: Axes,
    experiment: StoredExperiment,
    looks: Looks,
    x: str,
    y: str,
    *,
    band: str | None = None,
    xscale: str | None = None,
    yscale: str | None = None,
    every_seed: bool = True,
) -> None:
    """The quantity `y` against `iteration` or `time`, over the drawn instance's seeds or on it alone."""
    band = band or experiment.band
    runs, held = at_drawn_settings(experiment)
    if not every_seed:
        runs = experiment.drawn
    axes.set(xlabel=name_of(x, runs), ylabel=literal(name_of(y, runs)))
    if runs.empty:
        say_not_run(axes)
        return
    series = {label: own.head(_MAX_SEEDS) for label, own in each_series(experiment, runs)}
    runs = pd.concat(series.values())
    points = _points(experiment, runs, x, y)
    long_run = _LONG_RUN_FOR_EXCESS if y in ("excess", "gap") else _LONG_RUN
    logarithmic = xscale == "log" if xscale else x == "time" or points["at"].max() > long_run
    if logarithmic:
        points["at"] = points["at"].clip(lower=SHORTEST_SECONDS if x == "time" else 1)
    absent = []
    drawn = [pd.Series(dtype=float)]
    for position, (label, own) in enumerate(series.items()):
        table = _median_curve(points[points["run_id"].isin(own["run_id"])], band, falling=y in _FALLING)
        if not np.isfinite(table["median"]).any():
            absent.append(label)
            continue
        marks = _marks(table, points["at"], position / len(series), logarithmic)
        draw_spread(axes, table, looks.of(label) | {"markevery": marks}, steps=True)
        drawn += [table["low"], table["high"]]
    if x == "iteration":
        iteration_axis(axes, logarithmic)
    elif logarithmic and len(absent) < len(series):
        time_axis(axes)
    axes.set_title(slice_title(runs.assign(position=0), held, band, unbounded_note(y, absent)))
    axes.grid(axis="y")
    scale_for(axes, y, pd.concat(drawn, ignore_index=True), yscale)


def _points(experiment: StoredExperiment, runs: pd.DataFrame, x: str, y: str) -> pd.DataFrame:
    """Each run's `value` at each place `at`. A run ends with its answer, which may be its only point."""
    ends = runs.assign(iteration=runs["iterations"])
    if y in experiment.metrics:
        steps = experiment.metric_curves(runs["run_id"], y)
        steps = pd.concat([steps, ends.assign(value=values_of(experiment, runs, y))], ignore_index=True)
    else:
        steps = pd.concat([experiment.iterations(runs["run_id"]), ends], ignore_index=True)
        steps["cost"] = steps.groupby("run_id")["cost"].cummin()
        steps["best_cost"] = steps["run_id"].map(runs.set_index("run_id")["best_cost"])
        steps["value"] = solver_values(steps, y)
    steps["at"] = steps["seconds" if x == "time" else "iteration"]
    return steps[["run_id", "at", "value"]].dropna().drop_duplicates(["run_id", "at"], keep="last")


def _median_curve(points: pd.DataFrame, band: str, *, falling: bool) -> pd.DataFrame:
    """From where half the runs have a value, to where the last one stops. A finished run keeps its value."""
    grid = np.unique(points["at"])
    if len(grid) > _MAX_POINTS:
        grid = grid[np.unique(np.geomspace(1, len(grid), _MAX_POINTS).round().astype(int)) - 1]
    if not len(grid):
        return spread(points["value"], points["at"], band)
    curves = [
        own.set_index("at")["value"].sort_index().reindex(grid, method="ffill")
        for _, own in points.groupby("run_id")
    ]
    values = pd.concat(curves)
    if falling:
        table = spread(values.fillna(np.inf), values.index, band)
        return table[np.isfinite(table["median"])]
    started = values.notna().groupby(level=0).mean()
    return spread(values, values.index, band)[started >= 1 / 2]


def _marks(table: pd.DataFrame, everywhere: pd.Series, offset: float, logarithmic: bool) -> list[int]:
    """A marker shows where a curve ends. Earlier ones are staggered, so that equal curves both show."""
    shares = (np.arange(_EARLY_MARKERS) + offset) / _EARLY_MARKERS
    first = everywhere.min()
    last = everywhere.max()
    wanted = first * (last / first) ** shares if logarithmic else last * shares
    places = np.minimum(np.searchsorted(table.index, wanted), len(table) - 1)
    return np.unique([*places, len(table) - 1]).tolist()
