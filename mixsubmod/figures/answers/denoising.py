"""The pictures of a denoised series and of a denoised image."""

from pathlib import Path

import numpy as np

from mixsubmod.figures.answers.canvas import saved_figure
from mixsubmod.figures.answers.series import draw_series, outline
from mixsubmod.figures.style import ANSWER_COLOUR


def plot_series(
    path: Path, title: str, labels: np.ndarray, y: np.ndarray, x: np.ndarray, names: tuple[str, str]
) -> None:
    """The data in grey behind the bursts. `names` are those of the label and value columns."""
    with saved_figure(path, title, width=10, height=3.8) as figure:
        axes = figure.subplots()
        times = draw_series(axes, labels, y, names)
        shown = outline(x)
        axes.fill_between(times[shown], x[shown], color=ANSWER_COLOUR, alpha=0.3, linewidth=0, zorder=2)
        axes.plot(times[shown], x[shown], color=ANSWER_COLOUR, linewidth=1.1, label="denoised")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)


def plot_image(path: Path, title: str, y: np.ndarray, x: np.ndarray) -> None:
    """The picture and the answer, side by side on one scale."""
    height = float(np.clip(5.2 * y.shape[0] / y.shape[1], 2, 8))
    low = min(np.nanmin(y), 0.0)
    high = np.nanmax(y)
    with saved_figure(path, title, width=11.5, height=height + 0.7) as figure:
        panels = figure.subplots(1, 2)
        for axes, pixels, name in zip(panels, (y, x), ("data", "denoised"), strict=True):
            drawn = axes.imshow(pixels, cmap="magma", vmin=low, vmax=high)
            axes.set_title(name)
            axes.set_axis_off()
        figure.colorbar(drawn, ax=panels, shrink=0.8)
