"""Estimate how demand responds to prices: elasticities, their intervals and evidence, and the curve."""

from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.pricing.pooled.cross import CrossTerms, cross_terms
from mixsubmod.applications.pricing.pooled.curve import LEAST_SHAPE, Curve
from mixsubmod.applications.pricing.pooled.forecast import fit_forecast, price_effects
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import Z95, LevelFit, filtered_like, regress, unexplained
from mixsubmod.applications.pricing.pooled.pooling import Pooled, pool
from mixsubmod.applications.pricing.pooled.regressors import Regressors, chosen_regressors

SHAPES = np.linspace(LEAST_SHAPE, 1, 5)
_PRIOR = np.array([0.4, 0.1, 0.1, 0.1, 0.2, 0.1])  # of each shape, and last of a line with a fixed slope
_ROUNDS = 3  # of fitting the shape and the elasticities in turn
_LEAST_OTHER_PRICES = 0.15  # of the weeks, besides the two commonest prices: fewer may be misread
_FORM_ERROR = 0.02  # relative: however little the noise, true demand is none of these forms exactly
_MOST_SCALE = 2.5  # by which a season may multiply or divide the elasticity
_LAG_SPREAD = 0.5  # between products, of the elasticity to one earlier price
_TINY = 1e-9  # keeps a logarithm or a quotient finite


@dataclass(frozen=True, kw_only=True, eq=False)
class Response:
    """Elasticities are those at the mean price and the mean level."""

    immediate: Pooled  # within the week of a change
    lasting: Pooled  # once the weeks that follow have made up for what was bought early
    evidence: np.ndarray  # of an immediate response; without it, the curve is flat
    curve: Curve  # the lasting one
    rebound: np.ndarray  # products by lags: the elasticities to earlier prices
    cross_error: np.ndarray  # see `CrossEffects.errors`
    scale_today: np.ndarray  # today's elasticity over that at the mean level
    shape_weights: np.ndarray  # the posterior probabilities of SHAPES

    @property
    def has_lags(self) -> bool:
        return bool(self.rebound.any())

    @property
    def curve_today(self) -> Curve:
        """The curve for advice. Custom that a cut draws from other products is as passing as the rest of it.

        A rise of all prices alike must not raise any product's sales, which bounds the cross effects too.
        """
        elasticity = self.curve.elasticity
        immediate = np.where(self.evidence, self.immediate.mean, -1.0)
        cross = self.curve.cross * np.minimum(elasticity / immediate, 1.0)
        cross *= np.minimum(-elasticity / np.maximum(cross.sum(axis=1), _TINY), 1.0)[:, None]
        return replace(self.curve, elasticity=self.scale_today * elasticity, cross=cross)


def fit_response(history: History) -> Response:
    """Regress log demand on own and chosen other prices, a moving level, the calendar and the controls."""
    regressors = chosen_regressors(history)
    log_prices = regressors.columns[..., 0]
    terms = cross_terms(history, regressors)
    columns = np.dstack([regressors.columns, terms.columns(log_prices)])
    fit = regress(history, history.log_rates, columns) if terms.weights.size else regressors.fit
    constant = _response(history, fit, regressors, terms, LEAST_SHAPE)
    if not constant.evidence.any():
        return constant

    # The curve's bend depends on the elasticity, so the two are fitted in turn.
    response = constant
    for _ in range(_ROUNDS):
        under_fixed_slope = _scales_under_fixed_slope(history, response)
        weights = _posterior_of_forms(history, response.curve, under_fixed_slope[:-1], fit)
        shape_weights = weights[:-1].copy()
        shape_weights[-1] += weights[-1]  # both are lines
        if weights.argmax() == 0:  # nothing speaks against a constant elasticity, as with only two prices
            return replace(constant, shape_weights=shape_weights)
        shape = float(shape_weights @ SHAPES)
        scales = under_fixed_slope ** weights[-1]

        elasticity = response.curve.elasticity
        weekly = replace(response.curve, shape=shape, elasticity=scales[:-1] * elasticity)
        bend = weekly.log_own(history.prices) - elasticity * log_prices
        fit = regress(history, history.log_rates - bend, columns)
        response = _response(history, fit, regressors, terms, shape)
    return replace(response, scale_today=scales[-1], shape_weights=shape_weights)


def _response(
    history: History, fit: LevelFit, regressors: Regressors, terms: CrossTerms, shape: float
) -> Response:
    own = fit.estimate(0)
    lags = regressors.lags
    immediate = _elasticity(fit, [0])
    lasting = _elasticity(fit, [0, *lags]).with_shared_error(regressors.lag_error)
    evidence = (own.values + Z95 * np.sqrt(own.variances) < 0) & (immediate.high < 0)
    evidence &= np.isfinite(lasting.mean)
    # A higher price cannot sell more for good.
    elasticity = np.where(evidence, np.minimum(lasting.mean, 0.0), 0.0)
    cross = terms.effects(fit, linked=evidence)
    return Response(
        immediate=immediate,
        lasting=lasting,
        evidence=evidence,
        curve=Curve(mean_price=history.mean_price, elasticity=elasticity, shape=shape, cross=cross.values),
        rebound=np.where(evidence[:, None], _rebound(fit, lags, elasticity - immediate.mean), 0.0),
        cross_error=cross.errors,
        scale_today=np.ones(len(evidence)),
        shape_weights=np.eye(len(SHAPES))[0],
    )


def _elasticity(fit: LevelFit, columns: list[int]) -> Pooled:
    pooled = pool(fit.estimate(*columns), scale=1.0).with_shared_error(fit.shared_error(*columns))
    return pooled._replace(error=np.hypot(pooled.error, _FORM_ERROR * pooled.mean))


def _rebound(fit: LevelFit, lags: range, total: np.ndarray) -> np.ndarray:
    """The pooled coefficients of the earlier prices, shifted alike so that they add up to `total`."""
    if not lags:
        return np.zeros((len(total), 0))
    rebound = np.column_stack([np.nan_to_num(pool(fit.estimate(lag), _LAG_SPREAD).mean) for lag in lags])
    return rebound + (total - rebound.sum(axis=1))[:, None] / len(lags)


def _scales_under_fixed_slope(history: History, response: Response) -> np.ndarray:
    """If a price rise costs as many units in every season, the elasticity is inverse to the level.

    The mean level over the level, for each week and last for today.
    """
    curve = response.curve
    forecast = fit_forecast(history, curve, response.rebound)
    past = (
        forecast.within()
        / history.coverage[:, None]
        / np.exp(price_effects(history, curve, response.rebound))
    )
    today = forecast.today() / np.exp(curve.log_demand(history.present_price))
    levels = np.vstack([past, today]) + _TINY
    return np.clip(levels.mean(axis=0) / levels, 1 / _MOST_SCALE, _MOST_SCALE)


def _posterior_of_forms(history: History, curve: Curve, scales: np.ndarray, fit: LevelFit) -> np.ndarray:
    """One form for the shop, from what each leaves unexplained with the other coefficients refitted."""
    if _share_at_other_prices(history.prices[:, curve.elasticity != 0]) < _LEAST_OTHER_PRICES:
        return _PRIOR
    forms = [replace(curve, shape=shape) for shape in SHAPES]
    forms.append(replace(curve, shape=1.0, elasticity=scales * curve.elasticity))
    left = np.dstack([history.log_rates - form.log_own(history.prices) for form in forms])
    residuals = unexplained(fit.columns, filtered_like(fit, history, left))
    deviance = fit.freedom @ np.log((residuals**2).sum(axis=1) + _TINY)
    weights = _PRIOR * np.exp((deviance.min() - deviance) / 2)
    return weights / weights.sum()


def _share_at_other_prices(prices: np.ndarray) -> float:
    """Of the weeks, besides those at a product's two commonest prices. Every shape passes through two."""
    counts = [np.sort(np.unique(column, return_counts=True)[1]) for column in prices.T]
    return sum(int(weeks[:-2].sum()) for weeks in counts) / max(prices.size, 1)
