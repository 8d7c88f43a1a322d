"""The figure of an experiment that sweeps a budget."""

import numpy as np
from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.panels import MAX_MARKERS, against_setting, drawn_title
from mixsubmod.figures.quantities import best_cost_name
from mixsubmod.figures.series import each_series, slice_along
from mixsubmod.figures.style import Looks, panel_grid

_LEAST_SHOWN = 1e-4  # of the cost; on a finer scale, rounding errors would fill the panel


def budget_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    """For one seed, each cost with its bound, then both as seen from the best cost; and the times."""
    cost, error, time = panel_grid(figure, 3)
    runs, _ = slice_along(experiment, "budget")
    runs = runs.dropna(subset="position")
    drawn_seed = runs["seed"] == experiment.drawn_settings.get("seed")
    runs = runs[drawn_seed if drawn_seed.any() else runs["seed"] == runs["seed"].min()]
    for label, own in each_series(experiment, runs, along="budget"):
        own = own.sort_values("position")
        budgets = own["position"].astype(float)
        bounds = own["lower_bound"].replace(-np.inf, np.nan)
        look = looks.of(label)
        dotted = looks.reference(f"bound of {label}", look["color"])
        for axes, origin in ((cost, 0.0), (error, own["best_cost"])):
            axes.plot(budgets, own["cost"] - origin, markevery=max(len(own) // MAX_MARKERS, 1), **look)
            axes.plot(budgets, bounds - origin, **dotted)
    for axes, name in ((cost, "cost"), (error, f"difference from the {best_cost_name(runs)}")):
        axes.set(xlabel="budget", ylabel=name, title=drawn_title(experiment))
        axes.grid(axis="y")
    least = _LEAST_SHOWN * runs["cost"].abs().max()
    if least > 0:
        error.set_ylim(min(error.get_ylim()[0], -least), max(error.get_ylim()[1], least))
    against_setting(time, experiment, looks, "budget", "time")
