"""The rows' losses in compiled form. `model/losses` defines them, and scores every point that is reported."""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.losses.linear_model import LinearModel
from mixsubmod.runtime.subroutine import subroutine

LOGISTIC = 0
POISSON = 1
HUBER = 2
_FAMILIES = {"logistic": LOGISTIC, "poisson": POISSON, "huber": HUBER}


class Rows(NamedTuple):
    family: int
    delta: float  # of Huber's loss, and otherwise 1: the length over which a row's curvature changes
    targets: np.ndarray
    log_targets: np.ndarray  # for Poisson's loss, where they are positive
    weights: np.ndarray
    offsets: np.ndarray  # with the intercept of the model that has no columns


class RowTerms(NamedTuple):
    """A row's loss and its first two derivatives, before its weight."""

    loss: float
    slope: float
    curvature: float


class ConjugateTerms(NamedTuple):
    """What it costs to tilt a row's tangent. With the curvature w, take the slope θ + w·u in place of θ.

    For `least` <= u <= `most`, a line of that slope lies below the row's loss if it starts lower by

        w · (u²/2 - cubic · u³ + quartic · u⁴).
    """

    cubic: float
    quartic: float
    least: float
    most: float


def rows_of(loss: LinearModel, kept: np.ndarray | slice = slice(None)) -> Rows:
    targets = loss.target[kept].copy()
    return Rows(
        family=_FAMILIES[loss.family],
        delta=getattr(loss, "delta", 1.0),
        targets=targets,
        log_targets=np.log(np.where(targets > 0, targets, 1.0)),
        weights=loss.row_weights[kept].copy(),
        offsets=loss.predictor_at_zero[kept].copy(),
    )


@subroutine
def row_terms(family: int, predictor: float, target: float, log_target: float, delta: float) -> RowTerms:
    if family == LOGISTIC:
        sign = 1.0 - 2.0 * target
        odds = np.exp(-abs(predictor))
        likelier = 1.0 / (1.0 + odds)
        other_class = likelier if sign * predictor > 0 else odds * likelier
        loss = max(sign * predictor, 0.0) - np.log(likelier)
        return RowTerms(loss, sign * other_class, odds * likelier * likelier)
    if family == POISSON:
        if target == 0:
            mean = np.exp(predictor)
            return RowTerms(mean, mean, mean)
        excess = predictor - log_target
        growth = np.expm1(excess)
        return RowTerms(target * (growth - excess), target * growth, target * (1.0 + growth))
    residual = predictor - target
    slope = min(max(residual, -delta), delta)
    return RowTerms(slope * (residual - 0.5 * slope), slope, 1.0 if slope == residual else 0.0)


@subroutine
def conjugate_terms(family: int, terms: RowTerms, target: float, delta: float) -> ConjugateTerms:
    """The cubic is Taylor's, of the conjugate. The quartic is large enough to hold up to the limits."""
    if family == LOGISTIC:
        mean = target + terms.slope
        one_less_mean = (1.0 - target) - terms.slope
        cubic = (one_less_mean - mean) / 6.0
        quartic = (1.0 - 3.0 * terms.curvature) / 3.0
        return ConjugateTerms(cubic, quartic, -1.0 / abs(one_less_mean), 1.0 / abs(mean))
    if family == POISSON:
        return ConjugateTerms(1.0 / 6.0, 1.0 / 3.0, -1.0, np.inf)
    return ConjugateTerms(0.0, 0.0, -delta - terms.slope, delta - terms.slope)
