"""The picture of an answer whose entries have no other meaning."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from mixsubmod.figures.answers.canvas import saved_figure
from mixsubmod.figures.style import ANSWER_COLOUR, DATA_COLOUR


def plot_vector(path: Path, title: str, x: np.ndarray) -> None:
    with saved_figure(path, title, width=8, height=3.5) as figure:
        axes = figure.subplots()
        support = np.flatnonzero(x)
        axes.axhline(0, color=DATA_COLOUR, linewidth=1)
        axes.vlines(support, 0, x[support], color=ANSWER_COLOUR)
        axes.scatter(support, x[support], color=ANSWER_COLOUR, s=16)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="index", ylabel="x", xlim=(-0.5, len(x) - 0.5))
