"""Pictures of the answer of `mixsubmod solve pricing`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from mixsubmod.figures.answers import MOST_BARS, draw_bars, saved_figure, shortened
from mixsubmod.figures.style import ACCENT_COLOUR, ANSWER_COLOUR, DATA_COLOUR

_MOST_PANELS = 24
_ONE_ROW = 3  # panels; more form a square
_MOST_COLUMNS = 4
_LONGEST_NAME = 32
_LONGEST_REMARK = 46  # characters that fit above a panel
_WIDEST_RANGE = 2.5  # times the mean price: one freak week must not squeeze all the other products


class Points(NamedTuple):
    prices: np.ndarray
    quantities: np.ndarray


class DemandPanel(NamedTuple):
    """One product's weeks and fitted demand."""

    name: str
    remarks: list[str]
    weeks: Points
    sold_out: np.ndarray  # by week
    curve: Points | None
    present_price: float
    advised_price: float  # NaN if the product is not stocked
    advised_demand: float


def plot_demand(path: Path, title: str, panels: Sequence[DemandPanel], period: str) -> None:
    """A panel for each of the first products: its weeks, its demand curve, and the two prices."""
    if len(panels) > _MOST_PANELS:
        title += f" (the {_MOST_PANELS} largest are shown)"
    panels = panels[:_MOST_PANELS]
    count = len(panels)
    columns = count if count <= _ONE_ROW else min(math.ceil(math.sqrt(count)), _MOST_COLUMNS)
    rows = math.ceil(count / columns)
    width = max(9.0, 3.2 * columns)
    height = max(4.2, 1.0 + 2.5 * rows)
    with saved_figure(path, title, width, height) as figure:
        legend: dict[str, Artist] = {}
        for position, panel in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, position)
            _draw_panel(axes, panel, period)
            if position > count - columns:
                axes.set_xlabel("list price")
            handles, labels = axes.get_legend_handles_labels()
            legend |= dict(zip(labels, handles, strict=True))
        figure.supylabel(f"units a {period}, at today's level", fontsize="medium")
        figure.legend(legend.values(), legend, loc="outside lower center", ncols=len(legend))


def _draw_panel(axes: Axes, panel: DemandPanel, period: str) -> None:
    prices, quantities = panel.weeks
    for weeks, marker, label in ((~panel.sold_out, "o", f"a {period}"), (panel.sold_out, "^", "sold out")):
        if weeks.any():
            axes.scatter(
                prices[weeks], quantities[weeks], s=14, marker=marker, color=DATA_COLOUR, lw=0, label=label
            )
    if panel.curve is not None:
        axes.plot(*panel.curve, color=ANSWER_COLOUR, label="fitted demand")
    axes.axvline(panel.present_price, color="black", linewidth=0.8, linestyle=":", label="present price")
    if not np.isnan(panel.advised_price):
        axes.scatter(
            panel.advised_price, panel.advised_demand, color=ACCENT_COLOUR, zorder=3, label="advised price"
        )
    remarks = [shortened(remark, _LONGEST_REMARK) for remark in panel.remarks]
    axes.set_title("\n".join([shortened(panel.name, _LONGEST_NAME), *remarks]), fontsize="small")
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
        _draw_ranges(ranges, prices[order], seen[:, order])


def _draw_ranges(axes: Axes, prices: np.ndarray, seen: np.ndarray) -> None:
    low, mean, high = seen
    rows = np.arange(len(prices))
    axes.hlines(rows, low / mean, high / mean, color=DATA_COLOUR, linewidth=4, label="weekly prices seen")
    axes.scatter(prices / mean, rows, color=ACCENT_COLOUR, zorder=3, label="best price")
    axes.set_xlabel("price ÷ mean price")
    widest = np.nanmax([_WIDEST_RANGE, *(prices / mean)])
    axes.set_xlim(0, min(axes.get_xlim()[1], 1.1 * widest))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
