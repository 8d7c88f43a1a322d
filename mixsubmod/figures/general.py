"""The figure of an experiment that asks for no layout: its panels follow from what it sweeps."""

from matplotlib.figure import Figure

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.panels import against_setting, by_solver
from mixsubmod.figures.pictures import picture_width, pictures_above_panels
from mixsubmod.figures.progress import against_progress
from mixsubmod.figures.series import sweep_axes
from mixsubmod.figures.signals import signals_above_panels
from mixsubmod.figures.style import Looks

MAX_AXES = 4


def general_figure(figure: Figure, experiment: StoredExperiment, looks: Looks) -> None:
    """The drawn instance's answers and cost curves, then panels for each swept setting."""
    settings = sweep_axes(experiment)[:MAX_AXES]
    compares = len(experiment.answered) > 1 or (experiment.drawn["iterations"] > 1).any()
    curves = [("iteration", "cost"), ("iteration", "excess"), ("time", "excess")] if compares else []
    sweeps = [(x, y) for x in settings for y in ("cost", "excess", "time")]
    sweeps += [(x, metric) for x in settings for metric in experiment.metrics]
    strips = ["time", *experiment.metrics] if compares and not settings else []
    answers_above = pictures_above_panels if picture_width(experiment) else signals_above_panels
    panels = iter(answers_above(figure, experiment, looks, len(curves) + len(sweeps) + len(strips)))
    for x, y in curves:
        against_progress(next(panels), experiment, looks, x, y, every_seed=False)
    for x, y in sweeps:
        against_setting(next(panels), experiment, looks, x, y)
    for quantity in strips:
        by_solver(next(panels), experiment, looks, quantity)
