"""Whether a logarithm or a square would make a least-squares model fit far better. Nothing here searches."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.design import Design, design_of
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.refit import refit

_FAR_BETTER = 1.2  # the ratio of two residual sums of squares that is worth a second run
_CLEAR_EVIDENCE = 10.0  # twice a log-likelihood ratio that one more column gives once in 600 times by chance
_WIDE_RANGE = 10  # over a smaller ratio of largest to smallest, a logarithm is nearly a straight line
_MOST_LOGARITHMS = 20  # that are tried, of the most skewed columns
_MOST_COEFFICIENTS = 200  # for a larger model, the trial fits would take longer than a hint is worth


class Gain(NamedTuple):
    """The columns to transform, and the R-squared that follows."""

    names: list[str]
    r_squared: float


def gains_from_logged_target(data: Data, model: Model) -> bool:
    """Box and Cox's comparison on the chosen columns: times the geometric mean, logarithms have its units."""
    if data.target.min() <= 0 or skewness(data.target) <= 0 or is_exact(model):
        return False
    logs = np.log(data.target)
    geometric_mean = np.exp(np.average(logs, weights=data.weights))
    design = _design_with(replace(data, target=geometric_mean * logs), model, np.zeros((len(logs), 0)))
    squares = _squares_on(design, list(range(len(design.lengths))))
    return _is_far_better(squares, model.fit.deviance, model)


def gain_from_logarithms(candidates: Candidates, model: Model) -> Gain | None:
    """Put logarithms in the place of columns, the best first, for as long as each fits far better."""
    features = candidates.data.features
    numeric = _plain_numbers(candidates)
    positive = [
        column
        for column, is_logged in numeric.items()
        if not is_logged and 0 < _WIDE_RANGE * features[:, column].min() < features[:, column].max()
    ]
    untried = sorted(positive, key=lambda column: -skewness(features[:, column]))[:_MOST_LOGARITHMS]
    if not untried or not _is_worth_trying(model):
        return None
    design = _design_with(candidates.data, model, np.log(features[:, untried]))
    # Where the design has each column of the data, as it is and as a logarithm.
    places = {int(column): place for place, column in enumerate(model.fit.result.support)}
    log_places = {column: place for place, column in enumerate(untried, start=len(places))}

    present = _squares_on(design, list(places.values()))
    names = []
    while untried:
        trials = {column: places | {column: log_places[column]} for column in untried}
        squares = {column: _squares_on(design, list(trial.values())) for column, trial in trials.items()}
        best = min(squares, key=squares.__getitem__)
        if not _is_far_better(squares[best], present, model):
            break
        places = trials[best]
        present = squares[best]
        untried.remove(best)
        names.append(candidates.name_of_column(best))
    return Gain(names, design.explained(present)) if names else None


def gain_from_squares(candidates: Candidates, model: Model) -> Gain | None:
    """Add the squares of the chosen numeric columns, unless squares were on offer already."""
    is_expanded = any(len(predictor.factors) > 1 for predictor in candidates.predictors)
    support = model.fit.result.support
    numeric = [column for column in _plain_numbers(candidates) if column in support]
    if is_expanded or not numeric or not _is_worth_trying(model):
        return None
    centred = candidates.data.features[:, numeric] - model.design.means[numeric]
    design = _design_with(candidates.data, model, (centred / model.design.lengths[numeric]) ** 2)
    present = _squares_on(design, list(range(len(support))))
    squares = _squares_on(design, list(range(len(design.lengths))))
    if not _is_far_better(squares, present, model, new_columns=len(numeric)):
        return None
    return Gain([candidates.name_of_column(column) for column in numeric], design.explained(squares))


def skewness(values: np.ndarray) -> float:
    centred = values - values.mean()
    centred /= np.abs(centred).max()  # or the cubes could overflow
    return float(np.mean(centred**3) / np.mean(centred**2) ** (3 / 2))


def is_exact(model: Model) -> bool:
    return bool(model.fit.deviance <= np.finfo(float).eps * model.design.total_squares)


def _is_worth_trying(model: Model) -> bool:
    return len(model.fit.result.support) <= _MOST_COEFFICIENTS and not is_exact(model)


def _plain_numbers(candidates: Candidates) -> dict[int, bool]:
    """The data's columns that are just a numeric variable, and whether each is logged already."""
    return {
        span[0]: predictor.factors[0].logged
        for predictor, span in zip(candidates.predictors, candidates.spans, strict=True)
        if predictor.is_plain and predictor.levels is None and np.ptp(candidates.data.features[:, span[0]])
    }


def _design_with(data: Data, model: Model, further: np.ndarray) -> Design:
    """The model's columns, and then the `further` ones."""
    chosen = data.features[:, model.fit.result.support]
    return design_of(replace(data, features=np.column_stack([chosen, further])))


def _squares_on(design: Design, columns: list[int]) -> float:
    return refit(design, np.array(columns, dtype=int)).deviance


def _is_far_better(squares: float, present: float, model: Model, new_columns: int = 1) -> bool:
    freedom = model.design.observations - len(model.fit.result.support) - new_columns
    if freedom < 2:
        return False
    # Each further column may have the BIC's charge by chance.
    evidence = _CLEAR_EVIDENCE + (new_columns - 1) * np.log(model.design.observations)
    return bool(squares < present * min(1 / _FAR_BETTER, np.exp(-evidence / freedom)))
