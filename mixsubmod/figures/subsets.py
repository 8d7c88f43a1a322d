"""The picture of `mixsubmod solve subset`: the best model of each size, and how the chosen one fits."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.families import LOGISTIC, POISSON, SQUARED
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.search import Fit
from mixsubmod.figures.answers.canvas import MOST_POINTS, saved_figure, shortened
from mixsubmod.figures.style import ACCENT_COLOUR, ANSWER_COLOUR, GREY

_MOST_NAMES = 30
_LONGEST_NAME = 30
_LOG_SCALE_RATIO = 30  # values that differ more would crowd at one end of a linear axis
_BINS = 10
_LEAST_BIN_ROWS = 10


def plot_selection(path: Path, title: str, candidates: Candidates, model: Model, fits: Sequence[Fit]) -> None:
    """The error at each size, the columns that each size uses, and the residuals or a calibration curve."""
    sizes = np.array([fit.objective.max_size for fit in fits])
    uses = np.array([[fit.coefficients[span].any() for fit in fits] for span in candidates.spans])
    order = _order_of_entry(uses, in_answer=uses[:, sizes.tolist().index(model.fit.size)])
    height = max(4.2, 1.6 + 0.2 * min(len(order), _MOST_NAMES))
    with saved_figure(path, title, width=14, height=height) as figure:
        errors, members, check = figure.subplots(1, 3)
        members.sharex(errors)
        for axes in (errors, members):
            axes.axvline(model.fit.size, color=GREY, linestyle="--", linewidth=1, label="chosen", zorder=0)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.set_xlabel("number of columns")
        _draw_errors(errors, sizes, fits, model)
        _draw_members(members, sizes, uses[order], [candidates.names[index] for index in order])
        if model.family is LOGISTIC:
            _draw_calibration(check, candidates, model)
        else:
            _draw_residuals(check, candidates, model)


def _order_of_entry(uses: np.ndarray, in_answer: np.ndarray) -> np.ndarray:
    """The predictors that some size uses: the answer's first, each by the least size that uses it."""
    order = np.lexsort((-uses.sum(axis=1), uses.argmax(axis=1), ~in_answer))
    return order[uses[order].any(axis=1)]


def _draw_errors(axes: Axes, sizes: np.ndarray, fits: Sequence[Fit], model: Model) -> None:
    unit = 2 if model.family is LOGISTIC else 1  # the log loss is half the mean deviance
    errors = np.array([fit.deviance for fit in fits]) / model.design.total_weight / unit
    unproven = np.array([not fit.proven for fit in fits])
    axes.plot(sizes, errors, "o-", color=ANSWER_COLOUR, label="best fit, on all rows")
    if unproven.any():
        axes.plot(
            sizes[unproven], errors[unproven], "o", color=ANSWER_COLOUR, mfc="white", label="not proven best"
        )
    if validation := model.validation:
        folds = validation.fold_errors / unit
        axes.errorbar(
            [model.fit.size if size is None else size for size in validation.sizes],
            validation.errors / unit,
            folds.std(axis=1, ddof=1) / np.sqrt(folds.shape[1]),
            fmt="s-",
            color=ACCENT_COLOUR,
            capsize=2,
            label="held out, ± one standard error",
        )
    if 0 < _LOG_SCALE_RATIO * errors.min() < errors.max():
        axes.set_yscale("log")
    else:
        axes.set_ylim(bottom=0)
    axes.set_ylabel({SQUARED: "mean squared error", LOGISTIC: "log loss"}.get(model.family, "mean deviance"))
    _finish(axes, "Error at each size")


def _draw_members(axes: Axes, sizes: np.ndarray, uses: np.ndarray, names: list[str]) -> None:
    shown = names[:_MOST_NAMES]
    rows, places = np.nonzero(uses[: len(shown)])
    axes.scatter(sizes[places], rows, marker="s", color=ANSWER_COLOUR)
    axes.set_yticks(range(len(shown)), [shortened(name, _LONGEST_NAME) for name in shown])
    axes.set_ylim(max(len(shown), 1) - 0.4, -0.6)
    hidden = f" ({len(shown)} of {len(names)})" if len(shown) < len(names) else ""
    axes.set_title(f"Columns of the best model of each size{hidden}", fontsize="medium")


def _draw_residuals(axes: Axes, candidates: Candidates, model: Model) -> None:
    """A bend in the means asks for squares, and a spread that widens asks for a logarithm."""
    data = candidates.data
    fitted = model.family.mean(model.fit.linear(data.features))
    residuals = data.target - fitted
    axes.set_ylabel("observed − fitted")
    if model.family is POISSON:
        residuals = residuals / np.sqrt(np.maximum(fitted, np.finfo(float).tiny))
        axes.set_ylabel("(observed − fitted) / √fitted")
        if 0 < _LOG_SCALE_RATIO * fitted.min() < fitted.max():
            axes.set_xscale("log")
    every = len(fitted) // MOST_POINTS + 1
    axes.axhline(0, color=GREY, linewidth=1)
    axes.scatter(fitted[::every], residuals[::every], s=9, color=ANSWER_COLOUR, alpha=0.4, linewidths=0)
    bins = _bins(fitted, data.weights)
    means = [_bin_means(values, bins, data.weights) for values in (fitted, residuals)]
    axes.plot(*means, "o-", color=ACCENT_COLOUR, markersize=4, label="mean of a group of rows")
    axes.set_xlabel(f"fitted {shortened(candidates.target.name, _LONGEST_NAME)}")
    _finish(axes, "Residuals of the chosen model")


def _draw_calibration(axes: Axes, candidates: Candidates, model: Model) -> None:
    data = candidates.data
    predicted = LOGISTIC.mean(model.fit.linear(data.features))
    bins = _bins(predicted, data.weights)
    expected = _bin_means(predicted, bins, data.weights)
    observed = _bin_means(data.target, bins, data.weights)
    counts = np.bincount(bins, data.weights if data.repeats else None)
    axes.axline((0, 0), slope=1, color=GREY, linewidth=1, label="perfect calibration")
    axes.errorbar(
        expected,
        observed,
        np.sqrt(expected * (1 - expected) / counts),
        fmt="o-",
        color=ANSWER_COLOUR,
        capsize=2,
        label="groups of rows,\n± one standard error",
    )
    top = 1.1 * max(expected.max(), observed.max())
    axes.set(xlim=(-top / 50, top), ylim=(-top / 50, top), xlabel="predicted probability")
    axes.set_ylabel(f"share with {shortened(candidates.target.name, _LONGEST_NAME)}")
    _finish(axes, "Calibration of the chosen model")


def _bins(fitted: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Each row's bin, from 0. Bins have about the same weight, and equal fitted values share one."""
    count = int(np.clip(len(fitted) // _LEAST_BIN_ROWS, 2, _BINS))
    edges = np.quantile(fitted, np.arange(1, count) / count, weights=weights, method="inverted_cdf")
    return np.unique(np.searchsorted(edges, fitted), return_inverse=True)[1]


def _bin_means(values: np.ndarray, bins: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.bincount(bins, weights * values) / np.bincount(bins, weights)


def _finish(axes: Axes, title: str) -> None:
    axes.set_title(title, fontsize="medium")
    axes.legend(frameon=True, framealpha=0.8, edgecolor="white")
