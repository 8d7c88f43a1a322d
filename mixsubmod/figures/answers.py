"""Pictures of the answers that `mixsubmod solve` finds."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mixsubmod.figures.style import ACCENT_COLOUR, ANSWER_COLOUR, DATA_COLOUR
from mixsubmod.files.atomic import atomic_path
from mixsubmod.files.options import warn

_STYLE: Any = {
    "text.parse_math": False,  # a user's `$` is a dollar sign
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "date.converter": "concise",
    "legend.frameon": False,
}
_MOST_POINTS = 8_000
MOST_BARS = 40


def plot_series(
    path: Path, title: str, labels: np.ndarray, y: np.ndarray, x: np.ndarray, names: tuple[str, str]
) -> None:
    """The data in grey behind the bursts. `names` are those of the label and value columns."""
    with saved_figure(path, title, 10, 3.8) as figure:
        axes = figure.subplots()
        times = draw_series(axes, labels, y, names)
        shown = outline(x)
        axes.fill_between(times[shown], x[shown], color=ANSWER_COLOUR, alpha=0.3, linewidth=0, zorder=2)
        axes.plot(times[shown], x[shown], color=ANSWER_COLOUR, linewidth=1.1, label="denoised")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)


def plot_image(path: Path, title: str, y: np.ndarray, x: np.ndarray) -> None:
    """The picture and the answer, side by side on one scale."""
    height = float(np.clip(5.2 * y.shape[0] / y.shape[1], 2, 8))
    with saved_figure(path, title, 11.5, height + 0.7) as figure:
        low, high = min(np.nanmin(y), 0.0), np.nanmax(y)
        panels = figure.subplots(1, 2)
        for axes, pixels, name in zip(panels, (y, x), ("data", "denoised"), strict=True):
            drawn = axes.imshow(pixels, cmap="magma", vmin=low, vmax=high)
            axes.set_title(name)
            axes.set_axis_off()
        figure.colorbar(drawn, ax=panels, shrink=0.8)


def plot_regression(
    path: Path,
    title: str,
    effects: Sequence[tuple[str, float]],
    target: np.ndarray,
    fitted: np.ndarray,
    target_name: str,
) -> None:
    """Each chosen column's effect, and the fit against the target."""
    effects = sorted(effects, key=lambda effect: -abs(effect[1]))[:MOST_BARS]
    with saved_figure(path, title, 10, max(4.0, 1.5 + 0.22 * len(effects))) as figure:
        bars, fit = figure.subplots(1, 2)
        draw_bars(bars, [name for name, _ in effects], np.array([size for _, size in effects]))
        bars.set_xlabel("coefficient × standard deviation of the column")
        every = len(target) // _MOST_POINTS + 1
        fit.scatter(fitted[::every], target[::every], s=10, color=ANSWER_COLOUR, alpha=0.5, linewidths=0)
        fit.axline((target.mean(), target.mean()), slope=1, color=DATA_COLOUR, linewidth=1)
        fit.set(xlabel="fitted", ylabel=shortened(target_name))


def plot_vector(path: Path, title: str, x: np.ndarray) -> None:
    with saved_figure(path, title, 8, 3.5) as figure:
        axes = figure.subplots()
        support = np.flatnonzero(x)
        axes.axhline(0, color=DATA_COLOUR, linewidth=1)
        axes.vlines(support, 0, x[support], color=ANSWER_COLOUR)
        axes.scatter(support, x[support], color=ANSWER_COLOUR, s=16)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel="index", ylabel="x", xlim=(-0.5, len(x) - 0.5))


@contextmanager
def saved_figure(path: Path, title: str, width: float, height: float) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        figure = Figure(figsize=(width, height), layout="constrained")
        figure.suptitle(shortened(title, 110))
        yield figure
        with atomic_path(path.resolve()) as scratch:
            figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=150)
    if path.suffix.lower() != ".svg" and any("Glyph" in str(item.message) for item in complaints):
        warn(f"{path}: the font lacks some letters in your names, which show as boxes.")


def draw_series(axes: Axes, labels: np.ndarray, y: np.ndarray, names: tuple[str, str]) -> np.ndarray:
    """Draw the data in grey, and return each sample's place on the horizontal axis."""
    times = labels
    if not can_be_an_axis(labels):
        times = np.arange(len(y))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.xaxis.set_major_formatter(
            FuncFormatter(lambda at, _: shortened(str(labels[int(at)]), 20) if 0 <= at < len(y) else "")
        )
    shown = outline(y)
    marker = "." if len(y) <= 200 else None
    axes.plot(times[shown], y[shown], color=DATA_COLOUR, linewidth=0.7, marker=marker, label="data")
    axes.set(xlabel=shortened(names[0]), ylabel=shortened(names[1]), xmargin=0.01)
    return times


def draw_bars(axes: Axes, names: Sequence[str], sizes: np.ndarray) -> None:
    rows = np.arange(len(names))
    axes.barh(rows, sizes, color=[ANSWER_COLOUR if size > 0 else ACCENT_COLOUR for size in sizes])
    axes.set_yticks(rows, [shortened(name, 44) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)


def can_be_an_axis(times: np.ndarray) -> bool:
    """Numbers or dates in order. Databases use the years 1 and 9999 for no date, and those do not plot."""
    if times.dtype.kind not in "Mfi":
        return False
    if times.dtype.kind == "M" and (
        times.min() < np.datetime64("1000") or times.max() > np.datetime64("9000")
    ):
        return False
    return bool((times[1:] > times[:-1]).all() or (times[1:] < times[:-1]).all())


def outline(values: np.ndarray) -> np.ndarray:
    """The indices worth drawing: in a long series, each stretch's lowest and highest, so no peak is lost."""
    stretch = 2 * len(values) // _MOST_POINTS
    if stretch < 2:
        return np.arange(len(values))
    blocks = np.pad(np.nan_to_num(values), (0, -len(values) % stretch), mode="edge").reshape(-1, stretch)
    starts = stretch * np.arange(len(blocks))
    return np.unique(np.r_[starts + blocks.argmin(axis=1), starts + blocks.argmax(axis=1)])


def shortened(text: str, most: int = 40) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
