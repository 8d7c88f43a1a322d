"""The picture of `mixsubmod solve regression`."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mixsubmod.figures.answers.canvas import MOST_BARS, MOST_POINTS, draw_bars, saved_figure, shortened
from mixsubmod.figures.style import ANSWER_COLOUR, DATA_COLOUR


def plot_regression(
    path: Path,
    title: str,
    effects: Mapping[str, float],
    target: np.ndarray,
    fitted: np.ndarray,
    target_name: str,
) -> None:
    """Each chosen column's effect, and the fit against the target."""
    names = sorted(effects, key=lambda name: -abs(effects[name]))[:MOST_BARS]
    with saved_figure(path, title, width=10, height=max(4.0, 1.5 + 0.22 * len(names))) as figure:
        bars, fit = figure.subplots(1, 2)
        draw_bars(bars, names, np.array([effects[name] for name in names]))
        bars.set_xlabel("coefficient × standard deviation of the column")
        every = len(target) // MOST_POINTS + 1
        fit.scatter(fitted[::every], target[::every], s=10, color=ANSWER_COLOUR, alpha=0.5, linewidths=0)
        fit.axline((target.mean(), target.mean()), slope=1, color=DATA_COLOUR, linewidth=1)
        fit.set(xlabel="fitted", ylabel=shortened(target_name))
