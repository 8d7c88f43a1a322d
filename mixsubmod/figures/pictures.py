"""The panels that show a drawn instance which is a picture, and what each solver made of it."""

import json

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.panels import say_not_run
from mixsubmod.figures.series import each_series
from mixsubmod.figures.style import PANEL_HEIGHT, Looks, add_panels, grid_shape, literal

MAX_ANSWERS = 8
_NAME_LETTERS = 36


def picture_width(experiment: StoredExperiment) -> int | None:
    """None unless the drawn instance is a picture that some solver answered."""
    details = experiment.drawn["details"].dropna()
    return json.loads(details.iloc[0]).get("picture_width") if len(details) else None


def pictures_above_panels(figure: Figure, experiment: StoredExperiment, _: Looks, count: int) -> list[Axes]:
    """Draw the pictures, and return so many empty panels under them."""
    width = figure.get_figwidth()
    run_ids = {label: runs["run_id"].iloc[0] for label, runs in each_series(experiment, experiment.drawn)}
    shown = dict(list(run_ids.items())[:MAX_ANSWERS])
    heights = [PANEL_HEIGHT * grid_shape(panels, width)[0] for panels in (len(shown) + 1, count) if panels]
    figure.set_figheight(sum(heights))
    areas = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    _draw_pictures(areas[0], experiment, shown, width)
    return add_panels(areas[1], count, width) if count else []


def _draw_pictures(
    area: SubFigure, experiment: StoredExperiment, shown: dict[str, str], width: float
) -> None:
    """`shown` gives the id of each label's run."""
    solutions = experiment.solutions(shown.values())
    if len(solutions) < len(shown):
        say_not_run(area.subplots(), "the answers are lost")
        return
    costs = experiment.drawn.set_index("run_id")["cost"]
    signal = solutions["signal"].iloc[0]
    pictures = {"data": signal}
    for label, run_id in shown.items():
        solution = solutions.loc[run_id]
        title = f"{literal(label, _NAME_LETTERS)}\ncost {costs[run_id]:.7g}"
        pictures[title] = solution["x"] if solution["fitted"] is None else solution["fitted"]

    scale = {"vmin": min(np.nanmin(signal), 0.0), "vmax": np.nanmax(signal)}
    for axes, (title, pixels) in zip(add_panels(area, len(pictures), width), pictures.items(), strict=True):
        axes.imshow(pixels.reshape(-1, picture_width(experiment)), cmap="magma", **scale)
        axes.set_title(title)
        axes.set_axis_off()
