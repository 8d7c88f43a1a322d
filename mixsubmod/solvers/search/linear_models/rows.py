"""The rows' losses in compiled form. `model/losses` defines them, and scores every point that is reported."""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.losses.linear_model import LinearModel
from mixsubmod.runtime.compiled import subroutine

LOGISTIC = 0
POISSON = 1
HUBER = 2
_FAMILIES = {"logistic": LOGISTIC, "poisson": POISSON, "huber": HUBER}

# Odds below exp(-64) count as that, which is far below rounding. Six squarings bring 64 down to 1, where both
# series reach full precision in this many terms.
_FARTHEST = 64.0
_SQUARINGS = 6
_SERIES_TERMS = 18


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


@subroutine(sums=True, inline=True)
def _decay(size: float) -> float:
    """exp(-size) for size >= 0, as a power of Taylor's series. Unlike the library's, this vectorises."""
    small = -min(size, _FARTHEST) * (1.0 / 2**_SQUARINGS)
    power = 1.0
    for k in range(_SERIES_TERMS, 0, -1):
        power = 1.0 + power * small * (1.0 / k)
    for _ in range(_SQUARINGS):
        power *= power
    return power


@subroutine(sums=True, inline=True)
def _log_of_one_plus(odds: float) -> float:
    """log(1 + odds) for odds from 0 to 1, by the series of 2 atanh(odds / (2 + odds))."""
    ratio = odds / (2.0 + odds)
    total = 0.0
    for k in range(_SERIES_TERMS - 1, -1, -1):
        total = 1.0 / (2 * k + 1) + total * (ratio * ratio)
    return 2.0 * ratio * total


@subroutine(inline=True)
def logistic_terms(predictor: float, target: float) -> RowTerms:
    sign = 1.0 - 2.0 * target
    odds = _decay(abs(predictor))
    likelier = 1.0 / (1.0 + odds)
    other_class = likelier if sign * predictor > 0 else odds * likelier
    loss = max(sign * predictor, 0.0) + _log_of_one_plus(odds)
    return RowTerms(loss, sign * other_class, odds * likelier * likelier)


@subroutine
def evaluate_rows(
    rows: Rows,
    predictor: np.ndarray,
    shift: float,
    losses: np.ndarray,
    slopes: np.ndarray,
    curvatures: np.ndarray,
) -> None:
    """Each row's terms at predictor + shift, before its weight. The logistic loop is apart, to vectorise."""
    if rows.family == LOGISTIC:
        for i in range(len(rows.targets)):
            row = logistic_terms(predictor[i] + shift, rows.targets[i])
            losses[i] = row.loss
            slopes[i] = row.slope
            curvatures[i] = row.curvature
    else:
        for i in range(len(rows.targets)):
            row = row_terms(
                rows.family, predictor[i] + shift, rows.targets[i], rows.log_targets[i], rows.delta
            )
            losses[i] = row.loss
            slopes[i] = row.slope
            curvatures[i] = row.curvature


@subroutine
def row_terms(family: int, predictor: float, target: float, log_target: float, delta: float) -> RowTerms:
    if family == LOGISTIC:
        return logistic_terms(predictor, target)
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
