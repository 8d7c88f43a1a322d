"""Pictures of the answer of `mixsubmod solve pricing`."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from mixsubmod.figures.answers import MOST_BARS, draw_bars, saved_figure, shortened
from mixsubmod.figures.style import ACCENT_COLOUR, ANSWER_COLOUR, DATA_COLOUR

_MOST_PANELS = 24


class Slope(NamedTuple):
    """One product's weeks and fitted demand. Points and lines are prices over quantities."""

    name: str
    remark: str
    weeks: np.ndarray
    curve: np.ndarray | None
    present_price: float
    advised: tuple[float, float]  # the price is NaN if the product is not stocked


def plot_slopes(path: Path, title: str, slopes: Sequence[Slope]) -> None:
    """A panel for each of the first products: its weeks, its demand curve, and the two prices."""
    if len(slopes) > _MOST_PANELS:
        title += f" (the {_MOST_PANELS} largest are shown)"
    slopes = slopes[:_MOST_PANELS]
    columns = len(slopes) if len(slopes) <= 3 else 2 if len(slopes) == 4 else 3 if len(slopes) <= 9 else 4
    rows = -(-len(slopes) // columns)
    with saved_figure(path, title, max(9.0, 3.2 * columns), max(4.2, 1.0 + 2.4 * rows)) as figure:
        legend: dict[str, Artist] = {}
        for position, slope in enumerate(slopes, start=1):
            axes = figure.add_subplot(rows, columns, position)
            _draw_slope(axes, slope)
            if position > len(slopes) - columns:
                axes.set_xlabel("list price")
            handles, labels = axes.get_legend_handles_labels()
            legend |= dict(zip(labels, handles, strict=True))
        figure.supylabel("units a week, at today's level", fontsize="medium")
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=4)


def _draw_slope(axes: Axes, slope: Slope) -> None:
    axes.scatter(slope.weeks[0], slope.weeks[1], s=12, color=DATA_COLOUR, linewidths=0, label="a week")
    if slope.curve is not None:
        axes.plot(*slope.curve, color=ANSWER_COLOUR, label="fitted demand")
    axes.axvline(slope.present_price, color="black", linewidth=0.8, linestyle=":", label="present price")
    if not np.isnan(slope.advised[0]):
        axes.scatter(*slope.advised, color=ACCENT_COLOUR, zorder=3, label="advised price")
    axes.set_title(f"{shortened(slope.name, 32)}\n{slope.remark}", fontsize="small")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.locator_params(nbins=5)


def plot_prices(
    path: Path, title: str, products: Sequence[str], prices: np.ndarray, seen: np.ndarray, profit: np.ndarray
) -> None:
    """Profits, and prices beside those seen. The rows of `seen` are the lowest, mean and highest price."""
    order = np.lexsort((-profit, np.isnan(prices)))[:MOST_BARS]
    names = [shortened(products[i], 28) + (" (not stocked)" if np.isnan(prices[i]) else "") for i in order]
    with saved_figure(path, title, 10, max(3.0, 1.6 + 0.22 * len(order))) as figure:
        bars, ranges = figure.subplots(1, 2, sharey=True)
        draw_bars(bars, names, profit[order])
        largest = f" (the largest {len(order)})" if len(order) < len(products) else ""
        bars.set_xlabel(f"weekly profit before start-up costs{largest}")
        rows, (low, mean, high) = np.arange(len(order)), seen[:, order]
        ranges.hlines(
            rows, low / mean, high / mean, color=DATA_COLOUR, linewidth=4, label="weekly prices seen"
        )
        ranges.scatter(prices[order] / mean, rows, color=ACCENT_COLOUR, zorder=3, label="best price")
        ranges.set_xlabel("price ÷ mean price")
        # One freak week must not squeeze all the other products.
        ranges.set_xlim(0, min(ranges.get_xlim()[1], 1.1 * np.nanmax([2.5, *(prices[order] / mean)])))
        ranges.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
