"""Estimate how demand responds to prices: elasticities, their intervals and evidence, and the curve."""

from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.pricing.pooled.cross import cross_terms
from mixsubmod.applications.pricing.pooled.curve import LEAST_SHAPE, Curve
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import Z95, LevelFit, filtered, regress
from mixsubmod.applications.pricing.pooled.pooling import Pooled, pool
from mixsubmod.applications.pricing.pooled.seasons import with_seasons

SHAPES = np.linspace(LEAST_SHAPE, 1, 5)
_SHAPE_PRIOR = np.array([0.4, 0.1, 0.1, 0.1, 0.3])
_LEAST_MOVE = 0.01  # of the log price; less is rounding


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    elasticity: Pooled  # at the mean price
    evidence: np.ndarray
    curve: Curve  # flat for the products without evidence
    cross_error: np.ndarray  # the change in `curve.cross` for one standard error of each term, by axis 1
    shape_weights: np.ndarray  # the posterior probabilities of SHAPES

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        mean, error, _ = self.elasticity
        return mean - Z95 * error, mean + Z95 * error


def fit_response(history: History) -> Response:
    """Regress log demand on log price, a moving level, the calendar, the controls and chosen other prices."""
    y, seen, weeks, n = history.log_rates, history.sold, history.weeks, len(history.products)
    x = np.log(history.prices / history.mean_price)
    x[:, np.ptp(x, axis=0) < _LEAST_MOVE] = 0.0
    columns, fit = with_seasons(history, x)
    terms = cross_terms(history, columns, fit)
    if terms.weights.size:
        columns = np.dstack([columns, terms.columns(x)])
        fit = regress(y, columns, seen, weeks)

    # The curve's bend depends on the elasticity, so the two are fitted in turn.
    curve = Curve(mean_price=history.mean_price, elasticity=np.zeros(n), shape=1.0, cross=np.zeros((n, n)))
    weights = _SHAPE_PRIOR
    for _ in range(3):
        pooled, evidence = _pooled(fit)
        curve = replace(curve, elasticity=np.where(evidence, pooled.mean, 0.0))
        if not evidence.any():
            break
        weights = _shape_weights(history, curve, fit)
        curve = replace(curve, shape=float(weights @ SHAPES))
        fit = regress(y - curve.log_own(history.prices) + curve.elasticity * x, columns, seen, weeks)

    pooled, evidence = _pooled(fit)
    pairs = terms.weights * np.outer(evidence, evidence)[:, None]
    values, errors = terms.elasticities(fit)
    cross, cross_error = (values[..., None] * pairs).sum(axis=1), errors[..., None] * pairs
    curve = replace(curve, elasticity=np.where(evidence, pooled.mean, 0.0), cross=cross)
    return Response(
        elasticity=pooled, evidence=evidence, curve=curve, cross_error=cross_error, shape_weights=weights
    )


def _pooled(fit: LevelFit) -> tuple[Pooled, np.ndarray]:
    """Evidence needs both intervals below zero: that from the product's own weeks, and the pooled one."""
    own, variances = fit.estimate(0)
    pooled = pool(own, variances, scale=1.0)
    return pooled, (own + Z95 * np.sqrt(variances) < 0) & (pooled.mean + Z95 * pooled.error < 0)


def _shape_weights(history: History, curve: Curve, fit: LevelFit) -> np.ndarray:
    """One shape for the shop, from what each leaves unexplained with the other coefficients refitted."""
    left = np.dstack([history.log_rates - replace(curve, shape=s).log_own(history.prices) for s in SHAPES])
    left = filtered(left, history.sold, history.weeks, fit.drift[:, None])[0][:, 0]
    left -= fit.columns @ (np.linalg.pinv(fit.columns, rcond=1e-8) @ left)
    deviance = fit.freedom @ np.log((left**2).sum(axis=1) + 1e-9)
    weights = _SHAPE_PRIOR * np.exp((deviance.min() - deviance) / 2)
    return weights / weights.sum()
