"""Estimate the demand of the weeks that sold out: a censored (Tobit) regression, fitted by EM."""

from dataclasses import replace

import numpy as np
from scipy.special import erfcx

from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import LEAST_NOISE, RIDGE, regress
from mixsubmod.applications.pricing.pooled.regressors import basic_columns, lagged_log_prices

_LEAST_FREEDOM = 4  # weeks with enough stock, beyond one for each column
_STEPS = 100  # of EM, which settles in some 40 when half of the weeks are sold out


def with_lost_sales(history: History) -> History:
    """Each sold-out week's quantity becomes its expected demand, given that it was at least what was sold."""
    censored = history.sold_out & history.sold
    if not censored.any():
        return history
    columns = np.dstack([basic_columns(history), lagged_log_prices(history)])
    in_stock = replace(history, quantities=np.where(censored, np.nan, history.quantities))
    drift = regress(in_stock, in_stock.log_rates, columns).drift
    has_enough_weeks = in_stock.sold.sum(axis=0) > columns.shape[2] + _LEAST_FREEDOM

    log_rates = history.log_rates
    quantities = history.quantities.copy()
    for product in np.flatnonzero(censored.any(axis=0) & has_enough_weeks):
        weeks = history.sold[:, product]
        log_sales = log_rates[weeks, product]
        precision = _precision(columns[weeks, product], history.times[weeks], drift[product])
        freedom = weeks.sum() - columns.shape[2] - 1
        log_demand = _expected_values(log_sales, censored[weeks, product], precision, freedom)
        quantities[weeks, product] *= np.exp(log_demand - log_sales)
    return replace(history, quantities=quantities)


def _precision(columns: np.ndarray, times: np.ndarray, drift: float) -> np.ndarray:
    """The inverse covariance of the weeks under a moving level, with the coefficients integrated out."""
    elapsed = times - times[0]
    inverse = np.linalg.inv(np.eye(len(times)) + drift * np.minimum.outer(elapsed, elapsed))
    columns = np.c_[np.ones(len(times)), columns]
    weighted = inverse @ columns
    gram = columns.T @ weighted + RIDGE * np.eye(columns.shape[1])
    return inverse - weighted @ np.linalg.solve(gram, weighted.T)


def _expected_values(
    bounds: np.ndarray, censored: np.ndarray, precision: np.ndarray, freedom: int
) -> np.ndarray:
    """Given the other weeks, a censored week is normal, cut off below at its bound."""
    diagonal = np.diag(precision)
    # A week that alone decides a coefficient has no other weeks to go by.
    censored = censored & (diagonal > np.sqrt(RIDGE))
    diagonal = diagonal[censored]
    values = bounds.copy()
    unseen_squares = 0.0
    for _ in range(_STEPS):
        gradient = precision @ values
        noise = max((values @ gradient + unseen_squares) / freedom, LEAST_NOISE**2)
        mean = values[censored] - gradient[censored] / diagonal
        deviation = np.sqrt(noise / diagonal)
        cutoff = (bounds[censored] - mean) / deviation
        inverse_mills_ratio = np.sqrt(2 / np.pi) / erfcx(cutoff / np.sqrt(2))
        values[censored] = mean + deviation * inverse_mills_ratio
        unseen_squares = noise * (1 + inverse_mills_ratio * (cutoff - inverse_mills_ratio)).sum()
    return values
