"""The figure of an experiment that asks for no layout: its panels follow from what it sweeps."""

from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.panels import against_setting, cost_by_iteration, drawn_title, time_by_solver
from mixsubmod.figures.series import sweep_axes
from mixsubmod.figures.signals import draw_signals, methods
from mixsubmod.figures.style import PAGE_WIDTH, Looks

MAX_AXES = 4


def general_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    """The drawn instance's answers and cost curves, then a row of panels for each swept setting."""
    axes = sweep_axes(experiment)[:MAX_AXES]
    method_count = len(methods(experiment))
    compares = len(experiment.answered) > 1 or (experiment.drawn["iterations"] > 1).any()
    heights = [(1.3 if method_count < 2 else 0.9) * (method_count + 1) + 0.3] + [2.1] * (compares + len(axes))
    figure.set_size_inches(PAGE_WIDTH, sum(heights) + 0.3)
    top, *rows = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    draw_signals(top, experiment, looks)
    if compares:
        cost, excess, *rest = rows.pop(0).subplots(1, 2 if axes else 3)
        cost_by_iteration(cost, experiment, looks)
        cost_by_iteration(excess, experiment, looks, excess=True)
        for panel in (cost, excess):
            panel.set_title(drawn_title(experiment))
        if rest:
            time_by_solver(rest[0], experiment, looks)
    for row, axis in zip(rows, axes, strict=True):
        for panel, quantity in zip(row.subplots(1, 3), ("cost", "excess", "seconds"), strict=True):
            against_setting(panel, experiment, looks, axis, quantity)
