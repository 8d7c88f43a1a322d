"""Columns that keep a season which moves both price and demand out of the elasticity."""

import numpy as np
from scipy.ndimage import median_filter

from mixsubmod.applications.pricing.periods import WEEK, YEAR
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import regress
from mixsubmod.applications.pricing.pooled.pooling import pool

HALF_YEAR = 26  # weeks
_YEARS_FOR_A_SEASON = 1.25  # a quarter must have come round again
_SMOOTHING_WEEKS = 3.0  # the standard deviation of the window that gives the slow part of a price
_CLEAR_CORRELATION = 2.5  # standard errors
_LEAST_COMMON_PART = 0.3  # the mean correlation, times the number of products, from which it matters


def has_second_year(history: History) -> bool:
    """Whether enough of the year has come round again to tell a season from a trend."""
    is_long = np.ptp(history.times) > _YEARS_FOR_A_SEASON * YEAR and len(history.times) > HALF_YEAR
    return bool(is_long and history.period.weeks < YEAR)


def yearly_waves(times: np.ndarray, products: int, harmonics: int) -> np.ndarray:
    """Sines and cosines of the time of year, as weeks by products by columns."""
    angles = 2 * np.pi / YEAR * times[:, None] * np.arange(1, harmonics + 1)
    return np.c_[np.sin(angles), np.cos(angles)][:, None].repeat(products, axis=1)


def seasonal_columns(history: History, columns: np.ndarray) -> list[np.ndarray]:
    """The candidates to add to `columns`, which begin with the log price and the controls.

    The first is the slow part of the price.
    """
    log_prices = columns[..., 0]
    candidates = seasonal_parts(history, log_prices)
    if move_together(log_prices):
        others = log_prices.sum(axis=1, keepdims=True) - log_prices
        candidates.append(others / (len(history.products) - 1))
    if has_second_year(history) and history.period is WEEK:
        candidates.append(_other_years(history, np.dstack([columns, *candidates])))
    return candidates


def move_together(log_prices: np.ndarray) -> bool:
    """Whether something moves the whole shop's prices: the mean correlation of their changes is clear."""
    changes = np.diff(log_prices, axis=0)
    changes = changes[:, changes.std(axis=0) > 0]
    weeks, products = changes.shape
    if products < 2:
        return False
    correlation = np.corrcoef(changes.T)[np.triu_indices(products, 1)].mean()
    standard_error = np.sqrt(2 / (weeks * products * (products - 1)))
    return bool(correlation > max(_CLEAR_CORRELATION * standard_error, _LEAST_COMMON_PART / products))


def seasonal_parts(history: History, log_prices: np.ndarray) -> list[np.ndarray]:
    """The parts of the price that a season could move: the slow part, and the part that recurs each year.

    If demand answers such a part otherwise than it answers the rest of the price, a season is behind it.
    As a regressor, it leaves the elasticity to the rest (Mundlak's device).
    """
    apart = history.times[:, None] - history.times
    window = max(_SMOOTHING_WEEKS, history.period.weeks)
    nearby = np.exp(-((apart / window) ** 2) / 2)
    parts = [_averaged(nearby, log_prices)]
    if has_second_year(history):
        yearly = _averaged(_same_week(history.times), log_prices)
        parts += [yearly, _averaged(nearby, yearly)]
    return parts


def _other_years(history: History, columns: np.ndarray) -> np.ndarray:
    """The shop's demand in the same week of other years, less the effects of prices and controls.

    It follows a season, such as Christmas, that is too short for the level and the harmonics.
    """
    fit = regress(history, history.log_rates, columns)
    left = history.log_rates
    for column in range(1 + history.controls.shape[2]):
        effect = np.nan_to_num(pool(fit.estimate(column), scale=1.0).mean)
        left = left - effect * columns[..., column]
    sold = history.sold
    product_means = (sold * left).sum(axis=0) / np.maximum(sold.sum(axis=0), 1)
    shop = (sold * (left - product_means)).sum(axis=1) / np.maximum(sold.sum(axis=1), 1)
    # A moving median takes out the trend, and leaves the short season.
    shop -= median_filter(shop, HALF_YEAR + 1, mode="reflect")
    others = _same_week(history.times) & ~np.eye(len(shop), dtype=bool) & sold.any(axis=1)
    return np.tile(_averaged(others, shop[:, None]), len(history.products))


def _same_week(times: np.ndarray) -> np.ndarray:
    apart = times[:, None] - times
    return 2 * np.abs(apart - YEAR * np.rint(apart / YEAR)) <= 1


def _averaged(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return weights @ values / np.maximum(weights.sum(axis=1, keepdims=True), 1)
