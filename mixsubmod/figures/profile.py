"""The performance profile of Dolan and Moré: how often each solver is within a factor of the fastest."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import SHORTEST_SECONDS, reached_best, shared_instances
from mixsubmod.figures.series import each_series
from mixsubmod.figures.style import Looks, panel_grid


def performance_ratios(experiment: StoredExperiment, solved: pd.Series | None = None) -> pd.DataFrame:
    """Time over the fastest time, by instance and solver; infinite for a run that is not among `solved`.

    By default, those are the runs that reached the best known cost. Only instances that every solver tried
    count, so a thinner sweep is not mistaken for failure.
    """
    if solved is None:
        solved = reached_best(experiment)
    runs = experiment.runs
    runs = runs.assign(seconds=runs["seconds"].clip(lower=SHORTEST_SECONDS).where(solved))
    runs = runs[runs["instance_id"].isin(shared_instances(experiment, runs))]
    times = pd.DataFrame(
        {label: own.groupby("instance_id")["seconds"].min() for label, own in each_series(experiment, runs)}
    )
    return times.div(times.min(axis=1), axis=0).fillna(np.inf)


def profile_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    (axes,) = panel_grid(figure, 1)
    draw_profile(axes, performance_ratios(experiment), looks, "instances at the best known cost")


def draw_profile(axes: Axes, ratios: pd.DataFrame, looks: Looks, solved: str) -> None:
    values = ratios.to_numpy()
    end = max(2 * values[np.isfinite(values)].max(initial=1), 10)
    for label, own in ratios.items():
        factors = np.unique([1, *own[np.isfinite(own)], end])
        shares = np.searchsorted(np.sort(own), factors, side="right") / len(own)
        marks = max(len(factors) // 8, 1)
        axes.plot(
            factors, shares, drawstyle="steps-post", markevery=marks, clip_on=False, **looks.of(str(label))
        )
    axes.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03))
    axes.set(xlabel="time, as a multiple of the fastest", ylabel=solved)
    axes.set_title(f"instances that every solver ran: {len(ratios):,}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
