"""The layouts of the paper's four figures."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.panels import against_setting, drawn_title, say_not_run
from mixsubmod.figures.progress import against_progress
from mixsubmod.figures.quantities import best_cost_name
from mixsubmod.figures.series import each_series, slice_along
from mixsubmod.figures.signals import signals_above_panels
from mixsubmod.figures.style import BLACK, DOTTED, GREY, Looks, panel_grid


def signal_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    """Figures 1 and 2: the signal, its reconstructions, cost against iteration and time against n."""
    cost, excess, time = signals_above_panels(figure, experiment, looks, 3)
    against_progress(cost, experiment, looks, "iteration", "cost", every_seed=False)
    against_progress(excess, experiment, looks, "iteration", "excess", every_seed=False)
    against_setting(time, experiment, looks, "n", "time")


def pricing_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    """Figure 3: time against n, cost against iteration over the lift's bound, and every run's error."""
    time, cost, errors = panel_grid(figure, 3)
    against_setting(time, experiment, looks, "n", "time")
    against_progress(cost, experiment, looks, "iteration", "cost", every_seed=False)
    drawn = experiment.drawn
    bounds = drawn.loc[drawn["solver"].str.startswith("lift+"), "lower_bound"]
    if bounds.max() > float("-inf"):
        cost.axhline(bounds.max(), **looks.reference("the lift's lower bound"))
    _errors_by_size(errors, experiment, looks)


def _errors_by_size(axes: Axes, experiment: StoredExperiment, looks: Looks) -> None:
    """Answers above the best cost and the lift's bounds below it. A median would hide the few that miss."""
    runs, _ = slice_along(experiment, "n")
    percent = 100 / runs["best_cost"].abs().replace(0, np.nan)
    runs = runs.assign(
        above=(runs["cost"] - runs["best_cost"]) * percent,
        below=(runs["lower_bound"] - runs["best_cost"]) * percent,
    )
    lifted = runs[runs["solver"].str.startswith("lift+") & np.isfinite(runs["below"])]
    axes.vlines(lifted["n"], lifted["below"], 0, color=GREY, linestyle=DOTTED)
    axes.plot(lifted["n"], lifted["below"], "_", color=BLACK)
    for label, own in each_series(experiment, runs):
        axes.plot(own["n"], own["above"], **looks.points(label))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -0.1), max(high, 0.1))  # or rounding errors would fill the panel
    axes.set(xlabel="n", ylabel=f"% from the {best_cost_name(runs)}", title="each answer and lift bound")
    axes.grid(axis="y")


def discretization_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    """Figure 4: the grid method's cost, its excess over the optimum, and its time, against k."""
    cost, excess, time = panel_grid(figure, 3)
    runs, _ = slice_along(experiment, "k")
    # Seeds have different optima, so the plain cost is shown for one instance only.
    drawn = runs[runs["instance_id"] == experiment.drawn_instance]
    for label, own in each_series(experiment, drawn.dropna(subset="position"), along="k"):
        own = own.sort_values("position")
        cost.plot(own["position"].astype(float), own["cost"], **looks.of(label))
    cost.set(xlabel="k", ylabel="cost", title=drawn_title(experiment))
    cost.grid(axis="y")
    if drawn.empty:
        say_not_run(cost)
    else:
        cost.axhline(drawn["cost"].min(), **looks.reference(best_cost_name(drawn), BLACK))
        low = drawn["cost"].min()
        high = drawn["cost"].max()
        if high > low:
            cost.set_ylim(bottom=low - 0.08 * (high - low))
    against_setting(excess, experiment, looks, "k", "excess")
    against_setting(time, experiment, looks, "k", "time")
