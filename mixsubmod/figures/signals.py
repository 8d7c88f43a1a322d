"""The panels that show the drawn instance's signal, and what each method made of it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.ticker import MaxNLocator

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.panels import say_not_run
from mixsubmod.figures.series import each_series
from mixsubmod.figures.style import BLACK, ORANGE, Looks, literal

MAX_METHODS = 8
_LABEL_LETTERS = 110  # about what fits along the page
_LONG_SERIES = 300  # beyond this many entries, dashes and thick lines blur


def methods(experiment: StoredExperiment) -> dict[str, dict[str, pd.Series]]:
    """The drawn runs by method and label. A minimiser is one method, whichever oracle served it."""
    grouped: dict[str, dict[str, pd.Series]] = {}
    for label, runs in each_series(experiment, experiment.drawn):
        method = label[:3] if label.startswith(("mnp+", "pgd+")) and "(" not in label else label
        grouped.setdefault(method, {})[label] = runs.iloc[0]
    return dict(list(grouped.items())[:MAX_METHODS])


def draw_signals(area: SubFigure, experiment: StoredExperiment, looks: Looks) -> None:
    """The signal on top, if the problem has one, and under it one reconstruction per method."""
    grouped = methods(experiment)
    if not grouped:
        return say_not_run(area.subplots())
    solutions = experiment.solutions([run["run_id"] for runs in grouped.values() for run in runs.values()])
    given = solutions.iloc[0]
    has_signal = given["signal"] is not None
    rows = area.subplots(len(grouped) + has_signal, sharex=True, sharey=True, squeeze=False)[:, 0]
    if has_signal:
        _draw_given(rows[0], given, experiment.drawn_settings.get("column"))
    for axes, runs in zip(rows[int(has_signal) :], grouped.values(), strict=True):
        if has_signal:
            behind = given["signal"] if given["truth"] is None else given["truth"]
            axes.plot(_entries(behind), behind, color="#c4c4c4", linewidth=_width(behind))
        for label, run in runs.items():
            solution = solutions.loc[run["run_id"]]
            curve = solution["x"] if solution["fitted"] is None else solution["fitted"]
            look = {"color": looks.of(label)["color"], "linewidth": _width(curve)}
            if has_signal or len(curve) > _LONG_SERIES:
                axes.plot(_entries(curve), curve, marker="." if len(curve) < 3 else "", **look)
            else:  # entries such as products have no order that a line could follow
                axes.vlines(_entries(curve), 0, curve, **look)
                axes.plot(_entries(curve), curve, ".", clip_on=False, **look)
        label, best = min(runs.items(), key=lambda item: item[1]["cost"])
        nonzero = np.count_nonzero(solutions.loc[best["run_id"], "x"])
        agree = all(np.isclose(run["cost"], best["cost"], rtol=1e-6, atol=0) for run in runs.values())
        names = literal(", ".join(runs))
        axes.set_title(names, pad=2)
        summary = f"cost {best['cost']:.7g}, {nonzero:,} of {best['n']:,.0f} entries nonzero"
        axes.set_title(summary if agree else f"{literal(label, 20)}: {summary}", loc="right", pad=2, size=7)
        axes.set_ymargin(0.12)
        axes.set_ylabel("$x$" if given["fitted"] is None else "$Dx$")
    _label_entries(rows[-1], given["labels"], len(given["signal"] if has_signal else given["x"]))
    return None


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
