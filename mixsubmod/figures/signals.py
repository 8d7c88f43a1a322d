"""The panels that show the drawn instance's signal, and what each method made of it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.panels import say_not_run
from mixsubmod.figures.series import each_series
from mixsubmod.figures.style import BLACK, ORANGE, PANEL_HEIGHT, Looks, add_panels, grid_shape, literal

MAX_METHODS = 8
_ROW_HEIGHT = 0.92  # inches
_LONE_ROW_HEIGHT = 1.3
_AXIS_HEIGHT = 0.3
_BEHIND_COLOUR = "#c4c4c4"
_ONE_TITLE_LINE_WIDTH = 5.0  # a narrower figure puts the cost under the name
_LABEL_LETTERS = 110  # about what fits along the page
_LONG_SERIES = 300  # beyond this many entries, dashes and thick lines blur


def methods(experiment: StoredExperiment) -> dict[str, dict[str, pd.Series]]:
    """The drawn runs by method and label. A minimiser is one method, whichever oracle served it."""
    grouped: dict[str, dict[str, pd.Series]] = {}
    for label, runs in each_series(experiment, experiment.drawn):
        method = label.partition("+")[0] if label.startswith(("mnp+", "pgd+")) and "(" not in label else label
        grouped.setdefault(method, {})[label] = runs.iloc[0]
    return dict(list(grouped.items())[:MAX_METHODS])


def signals_above_panels(
    figure: Figure, experiment: StoredExperiment, looks: Looks, count: int
) -> list[Axes]:
    """Draw the signals, and return so many empty panels under them."""
    width = figure.get_figwidth()
    method_count = len(methods(experiment))
    row_height = _ROW_HEIGHT if method_count > 1 and width >= _ONE_TITLE_LINE_WIDTH else _LONE_ROW_HEIGHT
    heights = [row_height * (method_count + 1) + _AXIS_HEIGHT]
    if count:
        heights.append(PANEL_HEIGHT * grid_shape(count, width)[0])
    figure.set_figheight(sum(heights))
    areas = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    _draw_signals(areas[0], experiment, looks, narrow=width < _ONE_TITLE_LINE_WIDTH)
    return add_panels(areas[1], count, width) if count else []


def _draw_signals(area: SubFigure, experiment: StoredExperiment, looks: Looks, *, narrow: bool) -> None:
    """The signal on top, if the problem has one, and under it one reconstruction per method."""
    grouped = methods(experiment)
    run_ids = [run["run_id"] for runs in grouped.values() for run in runs.values()]
    solutions = experiment.solutions(run_ids)
    if not run_ids or len(solutions) < len(run_ids):
        say_not_run(area.subplots(), "the answers are lost" if run_ids else "no answer stored yet")
        return
    given = solutions.iloc[0].copy()
    if given["fitted"] is not None:
        given["truth"] = None  # which is a true x, and these panels show Dx
    has_signal = given["signal"] is not None
    rows = area.subplots(len(grouped) + has_signal, sharex=True, sharey=True, squeeze=False)[:, 0]
    if has_signal:
        _draw_given(rows[0], given, experiment.drawn_settings.get("column"))
    for axes, runs in zip(rows[int(has_signal) :], grouped.values(), strict=True):
        behind = given["signal"] if given["truth"] is None else given["truth"]
        if behind is not None:
            _draw_curve(axes, behind, _BEHIND_COLOUR, ordered=has_signal)
        for layer, (label, run) in enumerate(runs.items()):
            solution = solutions.loc[run["run_id"]]
            curve = solution["x"] if solution["fitted"] is None else solution["fitted"]
            # Equal curves hide each other, and the first has the method's own colour.
            _draw_curve(axes, curve, looks.of(label)["color"], ordered=has_signal, layer=len(runs) - layer)
        _entitle(axes, runs, solutions, narrow=narrow)
        axes.set_ymargin(0.12)
        axes.set_ylabel("$x$" if given["fitted"] is None else "$Dx$")
    _label_entries(rows[-1], given["labels"], len(given["signal"] if has_signal else given["x"]))


def _draw_curve(axes: Axes, curve: np.ndarray, colour: str, *, ordered: bool, layer: int = 0) -> None:
    look: dict[str, Any] = {"color": colour, "linewidth": _width(curve), "zorder": 2 + layer}
    if ordered or len(curve) > _LONG_SERIES:
        axes.plot(_entries(curve), curve, marker="." if len(curve) <= 2 else "", **look)
    else:  # entries such as products have no order that a line could follow
        axes.vlines(_entries(curve), 0, curve, **look)
        axes.plot(_entries(curve), curve, ".", clip_on=False, **look)


def _entitle(axes: Axes, runs: dict[str, pd.Series], solutions: pd.DataFrame, *, narrow: bool) -> None:
    """The method's solvers, and the cost and size of their best answer."""
    label, best = min(runs.items(), key=lambda item: item[1]["cost"])
    nonzero = np.count_nonzero(solutions.loc[best["run_id"], "x"])
    summary = f"cost {best['cost']:.7g}, {nonzero:,} of {best['n']:,.0f} entries nonzero"
    if not all(np.isclose(run["cost"], best["cost"], rtol=1e-6, atol=0) for run in runs.values()):
        summary = f"{literal(label, 20)}: {summary}"
    names = literal(", ".join(runs))
    if narrow:
        axes.set_title(f"{names}\n{summary}", pad=2, size=7)
    else:
        axes.set_title(names, pad=2)
        axes.set_title(summary, loc="right", pad=2, size=7)


def _draw_given(axes: Axes, given: pd.Series, column: str | None) -> None:
    signal, truth = given["signal"], given["truth"]
    if truth is None:
        axes.plot(_entries(signal), signal, color="#444444", linewidth=_width(signal))
        axes.set_title(literal(str(column or "signal")), pad=2)
    else:
        axes.plot(_entries(truth), truth, color=BLACK, label="true")
        axes.plot(_entries(signal), signal, color=ORANGE, linestyle=(0, (1, 0.8)), label="noisy")
        axes.set_title("signal", pad=2)
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderpad=0, borderaxespad=0)
    axes.set_ymargin(0.12)
    axes.set_ylabel("$y$" if given["fitted"] is None else "$b$")


def _label_entries(axes: Axes, labels: Sequence[str] | None, count: int) -> None:
    axes.set_xlim(0, max(count - 1, 1))
    if labels is None:
        axes.set_xlabel("index")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    else:
        all_fit = len(labels) * (max(map(len, labels)) + 2) <= _LABEL_LETTERS
        ticks = np.unique(np.linspace(0, len(labels) - 1, len(labels) if all_fit else 7).round().astype(int))
        axes.set_xticks(ticks, [literal(labels[tick], 19) for tick in ticks])


def _entries(curve: np.ndarray) -> np.ndarray:
    return np.arange(len(curve))


def _width(curve: np.ndarray) -> float:
    return 0.6 if len(curve) > _LONG_SERIES else 1.1
