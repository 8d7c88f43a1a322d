"""What the fit would lose without each chosen column."""

from collections.abc import Sequence

import numpy as np

from mixsubmod.applications.selection.families import SQUARED
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.refit import refit
from mixsubmod.applications.selection.structure import Structure

_WORST_CONDITION = 1e6  # beyond it, the inverse of the Gram matrix has too few digits to stand in for refits


def deviance_rises(model: Model, structure: Structure, spans: Sequence[list[int]]) -> list[float]:
    """For each span of columns, the rise in the deviance when the model is refitted without it."""
    support = model.fit.result.support
    is_plain = model.family is SQUARED and not model.fit.objective.ridge and not structure.nonnegative.any()
    if is_plain and 0 < len(support) <= len(model.design.matrix):
        _, singular, directions = np.linalg.svd(model.design.matrix[:, support], full_matrices=False)
        if singular[0] < _WORST_CONDITION * singular[-1]:
            inverse_gram = (directions.T / singular**2) @ directions
            return [_rise_in_squares(model, inverse_gram, span) for span in spans]
    return [_rise_by_refit(model, structure, span) for span in spans]


def _rise_in_squares(model: Model, inverse_gram: np.ndarray, span: list[int]) -> float:
    """x' B⁻¹ x, where x and B are the span's parts of the coefficients and of the inverse Gram matrix."""
    support = model.fit.result.support
    places = np.flatnonzero(np.isin(support, span))
    x = (model.fit.coefficients * model.design.lengths)[support[places]]
    return float(x @ np.linalg.solve(inverse_gram[np.ix_(places, places)], x))


def _rise_by_refit(model: Model, structure: Structure, span: list[int]) -> float:
    others = np.setdiff1d(model.fit.result.support, span)
    start = model.fit.coefficients * model.design.lengths
    reduced = refit(model.design, others, model.fit.objective, structure.nonnegative, start)
    return max(reduced.deviance - model.fit.deviance, 0.0)
