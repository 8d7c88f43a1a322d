"""Estimate how demand responds to prices: elasticities, their intervals and evidence, and the curve."""

from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.pricing.pooled.cross import cross_terms
from mixsubmod.applications.pricing.pooled.curve import LEAST_SHAPE, Curve
from mixsubmod.applications.pricing.pooled.forecast import fit_forecast
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import Z95, LevelFit, filtered, regress
from mixsubmod.applications.pricing.pooled.pooling import Pooled, pool
from mixsubmod.applications.pricing.pooled.seasons import with_seasons

SHAPES = np.linspace(LEAST_SHAPE, 1, 5)
_PRIOR = np.array([0.4, 0.1, 0.1, 0.1, 0.2, 0.1])  # of each shape, and last of a line with a fixed slope
_LEAST_MOVE = 0.01  # of the log price; less is rounding
_FORM_ERROR = 0.02  # relative: however little the noise, true demand is none of these forms exactly
_MOST_SCALE = 2.5


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    elasticity: Pooled  # at the mean price and the mean level
    evidence: np.ndarray
    curve: Curve  # at the mean level; flat for the products without evidence
    scale_today: np.ndarray  # today's elasticity over that at the mean level
    cross_error: np.ndarray  # the change in `curve.cross` for one standard error of each term, by axis 1
    shape_weights: np.ndarray  # the posterior probabilities of SHAPES

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        mean, error, _ = self.elasticity
        return mean - Z95 * error, mean + Z95 * error

    @property
    def curve_today(self) -> Curve:
        return replace(self.curve, elasticity=self.scale_today * self.curve.elasticity)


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

    def with_estimates(curve: Curve) -> tuple[Curve, Pooled, np.ndarray, np.ndarray]:
        pooled, evidence = _pooled(fit)
        pairs = terms.weights * np.outer(evidence, evidence)[:, None]
        cross, errors = (part[..., None] * pairs for part in terms.elasticities(fit))
        elasticity = np.where(evidence, pooled.mean, 0.0)
        return replace(curve, elasticity=elasticity, cross=cross.sum(axis=1)), pooled, evidence, errors

    flat = Curve(
        mean_price=history.mean_price, elasticity=np.zeros(n), shape=LEAST_SHAPE, cross=np.zeros((n, n))
    )
    curve, pooled, evidence, cross_error = with_estimates(flat)
    weights, scales = _PRIOR, np.ones((len(weeks) + 1, n))
    # The curve's bend depends on the elasticity, so the two are fitted in turn.
    for _ in range(3 if evidence.any() else 0):
        if_fixed = _scales_under_fixed_slope(history, curve)
        weights = _posterior(history, curve, if_fixed[:-1], fit)
        curve, scales = replace(curve, shape=float(weights @ [*SHAPES, 1])), if_fixed ** weights[-1]
        weekly = replace(curve, elasticity=scales[:-1] * curve.elasticity)
        fit = regress(y - weekly.log_own(history.prices) + curve.elasticity * x, columns, seen, weeks)
        curve, pooled, evidence, cross_error = with_estimates(curve)
    return Response(
        elasticity=pooled,
        evidence=evidence,
        curve=curve,
        scale_today=scales[-1],
        cross_error=cross_error,
        shape_weights=np.r_[weights[:-2], weights[-2:].sum()],
    )


def _pooled(fit: LevelFit) -> tuple[Pooled, np.ndarray]:
    """Evidence needs both intervals below zero: that from the product's own weeks, and the pooled one."""
    own, variances = fit.estimate(0)
    pooled = pool(own, variances, scale=1.0)
    pooled = pooled._replace(error=np.hypot(pooled.error, _FORM_ERROR * pooled.mean))
    return pooled, (own + Z95 * np.sqrt(variances) < 0) & (pooled.mean + Z95 * pooled.error < 0)


def _scales_under_fixed_slope(history: History, curve: Curve) -> np.ndarray:
    """If a price rise costs as many units in every season, the elasticity is inverse to the level.

    The mean level over the level, for each week and last for today.
    """
    forecast = fit_forecast(history, curve)
    expected = np.vstack([forecast.within() / history.coverage[:, None], forecast.today()])
    levels = expected / np.exp(curve.log_demand(np.vstack([history.prices, history.present_price]))) + 1e-12
    return np.clip(levels.mean(axis=0) / levels, 1 / _MOST_SCALE, _MOST_SCALE)


def _posterior(history: History, curve: Curve, scales: np.ndarray, fit: LevelFit) -> np.ndarray:
    """One form for the shop, from what each leaves unexplained with the other coefficients refitted."""
    forms = [replace(curve, shape=shape) for shape in SHAPES]
    forms.append(replace(curve, shape=1.0, elasticity=scales * curve.elasticity))
    left = np.dstack([history.log_rates - form.log_own(history.prices) for form in forms])
    left = filtered(left, history.sold, history.weeks, fit.drift[:, None])[0][:, 0]
    left -= fit.columns @ (np.linalg.pinv(fit.columns, rcond=1e-8) @ left)
    deviance = fit.freedom @ np.log((left**2).sum(axis=1) + 1e-9)
    weights = _PRIOR * np.exp((deviance.min() - deviance) / 2)
    return weights / weights.sum()
