"""The figure of multi-domain training: its two bounds, and what it gains over ordinary training."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from mixsubmod.experiments.storage.stored import StoredExperiment, rounding
from mixsubmod.figures.panels import say_not_run
from mixsubmod.figures.scales import iteration_axis
from mixsubmod.figures.style import GREEN, GREY, Looks, panel_grid

_MAX_INSTANCES = 500  # drawn as points


def robust_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    bounds, domains, worst = panel_grid(figure, 3)
    best = experiment.answered.sort_values("cost").drop_duplicates("instance_id")
    drawn = best.loc[best["instance_id"] == experiment.drawn_instance, "run_id"].tolist()
    solutions = experiment.solutions([*drawn, *best["run_id"].sort_values()[:_MAX_INSTANCES]])
    steps = experiment.iterations(drawn)
    if len(steps):
        _draw_bounds(bounds, steps, looks)
    else:
        say_not_run(bounds)
    if drawn and drawn[0] in solutions.index:
        _draw_domains(domains, solutions.loc[drawn[0]])
    else:
        say_not_run(domains)
    if len(solutions):
        _draw_worst_losses(worst, solutions, looks)
    else:
        say_not_run(worst)


def _draw_bounds(axes: Axes, steps: pd.DataFrame, looks: Looks) -> None:
    upper = looks.reference("upper bound: the best model so far", GREEN, "-")
    for column, look in (("cost", upper), ("lower_bound", looks.reference("lower bound"))):
        axes.plot(steps["iteration"], steps[column], drawstyle="steps-post", **look)
    # The first lower bounds lie far below, and would flatten the rest.
    final = steps["lower_bound"].iloc[-1]
    first = steps["cost"].iloc[0]
    if rounding(first) < first - final < np.inf:
        axes.set_ylim(final - (first - final), first + 0.1 * (first - final))
    axes.set(xlabel="iteration", ylabel="loss under the worst weighting", title="both bounds")
    iteration_axis(axes, logarithmic=len(steps) > 200)
    axes.grid(axis="y")


def _draw_domains(axes: Axes, solution: pd.Series) -> None:
    places = np.arange(len(solution["domain_losses"])) + 1
    axes.bar(
        places - 0.2, solution["baseline_losses"], 0.4, fc="white", ec=GREY, hatch="////", label="ordinary"
    )
    axes.bar(places + 0.2, solution["domain_losses"], 0.4, color=GREEN, label="robust")
    axes.set(xlabel="domain, largest first", ylabel="mean squared error", title="loss by domain", ymargin=0.2)
    axes.xaxis.set_major_locator(MaxNLocator(9, integer=True, min_n_ticks=1))
    axes.set_xlim(0.4, len(places) + 0.6)
    axes.legend(loc="upper left", ncols=2, handlelength=1.2, columnspacing=1, borderpad=0)
    axes.grid(axis="y")


def _draw_worst_losses(axes: Axes, solutions: pd.DataFrame, looks: Looks) -> None:
    ordinary, robust = (solutions[column].map(np.max) for column in ("baseline_losses", "domain_losses"))
    axes.plot(ordinary, robust, "o", color=GREEN)
    axes.axline((0, 0), slope=1, **looks.reference("no gain", GREY, "--"))
    top = 1.08 * max(ordinary.max(), robust.max()) or 1.0
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="ordinary training", ylabel="robust training")
    axes.set_title("worst loss, by instance")
    axes.grid()
