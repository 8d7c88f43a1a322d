"""Pictures of the answers that `mixsubmod solve` finds, and the pieces that they share."""

from mixsubmod.figures.answers.canvas import MOST_BARS, draw_bars, saved_figure, shortened
from mixsubmod.figures.answers.denoising import plot_image, plot_series
from mixsubmod.figures.answers.regression import plot_regression
from mixsubmod.figures.answers.series import can_be_an_axis, draw_series, outline
from mixsubmod.figures.answers.vector import plot_vector

__all__ = [
    "MOST_BARS",
    "can_be_an_axis",
    "draw_bars",
    "draw_series",
    "outline",
    "plot_image",
    "plot_regression",
    "plot_series",
    "plot_vector",
    "saved_figure",
    "shortened",
]
