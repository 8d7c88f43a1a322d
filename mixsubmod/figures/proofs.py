"""The figure of a `subset` experiment that sweeps the number of columns: how long a proof takes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import SHORTEST_SECONDS, proved
from mixsubmod.figures.panels import draw_spread, say_not_run, slice_title
from mixsubmod.figures.profile import draw_profile, performance_ratios
from mixsubmod.figures.quantities import spread
from mixsubmod.figures.scales import positions
from mixsubmod.figures.series import each_series, slice_along
from mixsubmod.figures.style import GREY, Looks, panel_grid


def proofs_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    times, profile = panel_grid(figure, 2, height=2.8)
    _time_to_a_proof(times, experiment, looks)
    draw_profile(profile, performance_ratios(experiment, proved(experiment)), looks, "instances proven")


def _time_to_a_proof(axes: Axes, experiment: StoredExperiment, looks: Looks) -> None:
    """A run with no proof, a failed one too, counts as slower than any other and is drawn above the scale."""
    runs, held = slice_along(experiment, "n", experiment.runs)
    seconds = runs["seconds"].clip(lower=SHORTEST_SECONDS)
    if seconds.isna().all():
        return say_not_run(axes)
    low = int(np.floor(np.log10(seconds.min())))
    high = int(np.floor(np.log10(seconds.max()))) + 1
    margin = 10 ** ((high - low) / 10)
    top = 10.0**high * margin
    runs = runs.assign(
        seconds=seconds.where(proved(experiment), np.inf), position=positions(axes, runs["position"])
    )
    for label, own in each_series(experiment, runs):
        table = spread(own["seconds"], own["position"], experiment.band).clip(upper=top)
        draw_spread(axes, table, looks.of(label))
    axes.set(
        yscale="log",
        xlabel="columns",
        ylabel="time to a proof (s)",
        title=slice_title(runs, held, experiment.band),
    )
    ticks = {10.0**power: f"{10.0**power:g}" for power in range(low, high + 1)}
    if np.isinf(runs["seconds"]).any():
        ticks[top] = "no proof"
        axes.axhline(top, color=GREY, linewidth=0.6, zorder=1)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_yticks([], minor=True)
    axes.set_ylim(10.0**low, max(ticks) * margin**0.3)
    axes.grid(axis="y")
    return None
