"""Reasons to doubt a model that is optimal for the problem as it was posed. Each is a warning."""

from dataclasses import replace

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.defaults import defaults_for
from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.equation import Equation, Term
from mixsubmod.applications.selection.families import LOGISTIC
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.row_groups import likely_group
from mixsubmod.applications.selection.search import Fit
from mixsubmod.applications.selection.variables import looks_like_code
from mixsubmod.files.options import counted, listed, quoted, warn

_FEW_ROWS = 5  # the effect of a level with fewer rows is uncertain by half the noise, or more
_CANCELLING = 1e4  # ‖x‖² over the total sum of squares, where terms a hundred times the target cancel
_MUCH_LOWER = 5  # times; small counts of repeats stay below it, and a survey's weights lie far above
_MOST_LEVELS_SHOWN = 5
_MOST_WARNINGS = 2  # of one kind; more would push the answer off the screen


def warn_of_rare_levels(candidates: Candidates, equation: Equation) -> None:
    """The first few such categories get a warning each, and the others share one."""
    categories = [term for term in equation.chosen if term.predictor.levels is not None]
    counts = {term: _rows_of_each_level(candidates, term) for term in categories}
    doubtful = [term for term in categories if min(counts[term].values()) < _FEW_ROWS]
    for term in doubtful[:_MOST_WARNINGS]:
        warn(_rare_level_doubt(term, counts[term]))
    if others := [term.name for term in doubtful[_MOST_WARNINGS:]]:
        warn(f"There are also levels with fewer than {_FEW_ROWS} rows in {listed(others)}.")


def _rows_of_each_level(candidates: Candidates, term: Term) -> dict[str, int]:
    data = candidates.data
    levels = term.predictor.levels or []
    positions = term.predictor.values(candidates.readings).astype(int)
    counts = np.bincount(positions, data.weights if data.repeats else None, minlength=len(levels))
    return dict(zip(levels, map(int, counts), strict=True))


def _rare_level_doubt(term: Term, counts: dict[str, int]) -> str:
    rare = [level for level, count in counts.items() if count < _FEW_ROWS]
    base = list(counts)[int(np.abs(term.effects).argmin())]
    if base in rare:
        rows = counted(counts[base], "row")
        doubt = f"all its coefficients, which are measured from {quoted(base)} ({rows}), are"
    elif len(rare) == 1:
        doubt = "that level's coefficient is"
    else:
        doubt = "those levels' coefficients are"
    return (
        f"{quoted(term.name)} has fewer than {_FEW_ROWS} rows of {listed(rare, _MOST_LEVELS_SHOWN)}, "
        f"so {doubt} uncertain. Consider merging rare levels."
    )


def warn_of_codes(equation: Equation) -> None:
    for variable in equation.variables:
        if looks_like_code(variable):
            warn(
                f"{quoted(variable.name)} was chosen as a number, but is named like a code. If its order "
                f"means nothing, make it text, or pass `ignore={variable.name!r}`."
            )


def warn_of_chance_category(model: Model, term: Term, deviance_rise: float) -> None:
    """A category that gains less than twice the noise variance a level makes predictions worse."""
    width = term.predictor.width
    if width > 1 and deviance_rise < 2 * width * _useless_gain(model):
        warn(
            f"{quoted(term.name)} counts as one column, but its {width + 1} levels fit little better than "
            "chance would. Consider `ignore`, or the default charge, which counts the levels."
        )


def warn_of_missing_ridge(model: Model) -> None:
    if model.fit.separated:
        cause = "separate the classes" if model.family is LOGISTIC else "separate rows that hold only zeros"
        warn(
            f"The chosen columns {cause}, so no finite coefficients are best, and these mean little. "
            f"Pass `ridge={_default_ridge(model.design):g}`."
        )
    elif is_overfitted(model.design, model.fit):
        warn(
            "With so few rows these columns fit noise, and their coefficients mean little. "
            f"Ask for fewer, or pass `ridge={_default_ridge(model.design):g}`."
        )


def warn_of_row_groups(candidates: Candidates, model: Model) -> None:
    if column := likely_group(candidates, model.fit):
        warn(
            f"Rows with the same {quoted(column.name)} are much alike, and fall on both sides of a fold. If "
            f"new rows will come from other such groups, the held-out score is too good: "
            f"pass `cv_group={column.name!r}`."
        )


def warn_of_repeats(data: Data, model: Model) -> None:
    """Whole-number weights count as repeated rows, but a survey's weights are whole numbers too."""
    rows = int(np.count_nonzero(data.weights))
    if not data.repeats or not model.fit.objective.per_level or model.design.observations == rows:
        return
    used = model.fit.objective.penalty
    otherwise = defaults_for(replace(model.design, observations=rows)).penalty
    if otherwise > _MUCH_LOWER * used:
        warn(
            f"The weights are whole numbers, and count as repeats: {model.design.observations:,.0f} rows and "
            f"not {rows:,}. That lowers the default charge from {otherwise:g} to {used:g}. If they are a "
            f"survey's weights, divide them by their mean, or pass `penalty={otherwise:g}`."
        )


def is_overfitted(design: Design, fit: Fit) -> bool:
    """Whether, with no ridge, a wide table's model has too many columns, or terms that cancel."""
    if not design.is_wide or fit.objective.ridge:
        return False
    x = fit.coefficients * design.lengths
    cancels = design.family.measures_noise and x @ x > _CANCELLING * design.total_squares
    return bool(np.count_nonzero(x) > design.most_columns or cancels)


def _useless_gain(model: Model) -> float:
    """What a useless column takes off the deviance, on average."""
    design = model.design
    if not model.family.measures_noise:
        return design.total_weight / design.observations
    freedom = design.observations - len(model.fit.result.support) - design.intercept
    return model.fit.deviance / max(freedom, 1)


def _default_ridge(design: Design) -> float:
    defaults = defaults_for(design)
    return defaults.ridge or defaults.fallback_ridge
