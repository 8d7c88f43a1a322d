"""How well a model fits: on its own rows, on held-out rows, and on new ones."""

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.equation import Equation
from mixsubmod.applications.selection.families import LOGISTIC, POISSON, SQUARED, Family, Huber
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.validation import Validation


def training_scores(candidates: Candidates, model: Model, equation: Equation) -> dict[str, float]:
    data = candidates.data
    linear = model.fit.linear(data.features)
    if model.family is SQUARED:
        scores = {"residual_sum_of_squares": model.fit.deviance, "r_squared": model.explained}
    else:
        scores = {"deviance": model.fit.deviance, "deviance_explained": model.explained}

    if model.family is LOGISTIC:
        scores["log_loss"] = model.fit.deviance / 2 / model.design.total_weight
        scores["auc"] = auc(data.target, linear, data.weights)
    elif model.family is POISSON:
        scores["dispersion"] = _dispersion(candidates, model, linear)
    elif isinstance(model.family, Huber):
        scores["noise"] = model.family.noise
    if candidates.target.variable.logged:
        scores["unlogged_r_squared"] = r_squared(
            np.exp(data.target), equation.predictions(linear), data.weights
        )
        scores["smearing"] = equation.smearing
    return scores


def held_out_scores(validation: Validation, family: Family) -> dict[str, float]:
    name = "cv_r_squared" if family is SQUARED else "cv_deviance_explained"
    scores = {name: validation.explained(validation.error)}
    if family is LOGISTIC:
        linear = [validation.linear[position][fold] for fold, position in enumerate(validation.scored_at)]
        target = np.concatenate([test.target for test in validation.tests])
        weights = np.concatenate([test.weights for test in validation.tests])
        scores["cv_log_loss"] = validation.error / 2
        scores["cv_auc"] = auc(target, np.concatenate(linear), weights)
    return scores


def new_row_scores(equation: Equation, observed: np.ndarray, linear: np.ndarray) -> dict[str, float]:
    """Over the rows that have a prediction and a target. There are no scores if that target is constant."""
    known = ~np.isnan(observed + linear)
    observed = observed[known]
    linear = linear[known]
    if len(np.unique(observed)) < 2:
        return {}
    weights = np.ones(len(observed))
    if equation.target.family is LOGISTIC:
        log_loss = float(LOGISTIC.deviances(observed, linear).mean() / 2)
        return {"log_loss": log_loss, "auc": auc(observed, linear, weights)}
    return {"r_squared": r_squared(observed, equation.predictions(linear), weights)}


def r_squared(observed: np.ndarray, predicted: np.ndarray, weights: np.ndarray) -> float:
    centred = observed - np.average(observed, weights=weights)
    return float(1 - weights @ (observed - predicted) ** 2 / (weights @ centred**2))


def auc(events: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> float:
    """The chance that a row with the event scores above a row without it. A tie counts half."""
    ranks = np.unique(scores, return_inverse=True)[1]
    with_event = np.bincount(ranks, weights * events)
    without = np.bincount(ranks, weights * (1 - events))
    beaten = np.cumsum(without) - without / 2
    return float(with_event @ beaten / with_event.sum() / without.sum())


def _dispersion(candidates: Candidates, model: Model, linear: np.ndarray) -> float:
    """Pearson's estimate of the counts' variance over their mean, which is 1 for Poisson counts."""
    data = candidates.data
    expected = np.maximum(POISSON.mean(linear), np.finfo(float).tiny)
    mean_square = np.average((data.target - expected) ** 2 / expected, weights=data.weights)
    observations = model.design.observations
    freedom = max(observations - len(model.fit.result.support) - 1, 1)
    return float(mean_square * observations / freedom)
