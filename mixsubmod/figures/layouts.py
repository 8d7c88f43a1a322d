"""Which figure an experiment gets: that of the first rule that applies."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.budget import budget_figure
from mixsubmod.figures.custom import comparison_figure, custom_figure
from mixsubmod.figures.general import general_figure
from mixsubmod.figures.paper import discretization_figure, pricing_figure, signal_figure
from mixsubmod.figures.proofs import proofs_figure
from mixsubmod.figures.robust import robust_figure
from mixsubmod.figures.series import sweep_axes
from mixsubmod.figures.style import Looks, literal
from mixsubmod.figures.suite import instances_figure

Layout = Callable[[Figure, StoredExperiment, Looks], None]

PROOF_KINDS = ("subset",)  # on these, exact solvers are compared by how long a proof takes as n grows
_PRICING_FIGURE = 3
_GRID_FIGURE = 4
_EMPTY_HEIGHT = 1.2


class Rule(NamedTuple):
    applies: Callable[[StoredExperiment], bool]
    layout: Layout


def layout_of(experiment: StoredExperiment) -> Layout:
    return next((rule.layout for rule in RULES if rule.applies(experiment)), general_figure)


def _kind(experiment: StoredExperiment) -> str:
    return experiment.answered["problem"].iloc[0]


def _sweeps_size(experiment: StoredExperiment) -> bool:
    return _kind(experiment) in PROOF_KINDS and "n" in sweep_axes(experiment)


def _sweeps_budget(experiment: StoredExperiment) -> bool:
    """A plug-in problem's setting of that name may mean what its author likes."""
    return ":" not in _kind(experiment) and "budget" in sweep_axes(experiment)


def _is_about_quality(experiment: StoredExperiment) -> bool:
    """Whether there are metrics, or a heuristic: a solver that never gives a bound."""
    runs = experiment.answered
    return bool(experiment.metrics) or not np.isfinite(runs["lower_bound"]).groupby(runs["label"]).any().all()


def _empty_figure(figure: Figure, experiment: StoredExperiment, _: Looks) -> None:
    """Drawn all the same, so that no picture of earlier settings stays under the experiment's name."""
    figure.set_figheight(_EMPTY_HEIGHT)
    figure.text(0.5, 0.4, f"{literal(experiment.name)}: no answer stored yet", ha="center")


RULES = (
    Rule(lambda each: each.answered.empty, _empty_figure),
    Rule(lambda each: bool(each.panels), custom_figure),
    Rule(lambda each: each.is_in_suite, instances_figure),
    Rule(lambda each: _kind(each) == "multi-domain", robust_figure),
    Rule(lambda each: each.figure in (1, 2), signal_figure),
    Rule(lambda each: each.figure == _PRICING_FIGURE, pricing_figure),
    Rule(lambda each: each.figure == _GRID_FIGURE and "k" in sweep_axes(each), discretization_figure),
    Rule(lambda each: _sweeps_size(each) and _is_about_quality(each), partial(comparison_figure, along="n")),
    Rule(_sweeps_size, proofs_figure),
    Rule(
        lambda each: _sweeps_budget(each) and _is_about_quality(each),
        partial(comparison_figure, along="budget"),
    ),
    Rule(_sweeps_budget, budget_figure),
)
