"""Advice on how to pose the problem better. Each hint is one line, and names the argument to pass."""

import numpy as np

from mixsubmod.applications.selection import transforms
from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.data import are_whole
from mixsubmod.applications.selection.equation import Equation
from mixsubmod.applications.selection.families import LOGISTIC, POISSON, SQUARED
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.noise import robust_spread
from mixsubmod.applications.selection.rows import MANY_ROWS
from mixsubmod.applications.signals import rounded
from mixsubmod.files.options import counted, quoted

_SMALL_COUNT = 10  # whole numbers that stay above it are more likely prices or measurements
_SKEWED = 0.3  # the skewness of Poisson counts with a mean of 10; ratings have less
_HEAVY_TAILS = 2.0  # the errors' root mean square over their robust spread; it is 1 for normal errors
_LEAST_ROWS_FOR_TAILS = 30  # with fewer, the robust spread is too often low by chance
_OVERDISPERSED = 1.5  # from here on, chance alone buys a useless column several times as often
_WILD = -0.1  # an R-squared below what predicting the median of a skewed target gives
_LEAST_SHRINKAGE = 0.1  # a weaker ridge does little for the bounds
_RIDGE_GROWTH = 3  # for a ridge that already halves the coefficients


def hints_for(
    candidates: Candidates, model: Model, equation: Equation, scores: dict[str, float], loss_given: bool
) -> list[str]:
    found = [
        _lost_rows(candidates, equation),
        _separation(model),
        _no_skill(model),
        _wild_predictions(candidates, scores),
    ]
    if model.family is SQUARED:
        found.append(_better_form(candidates, model, loss_given))
    elif model.family is POISSON:
        found.append(_overdispersion(model, scores["dispersion"]))
    return [hint for hint in found if hint]


def ridge_for_a_proof(model: Model) -> float:
    """A ridge that would tighten the search's bounds much, and shrink the coefficients by a tenth or more."""
    unit = _curvature(model)
    shrinkage = model.fit.objective.ridge / unit
    if shrinkage >= 1:
        return _RIDGE_GROWTH * shrinkage * unit
    return float(np.clip(shrinkage / _LEAST_SHRINKAGE, _LEAST_SHRINKAGE, 1.0)) * unit


def _curvature(model: Model) -> float:
    """The ridge that halves the coefficient of a lone, weak column."""
    mean = model.design.target_mean
    if model.family is LOGISTIC:
        return mean * (1 - mean)
    return mean if model.family is POISSON else 1.0


def _better_form(candidates: Candidates, model: Model, loss_given: bool) -> str | None:
    """Only the first hint that applies, since following it changes what the later ones would gain."""
    tests = [_logged_target, _logged_columns, _squares]
    if not loss_given:
        tests = [_other_kind_of_target, *tests, _outliers]
    for test in tests:
        if hint := test(candidates, model):
            return hint
    return None


def _other_kind_of_target(candidates: Candidates, model: Model) -> str | None:
    variable = candidates.target.variable
    target = candidates.data.target
    if variable.logged:
        return None
    name = quoted(variable.name)
    if are_whole(target) and len(np.unique(target)) == 2:
        values = f"{target.min():g} or {target.max():g}"
        return f"{name} is {values}: `loss='logistic'` would predict probabilities, and give odds ratios."
    if are_whole(target) and 0 <= target.min() <= _SMALL_COUNT and transforms.skewness(target) > _SKEWED:
        return f"{name} looks like a count: `loss='poisson'` would give rate ratios, and no negative counts."
    return None


def _logged_target(candidates: Candidates, model: Model) -> str | None:
    variable = candidates.target.variable
    if variable.logged or not transforms.gains_from_logged_target(candidates.data, model):
        return None
    name = variable.name
    return f"{quoted(name)} is skewed, and its logarithm would fit far better: try `log={name!r}`."


def _logged_columns(candidates: Candidates, model: Model) -> str | None:
    gain = transforms.gain_from_logarithms(candidates, model)
    if gain is None:
        return None
    arguments = " ".join(f"`log={name!r}`" for name in gain.names)
    return f"Taking logarithms would raise R-squared to about {gain.r_squared:.2f}: try {arguments}."


def _squares(candidates: Candidates, model: Model) -> str | None:
    gain = transforms.gain_from_squares(candidates, model)
    if gain is None:
        return None
    return f"The fit is curved: `expand='squares'` would raise R-squared to about {gain.r_squared:.2f}."


def _outliers(candidates: Candidates, model: Model) -> str | None:
    data = candidates.data
    if len(data.target) < _LEAST_ROWS_FOR_TAILS or transforms.is_exact(model):
        return None
    errors = data.target - model.fit.linear(data.features)
    root_mean_square = np.sqrt(model.fit.deviance / model.design.total_weight)
    if not robust_spread(data.target, data) or root_mean_square < _HEAVY_TAILS * robust_spread(errors, data):
        return None
    return "A few rows hold most of the error: `loss='huber'` would keep them from steering the fit."


def _overdispersion(model: Model, dispersion: float) -> str | None:
    """The BIC trusts the Poisson variance, and takes a larger one for the work of columns."""
    objective = model.fit.objective
    if not objective.per_level or dispersion < _OVERDISPERSED:
        return None
    return (
        f"The variance is {dispersion:.3g} times that of Poisson counts, so the BIC may keep useless "
        f"columns: `penalty={rounded(dispersion * objective.penalty):g}` allows for that."
    )


def _lost_rows(candidates: Candidates, equation: Equation) -> str | None:
    """Where the gaps of a column that the model does without have cost many rows."""
    needed = {variable.column for variable in equation.variables}
    offered = [variable.column for variable in candidates.readings.observed]
    lost = {column: candidates.rows_lost_to.get(column, 0) for column in offered if column not in needed}
    worst = max(lost, key=lost.__getitem__, default=None)
    if worst is None or lost[worst] <= MANY_ROWS * len(candidates.used):
        return None
    return (
        f"{quoted(worst.name)} was not chosen, but its gaps cost {counted(lost[worst], 'row')}: "
        f"`missing='fill'` or `ignore={worst.name!r}` would keep them."
    )


def _wild_predictions(candidates: Candidates, scores: dict[str, float]) -> str | None:
    if scores.get("unlogged_r_squared", 0.0) >= _WILD:
        return None
    return (
        f"In its own units, {quoted(candidates.target.variable.column.name)} is predicted worse than by its "
        "mean: the exponential magnifies the columns' extreme values."
    )


def _separation(model: Model) -> str | None:
    if not model.has_ridge_against_separation:
        return None
    return (
        "The columns predict some rows perfectly (separation), so a ridge holds the coefficients finite. "
        "Check that no column is a result of the target."
    )


def _no_skill(model: Model) -> str | None:
    validation = model.validation
    if validation is None or not model.fit.size or validation.error < validation.null_error:
        return None
    return "On held-out rows the chosen columns predict no better than a constant: do not rely on them."
