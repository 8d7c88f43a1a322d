"""Choose the other products' prices that help to forecast each product's sales."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import RIDGE, LevelFit, filtered_like, regress, unexplained
from mixsubmod.applications.pricing.pooled.pooling import p_value, pool
from mixsubmod.applications.pricing.pooled.regressors import Regressors
from mixsubmod.applications.pricing.pooled.seasons import has_second_year, move_together, seasonal_parts

_MOST_PAIRS = 4  # for one product
_FALSE_ALARMS = 0.01  # the chance that a cross effect which is not there is significant, for a product
_LEAST_FREEDOM = 15  # with fewer, a third of the weeks tests nothing
_FITTED_SHARE = 2 / 3  # of the weeks; the rest test the forecast
_LEAST_NEW = 0.05  # of a price's variance must be unexplained by the columns so far
_INDEX_SPREAD = 0.5  # between products, of the elasticity to the index
_TINY = 1e-9  # keeps exact data from dividing by zero


class CrossEffects(NamedTuple):
    values: np.ndarray  # [i, j] is the elasticity of demand i to price j
    errors: np.ndarray  # [i, k, j] is its change for one standard error of product i's term k


class CrossTerms(NamedTuple):
    """Product i's regressor k is `weights[i, k] @ log prices`."""

    weights: np.ndarray
    has_index: bool  # whether the first is a price index of all the other products

    def columns(self, log_prices: np.ndarray) -> np.ndarray:
        return np.tensordot(log_prices, self.weights, (1, 2))

    def effects(self, fit: LevelFit, linked: np.ndarray) -> CrossEffects:
        """Among the `linked` products, from a fit whose last columns are these terms."""
        products, terms, _ = self.weights.shape
        values = np.zeros((products, terms))
        errors = np.zeros((products, terms))
        for term in range(terms):
            estimate = fit.estimate(term - terms)
            if term > 0 or not self.has_index:
                known = np.isfinite(estimate.variances)
                values[known, term] = estimate.values[known]
                errors[known, term] = np.sqrt(estimate.variances[known])
            elif p_value(estimate) < _FALSE_ALARMS:  # the pairs may have explained the index away
                pooled = pool(estimate, scale=_INDEX_SPREAD)
                values[:, term] = pooled.mean
                errors[:, term] = pooled.error
        weights = self.weights * np.outer(linked, linked)[:, None]
        return CrossEffects((values[..., None] * weights).sum(axis=1), errors[..., None] * weights)


def cross_terms(history: History, regressors: Regressors) -> CrossTerms:
    """An index of the other prices, and single prices by forward selection.

    Each must be significant, allowing for the number tried. Fitted to the first two thirds of the weeks, it
    must also lower the one-week forecast errors of the last third.
    """
    fit = regressors.fit
    log_prices = regressors.columns[..., 0]
    weeks, products = log_prices.shape
    testable = np.flatnonzero(fit.freedom >= _LEAST_FREEDOM)
    if products == 1 or not testable.size:
        return CrossTerms(np.zeros((products, 0, products)), has_index=False)
    prices = filtered_like(fit, history, np.broadcast_to(log_prices[:, None], (weeks, products, products)))
    # An index cannot be told from a season if prices move together, or if that season came only once.
    is_confounded = move_together(log_prices) or (regressors.has_season and not has_second_year(history))
    index = None if is_confounded else _best_index(history, prices, fit, testable)
    if index is not None and not _outlasts_seasons(history, regressors.columns, log_prices @ index.T):
        index = None

    pairs = np.zeros((products, _MOST_PAIRS, products))
    for product in testable:
        columns = fit.columns[product]
        if index is not None:
            columns = np.c_[columns, prices[product] @ index[product]]
        partners = _partners(columns, fit.residuals[product], prices[product], fit.freedom[product])
        for slot, partner in enumerate(partners):
            pairs[product, slot, partner] = 1.0
    pairs = pairs[:, pairs.any(axis=(0, 2))]
    if index is None:
        return CrossTerms(pairs, has_index=False)
    return CrossTerms(np.hstack([index[:, None], pairs]), has_index=True)


def _best_index(
    history: History, prices: np.ndarray, fit: LevelFit, testable: np.ndarray
) -> np.ndarray | None:
    """The weights, equal or by revenue, that forecast the shop's sales best, if either helps."""
    revenue = np.nansum(history.quantities * history.prices, axis=0) + _TINY
    best = None
    best_gain = 0.0
    for sizes in (np.ones(len(revenue)), revenue):
        weights = sizes * (1 - np.eye(len(sizes)))
        weights /= weights.sum(axis=1, keepdims=True)
        gain = sum(_forecast_gain(fit.columns[i], prices[i] @ weights[i], fit.residuals[i]) for i in testable)
        if gain > best_gain:
            best = weights
            best_gain = gain
    return best


def _outlasts_seasons(history: History, columns: np.ndarray, index: np.ndarray) -> bool:
    """Whether demand follows the index even in the moves that no season could have made."""
    fit = regress(history, history.log_rates, np.dstack([index, columns, *seasonal_parts(history, index)]))
    return p_value(fit.estimate(0)) < _FALSE_ALARMS


def _partners(columns: np.ndarray, target: np.ndarray, prices: np.ndarray, freedom: float) -> list[int]:
    """Forward selection among the `prices`, for one product."""
    partners: list[int] = []
    while len(partners) < _MOST_PAIRS:
        best = _most_significant(columns, target, prices, freedom - len(partners) - 2)
        if best is None or _forecast_gain(columns, prices[:, best], target) <= 0:
            break
        partners.append(best)
        columns = np.c_[columns, prices[:, best]]
    return partners


def _most_significant(
    columns: np.ndarray, target: np.ndarray, prices: np.ndarray, freedom: float
) -> int | None:
    left = unexplained(columns, np.c_[target, prices])
    residuals = left[:, 0]
    new_parts = left[:, 1:]
    sizes = (new_parts**2).sum(axis=0)
    # A price that the columns nearly hold already, as they do the product's own, has nothing to add.
    usable = sizes > _LEAST_NEW * (prices**2).sum(axis=0) + RIDGE
    explained = np.where(usable, (residuals @ new_parts) ** 2 / np.maximum(sizes, RIDGE), 0.0)
    best = int(explained.argmax())
    critical_value = stdtrit(freedom, _FALSE_ALARMS / 2 / (len(sizes) - 1)) ** 2
    remaining = residuals @ residuals - explained[best]
    return best if explained[best] * freedom > critical_value * remaining + _TINY else None


def _forecast_gain(columns: np.ndarray, added: np.ndarray, target: np.ndarray) -> float:
    """The log of the last third's squared error without the added column over that with it."""
    split = int(np.quantile(np.flatnonzero(columns.any(axis=1)), _FITTED_SHARE))

    def squared_error(design: np.ndarray) -> float:
        coefficients = np.linalg.lstsq(design[:split], target[:split], rcond=RIDGE)[0]
        return ((target[split:] - design[split:] @ coefficients) ** 2).sum() + _TINY

    return float(np.log(squared_error(columns) / squared_error(np.c_[columns, added])))
