"""Advice on how to pose the problem better. Each hint is one line, and names the argument to pass."""

from dataclasses import replace

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.data import Data, are_whole
from mixsubmod.applications.selection.design import design_of
from mixsubmod.applications.selection.equation import Equation
from mixsubmod.applications.selection.families import LOGISTIC, POISSON
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.refit import refit
from mixsubmod.applications.selection.rows import MANY_ROWS
from mixsubmod.applications.signals import rounded
from mixsubmod.files.options import counted, quoted

_SMALL_COUNT = 10  # whole numbers that stay above it are more likely prices or measurements
_SKEWED = 0.3  # the skewness of Poisson counts with a mean of 10; ratings have less
_FAR_BETTER = 1.2  # the ratio of two residual variances that is worth a second run
_CLEAR_EVIDENCE = 10.0  # twice a log-likelihood ratio that chance gives less than once in 500 times
_WIDE_RANGE = 10  # over a smaller ratio of largest to smallest, a logarithm is nearly a straight line
_MOST_COLUMNS = 30  # whose logarithms are tried, the most skewed first
_OVERDISPERSED = 1.5  # from here on, chance alone buys a useless column several times as often
_LEAST_SHRINKAGE = 0.1  # a weaker ridge does little for the bounds
_RIDGE_GROWTH = 3  # for a ridge that already halves the coefficients


def loss_hint(candidates: Candidates, model: Model) -> str | None:
    """For a numeric target that got least squares by default."""
    variable = candidates.target.variable
    target = candidates.data.target
    if variable.logged:
        return None
    name = quoted(variable.name)
    if np.isin(target, (0, 1)).all():
        return f"{name} is 0 or 1: `loss='logistic'` would predict probabilities, and give odds ratios."
    if are_whole(target) and 0 <= target.min() <= _SMALL_COUNT and _skewness(target) > _SKEWED:
        return f"{name} looks like a count: `loss='poisson'` would give rate ratios, and no negative counts."
    if target.min() > 0 and _skewness(target) > 0 and _logged_target_fits_better(candidates.data, model):
        return f"{name} is skewed, and its logarithm would fit far better: try `log={variable.name!r}`."
    return None


def logarithm_hint(candidates: Candidates, model: Model) -> str | None:
    """The column whose logarithm, put in its place, would lower the residual sum of squares the most."""
    data = candidates.data
    support = model.fit.result.support
    skewed = _skewed_positive_columns(candidates)
    if not skewed:
        return None
    features = np.column_stack([data.features[:, support], np.log(data.features[:, list(skewed)])])
    design = design_of(replace(data, features=features))
    present = refit(design, np.arange(len(support))).deviance
    squares = {}
    for place, (column, name) in enumerate(skewed.items(), start=len(support)):
        squares[name] = refit(design, np.append(np.flatnonzero(support != column), place)).deviance
    best = min(squares, key=squares.__getitem__)
    if not _is_far_better(squares[best], present, model):
        return None
    explained = design.explained(squares[best])
    return (
        f"The logarithm of {quoted(best)} would raise R-squared to about {explained:.2f}: try `log={best!r}`."
    )


def dispersion_hint(model: Model, dispersion: float) -> str | None:
    """The BIC trusts the Poisson variance, and takes a larger one for the work of columns."""
    objective = model.fit.objective
    if not objective.per_level or dispersion < _OVERDISPERSED:
        return None
    return (
        f"The variance is {dispersion:.3g} times that of Poisson counts, so the BIC may keep useless "
        f"columns: `penalty={rounded(dispersion * objective.penalty):g}` allows for that."
    )


def lost_rows_hint(candidates: Candidates, equation: Equation) -> str | None:
    """Where the gaps of a column that the model does without have cost many rows."""
    needed = {candidates.target.variable.column, *(variable.column for variable in equation.variables)}
    offered = [variable.column for variable in candidates.readings.observed]
    lost = {column: candidates.rows_lost_to.get(column, 0) for column in offered if column not in needed}
    worst = max(lost, key=lost.__getitem__, default=None)
    if worst is None or lost[worst] <= MANY_ROWS * len(candidates.used):
        return None
    return (
        f"{quoted(worst.name)} was not chosen, but its gaps cost {counted(lost[worst], 'row')}: "
        f"`missing='fill'` or `ignore={worst.name!r}` would keep them."
    )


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


def _skewness(values: np.ndarray) -> float:
    centred = values - values.mean()
    centred /= np.abs(centred).max()  # or the cubes could overflow
    return float(np.mean(centred**3) / np.mean(centred**2) ** (3 / 2))


def _logged_target_fits_better(data: Data, model: Model) -> bool:
    """Box and Cox's comparison on the chosen columns: times the geometric mean, logarithms have its units."""
    support = model.fit.result.support
    logs = np.log(data.target)
    geometric_mean = np.exp(np.average(logs, weights=data.weights))
    design = design_of(replace(data, features=data.features[:, support], target=geometric_mean * logs))
    return _is_far_better(refit(design, np.arange(len(support))).deviance, model.fit.deviance, model)


def _skewed_positive_columns(candidates: Candidates) -> dict[int, str]:
    """Their names, by their place in the data."""
    features = candidates.data.features
    names = {}
    for predictor, span in zip(candidates.predictors, candidates.spans, strict=True):
        if predictor.is_plain and predictor.levels is None and not predictor.factors[0].logged:
            values = features[:, span[0]]
            if 0 < _WIDE_RANGE * values.min() < values.max():
                names[span[0]] = predictor.name
    most_skewed = sorted(names, key=lambda column: -_skewness(features[:, column]))[:_MOST_COLUMNS]
    return {column: names[column] for column in most_skewed}


def _is_far_better(squares: float, present: float, model: Model) -> bool:
    """A present fit that is exact cannot be bettered."""
    if present <= np.finfo(float).eps * model.design.total_squares:
        return False
    least_ratio = max(_FAR_BETTER, np.exp(_CLEAR_EVIDENCE / model.design.observations))
    return bool(least_ratio * squares < present)
