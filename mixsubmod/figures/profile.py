"""The performance profile of Dolan and Moré: how often each solver is within a factor of the fastest."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, PercentFormatter

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.comparison import SHORTEST_SECONDS, reached_best, shared_instances
from mixsubmod.figures.series import each_series
from mixsubmod.figures.style import PAGE_WIDTH, Looks


def performance_ratios(experiment: StoredExperiment) -> pd.DataFrame:
    """Time over the fastest time, by instance and solver; infinite where the best known cost was missed.

    Only instances that every solver tried count, so a thinner sweep is not mistaken for failure.
    """
    runs = experiment.runs
    runs = runs.assign(seconds=runs["seconds"].clip(lower=SHORTEST_SECONDS).where(reached_best(experiment)))
    runs = runs[runs["instance_id"].isin(shared_instances(experiment, runs))]
    times = pd.DataFrame(
        {label: own.groupby("instance_id")["seconds"].min() for label, own in each_series(experiment, runs)}
    )
    return times.div(times.min(axis=1), axis=0).fillna(np.inf)


def profile_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    ratios = performance_ratios(experiment)
    figure.set_size_inches(PAGE_WIDTH, 2.7)
    axes = figure.subplots()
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
    axes.set(xlabel="time, as a multiple of the fastest", ylabel="instances at the best known cost")
    axes.set_title(f"instances that every solver ran: {len(ratios):,}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
