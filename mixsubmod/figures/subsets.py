"""The picture of `mixsubmod solve subset`: the best model of each size."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.search import Fit
from mixsubmod.figures.answers import saved_figure, shortened
from mixsubmod.figures.style import BLUE, GREY, ORANGE

_MOST_NAMES = 30


def plot_sizes(path: Path, title: str, candidates: Candidates, model: Model, fits: Sequence[Fit]) -> None:
    """The error at each size, beside the columns that each size uses."""
    sizes = np.array([fit.objective.max_size for fit in fits])
    uses = np.array([[fit.coefficients[span].any() for fit in fits] for span in candidates.spans])
    in_answer = uses[:, sizes == model.fit.size].any(axis=1)
    order = np.lexsort((-uses.sum(axis=1), uses.argmax(axis=1), ~in_answer))
    order = order[uses[order].any(axis=1)]
    shown = order[:_MOST_NAMES]
    with saved_figure(path, title, 11, max(4.2, 1.6 + 0.2 * len(shown))) as figure:
        errors, members = figure.subplots(1, 2, sharex=True)
        for axes in (errors, members):
            axes.axvline(model.fit.size, color=GREY, linestyle="--", linewidth=1, label="chosen", zorder=0)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.set_xlabel("number of columns")
        _draw_errors(errors, sizes, fits, candidates.data.weights.sum(), model)
        errors.set_ylabel(f"mean squared error of {shortened(candidates.target_name, 30)}")
        rows, places = np.nonzero(uses[shown])
        members.scatter(sizes[places], rows, marker="s", color=BLUE)
        members.set_yticks(range(len(shown)), [shortened(candidates.names[index], 30) for index in shown])
        members.set_ylim(max(len(shown), 1) - 0.4, -0.6)
        hidden = f" ({len(shown)} of {len(order)} shown)" if len(shown) < len(order) else ""
        members.set_title(f"Columns in the best model of each size{hidden}", fontsize="medium")


def _draw_errors(axes: Axes, sizes: np.ndarray, fits: Sequence[Fit], weight: float, model: Model) -> None:
    errors = np.array([fit.residual for fit in fits]) / weight
    unproven = np.array([not fit.proven for fit in fits])
    axes.plot(sizes, errors, "o-", color=BLUE, label="best fit, on all rows")
    if unproven.any():
        axes.plot(sizes[unproven], errors[unproven], "o", color=BLUE, mfc="white", label="not proven best")
    if validation := model.validation:
        folds = validation.fold_errors
        axes.errorbar(
            [model.fit.size if size is None else size for size in validation.sizes],
            validation.errors,
            folds.std(axis=1, ddof=1) / np.sqrt(folds.shape[1]),
            fmt="s-",
            color=ORANGE,
            capsize=2,
            label="held out, ± one standard error",
        )
    if 0 < 30 * errors.min() < errors.max():
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    axes.set_title("Error at each size", fontsize="medium")
    axes.legend(frameon=True, framealpha=1, edgecolor="white")
