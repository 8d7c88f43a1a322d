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


def warn_of_rare_levels(candidates: Candidates, equation: Equation) -> None:
    data = candidates.data
    for term in equation.chosen:
        levels = term.predictor.levels
        if levels is None:
            continue
        positions = term.predictor.values(candidates.readings).astype(int)
        counts = np.bincount(positions, data.weights if data.repeats else None, minlength=len(levels))
        rare = [level for level, count in zip(levels, counts, strict=True) if count < _FEW_ROWS]
        if not rare:
            continue
        base = int(np.abs(term.effects).argmin())
        doubt = "that level's coefficient is" if len(rare) == 1 else "those levels' coefficients are"
        if counts[base] < _FEW_ROWS:
            rows = counted(int(counts[base]), "row")
            doubt = f"all its coefficients, which are measured from {quoted(levels[base])} ({rows}), are"
        warn(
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
