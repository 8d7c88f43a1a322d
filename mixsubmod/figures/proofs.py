"""The figure of a `subset` experiment that sweeps the number of columns: how long a proof takes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import SHORTEST_SECONDS, proved
from mixsubmod.figures.panels import positions, say_not_run, slice_title
from mixsubmod.figures.profile import draw_profile, performance_ratios
from mixsubmod.figures.series import each_series, slice_along
from mixsubmod.figures.style import GREY, PAGE_WIDTH, Looks


def proofs_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    figure.set_size_inches(PAGE_WIDTH, 3.1)
    times, profile = figure.subplots(1, 2)
    _time_to_a_proof(times, experiment, looks)
    draw_profile(profile, performance_ratios(experiment, proved(experiment)), looks, "instances proven")


def _time_to_a_proof(axes: Axes, experiment: StoredExperiment, looks: Looks) -> None:
    """A run with no proof, a failed one too, counts as slower than any other and is drawn above the scale."""
    runs, held = slice_along(experiment, "n", experiment.runs)
    seconds = runs["seconds"].clip(lower=SHORTEST_SECONDS)
    if seconds.isna().all():
        return say_not_run(axes)
    low, high = int(np.floor(np.log10(seconds.min()))), int(np.floor(np.log10(seconds.max()))) + 1
    margin = 10 ** ((high - low) / 10)
    top = 10.0**high * margin
    runs = runs.assign(
        seconds=seconds.where(proved(experiment), np.inf), position=positions(axes, runs["position"])
    )
    for label, own in each_series(experiment, runs):
        look = looks.of(label)
        spread = own.groupby("position")["seconds"].agg(["min", "median", "max"]).clip(upper=top)
        axes.plot(spread.index, spread["median"], clip_on=False, **look)
        axes.fill_between(spread.index, spread["min"], spread["max"], color=look["color"], alpha=0.15, lw=0)
    axes.set(yscale="log", xlabel="columns", ylabel="time to a proof (s)", title=slice_title(runs, held))
    ticks = {10.0**power: f"{10.0**power:g}" for power in range(low, high + 1)}
    if np.isinf(runs["seconds"]).any():
        ticks[top] = "no proof"
        axes.axhline(top, color=GREY, linewidth=0.6, zorder=1)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_yticks([], minor=True)
    axes.set_ylim(10.0**low, max(ticks) * margin**0.3)
    axes.grid(axis="y")
    return None
