"""Pictures of the peaks that `mixsubmod solve peaks` finds."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from mixsubmod.applications.peaks.find import Peaks
from mixsubmod.figures.answers import draw_series, outline, saved_figure
from mixsubmod.figures.style import ACCENT_COLOUR, ANSWER_COLOUR, DATA_COLOUR
from mixsubmod.files.series import Series

_SERIES_SIZE = (11, 4.2)  # inches
_PANEL_WIDTH = 6.5  # inches, for each of a picture's two panels
_PANEL_HEIGHTS = (2, 9)
_MANY_PEAKS = 300  # more get smaller marks, which do not hide the data
_LEFT_OUT_COLOUR = "lightsteelblue"  # of missing pixels; no shade of grey
_LOG_RATIO = 100  # counts that span more are drawn on a logarithmic scale


def plot_peaks(path: Path, title: str, series: Series, found: Peaks) -> None:
    """The data and the baseline, with each peak shaded and its top marked."""
    used = np.flatnonzero(~np.isnan(found.baseline))
    part = slice(used[0], used[-1] + 1)
    y = np.where(found.masked, np.nan, series.values)[part]
    baseline = found.baseline[part]
    peaks_only = np.where((found.labels[part] > 0) & ~np.isnan(y), y, baseline)
    tops = found.peaks["top_index"].to_numpy() - part.start
    with saved_figure(path, _with_doubt(title, found), *_SERIES_SIZE) as figure:
        axes = figure.subplots()
        times = draw_series(axes, series.labels[part], y, (series.label_name, series.name))
        shown = np.union1d(outline(peaks_only - baseline), outline(baseline))
        axes.fill_between(
            times[shown],
            baseline[shown],
            peaks_only[shown],
            color=ANSWER_COLOUR,
            alpha=0.3,
            linewidth=0,
            zorder=2,
        )
        axes.plot(times[shown], baseline[shown], color=ANSWER_COLOUR, linewidth=1.1, label="baseline")
        _mark_tops(axes, times[tops], peaks_only[tops], found)
        _shade_masked(axes, times, found.masked[part])
        if found.counts and len(tops) and np.nanmax(y) > _LOG_RATIO * max(baseline.min(), 1):
            axes.set_yscale("symlog", linthresh=1, linscale=0.5)
            axes.yaxis.set_major_formatter("{x:,.12g}")  # the default needs mathtext, which is switched off
            axes.set_ylim(bottom=np.nanmin(y))
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=5)


def _mark_tops(axes: Axes, times: np.ndarray, values: np.ndarray, found: Peaks) -> None:
    flagged = (found.peaks["cut_off"] | found.peaks["clipped"]).to_numpy()
    size = 4 if len(times) < _MANY_PEAKS else 2
    axes.plot(times[~flagged], values[~flagged], "o", color=ACCENT_COLOUR, markersize=size, label="found")
    if flagged.any():
        label = "cut off or clipped"
        axes.plot(times[flagged], values[flagged], "^", color=ACCENT_COLOUR, fillstyle="none", label=label)


def _shade_masked(axes: Axes, times: np.ndarray, masked: np.ndarray) -> None:
    changes = np.flatnonzero(np.diff(np.r_[False, masked, False]))
    for number, (start, stop) in enumerate(changes.reshape(-1, 2)):
        label = None if number else "left out"
        axes.axvspan(times[start], times[stop - 1], color=DATA_COLOUR, alpha=0.25, linewidth=0, label=label)


def plot_picture_peaks(path: Path, title: str, y: np.ndarray, found: Peaks) -> None:
    """The picture with each peak outlined and its centre marked, beside the baseline on the same scale."""
    y = np.where(found.masked, np.nan, y)
    baseline = np.where(np.isnan(y), np.nan, found.baseline)
    height = float(np.clip(_PANEL_WIDTH * y.shape[0] / y.shape[1], *_PANEL_HEIGHTS))
    with saved_figure(path, _with_doubt(title, found), 2 * _PANEL_WIDTH + 1, height + 0.7) as figure:
        panels = figure.subplots(1, 2, sharex=True, sharey=True)
        for axes, pixels, name in zip(panels, (y, baseline), ("data", "baseline"), strict=True):
            drawn = axes.imshow(pixels, cmap="gray", vmin=np.nanmin(y), vmax=np.nanmax(y))
            axes.set(title=name, xlabel="column", facecolor=_LEFT_OUT_COLOUR)
        panels[0].set_ylabel("row")
        few = len(found.peaks) < _MANY_PEAKS
        if len(found.peaks):
            panels[0].contour(found.labels > 0, [0.5], colors=ACCENT_COLOUR, linewidths=0.9 if few else 0.25)
        if few:
            panels[0].plot(found.peaks["column"], found.peaks["row"], "+", color=ACCENT_COLOUR, markersize=5)
        figure.colorbar(drawn, ax=panels, shrink=0.8)


def _with_doubt(title: str, found: Peaks) -> str:
    return f"Doubtful: {title}" if found.doubts else title
