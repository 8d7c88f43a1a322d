"""Choose the other products' prices that help to forecast each product's sales."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import LevelFit, filtered, regress
from mixsubmod.applications.pricing.pooled.pooling import p_value, pool
from mixsubmod.applications.pricing.pooled.seasons import move_together, seasonal_parts

_MOST_PAIRS = 4  # for one product
_FALSE_ALARMS = 0.01  # the chance that a cross effect which is not there is significant, for a product
_LEAST_FREEDOM = 15


class CrossTerms(NamedTuple):
    """Product i's regressor k is `weights[i, k] @ log prices`."""

    weights: np.ndarray
    has_index: bool  # whether the first is a price index of all the other products

    def columns(self, log_prices: np.ndarray) -> np.ndarray:
        return np.tensordot(log_prices, self.weights, (1, 2))

    def elasticities(self, fit: LevelFit) -> tuple[np.ndarray, np.ndarray]:
        """From a fit whose last columns are these terms: the coefficient of each, and its standard error."""
        n, terms, _ = self.weights.shape
        values, errors = np.zeros((2, n, terms))
        for term in range(terms):
            estimates, variances = fit.estimate(term - terms)
            if term > 0 or not self.has_index:
                known = np.isfinite(variances)
                values[known, term], errors[known, term] = estimates[known], np.sqrt(variances[known])
            elif p_value(estimates, variances) < _FALSE_ALARMS:  # the pairs may have explained it away
                values[:, term], errors[:, term], _ = pool(estimates, variances, scale=0.5)
        return values, errors


def cross_terms(history: History, regressors: np.ndarray, fit: LevelFit) -> CrossTerms:
    """An index of the other prices, and single prices by forward selection.

    Each must be significant, allowing for the number tried. Fitted to the first two thirds of the weeks, it
    must also lower the one-week forecast errors of the last third.
    """
    log_prices = regressors[..., 0]
    weeks, n = log_prices.shape
    if n == 1 or not (testable := np.flatnonzero(fit.freedom >= _LEAST_FREEDOM)).size:
        return CrossTerms(np.zeros((n, 0, n)), False)
    everyone = np.broadcast_to(log_prices[:, None], (weeks, n, n))
    prices = filtered(everyone, history.sold, history.weeks, fit.drift[:, None])[0][:, 0]
    # Where prices move together, an index cannot be told from a season.
    index = None if move_together(log_prices) else _best_index(history, prices, fit, testable)
    if index is not None and not _outlasts_seasons(history, regressors, log_prices @ index.T):
        index = None

    pairs = np.zeros((n, _MOST_PAIRS, n))
    for product in testable:
        columns, y, others = fit.columns[product], fit.residuals[product], prices[product]
        if index is not None:
            columns = np.c_[columns, others @ index[product]]
        for slot in range(_MOST_PAIRS):
            best = _most_significant(columns, y, others, fit.freedom[product] - slot - 2)
            if best is None or _forecast_gain(columns, others[:, best], y) <= 0:
                break
            pairs[product, slot, best], columns = 1.0, np.c_[columns, others[:, best]]
    pairs = pairs[:, pairs.any(axis=(0, 2))]
    return CrossTerms(pairs, False) if index is None else CrossTerms(np.hstack([index[:, None], pairs]), True)


def _best_index(
    history: History, prices: np.ndarray, fit: LevelFit, testable: np.ndarray
) -> np.ndarray | None:
    """The weights, equal or by revenue, that forecast the shop's sales best, if either helps."""
    revenue = np.nansum(history.quantities * history.prices, axis=0) + 1e-12
    best, most = None, 0.0
    for sizes in (np.ones(len(revenue)), revenue):
        weights = sizes * (1 - np.eye(len(sizes)))
        weights /= weights.sum(axis=1, keepdims=True)
        gain = sum(_forecast_gain(fit.columns[i], prices[i] @ weights[i], fit.residuals[i]) for i in testable)
        if gain > most:
            best, most = weights, gain
    return best


def _outlasts_seasons(history: History, regressors: np.ndarray, index: np.ndarray) -> bool:
    """Whether demand follows the index even in the moves that no season could have made."""
    columns = np.dstack([index, regressors, *seasonal_parts(index, history.weeks)])
    return (
        p_value(*regress(history.log_rates, columns, history.sold, history.weeks).estimate(0)) < _FALSE_ALARMS
    )


def _most_significant(columns: np.ndarray, y: np.ndarray, others: np.ndarray, freedom: float) -> int | None:
    both = np.c_[y, others]
    left = both - columns @ (np.linalg.pinv(columns, rcond=1e-8) @ both)
    y, fresh = left[:, 0], left[:, 1:]
    sizes = (fresh**2).sum(axis=0)
    # A price that the columns nearly hold already, as they do the product's own, has nothing to add.
    usable = sizes > 0.05 * (others**2).sum(axis=0) + 1e-8
    explained = np.where(usable, (y @ fresh) ** 2 / np.maximum(sizes, 1e-8), 0.0)
    best = int(explained.argmax())
    needed = stdtrit(freedom, _FALSE_ALARMS / 2 / (len(sizes) - 1)) ** 2
    return best if explained[best] * freedom > needed * (y @ y - explained[best]) + 1e-9 else None


def _forecast_gain(columns: np.ndarray, added: np.ndarray, y: np.ndarray) -> float:
    """The log of the last third's squared error without the added column over that with it."""
    split = int(np.quantile(np.flatnonzero(columns.any(axis=1)), 2 / 3))
    errors = []
    for x in (columns, np.c_[columns, added]):
        coefficients = np.linalg.lstsq(x[:split], y[:split], rcond=1e-8)[0]
        errors.append(((y[split:] - x[split:] @ coefficients) ** 2).sum() + 1e-12)
    return float(np.log(errors[0] / errors[1]))
