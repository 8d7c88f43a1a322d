"""Pictures of the peaks that `mixsubmod solve peaks` finds."""

from pathlib import Path

import numpy as np

from mixsubmod.applications.peaks.find import Peaks
from mixsubmod.figures.answers import draw_series, outline, saved_figure
from mixsubmod.figures.style import ACCENT_COLOUR, ANSWER_COLOUR
from mixsubmod.files.series import Series


def plot_peaks(path: Path, title: str, series: Series, found: Peaks) -> None:
    """The data and the baseline, with each peak shaded and its top marked."""
    y, tops = series.values, found.peaks["top_index"].to_numpy()
    with saved_figure(path, title, 11, 4.2) as figure:
        axes = figure.subplots()
        times = draw_series(axes, series.labels, y, (series.label_name, series.name))
        filled = np.where((found.labels > 0) & ~np.isnan(y), y, found.baseline)
        shown = outline(filled - found.baseline)
        base = found.baseline[shown]
        axes.fill_between(
            times[shown], base, filled[shown], color=ANSWER_COLOUR, alpha=0.3, linewidth=0, zorder=2
        )
        axes.plot(times[shown], base, color=ANSWER_COLOUR, linewidth=1.1, label="baseline")
        size = 4 if len(tops) < 300 else 2
        axes.plot(times[tops], filled[tops], "o", color=ACCENT_COLOUR, markersize=size, label="found")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)


def plot_picture_peaks(path: Path, title: str, y: np.ndarray, found: Peaks) -> None:
    """The picture with each peak outlined and its centre marked, beside the baseline on the same scale."""
    height = float(np.clip(6.5 * y.shape[0] / y.shape[1], 2, 9))
    with saved_figure(path, title, 14, height + 0.7) as figure:
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, pixels, name in zip(panels, (y, found.baseline), ("data", "baseline"), strict=True):
            drawn = axes.imshow(pixels, cmap="gray", vmin=np.nanmin(y), vmax=np.nanmax(y))
            axes.set(title=name, xlabel="column")
        panels[0].set_ylabel("row")
        few = len(found.peaks) < 300
        if len(found.peaks):
            panels[0].contour(found.labels > 0, [0.5], colors=ACCENT_COLOUR, linewidths=0.9 if few else 0.25)
        if few:
            panels[0].plot(found.peaks["column"], found.peaks["row"], "+", color=ACCENT_COLOUR, markersize=5)
        figure.colorbar(drawn, ax=panels, shrink=0.8)
