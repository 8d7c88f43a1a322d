"""A figure that is a list of panels: the config's, or a comparison of heuristics with exact solvers."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.panels import against_setting
from mixsubmod.figures.progress import against_progress
from mixsubmod.figures.style import Looks, panel_grid


def custom_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    draw_panels(figure, experiment, looks, experiment.panels)


def comparison_figure(figure: Figure, experiment: StoredExperiment, looks: Looks, *, along: str) -> None:
    """A solver that proves nothing is told from the others by its excess, and by the metrics."""
    panels = [{"x": along, "y": "excess"}, {"x": along, "y": "time"}, {"x": "time", "y": "excess"}]
    panels += [{"x": along, "y": metric} for metric in experiment.metrics]
    draw_panels(figure, experiment, looks, panels)


def draw_panels(
    figure: Figure, experiment: StoredExperiment, looks: Looks, panels: Sequence[dict[str, str]]
) -> None:
    for axes, panel in zip(panel_grid(figure, len(panels)), panels, strict=True):
        draw = against_progress if panel["x"] in ("iteration", "time") else against_setting
        options = {key: panel.get(key) for key in ("band", "xscale", "yscale")}
        draw(axes, experiment, looks, panel["x"], panel["y"], **options)
