"""Regressors that keep a season which moves both price and demand out of the elasticity."""

import numpy as np
from scipy.ndimage import median_filter

from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import YEAR, LevelFit, has_second_year, regress, yearly_waves
from mixsubmod.applications.pricing.pooled.pooling import p_value, pool

_SMOOTHING_WEEKS = 3.0
_P_VALUE = 0.05


def with_seasons(history: History, log_prices: np.ndarray) -> tuple[np.ndarray, LevelFit]:
    """The regressors, with the product's own price first, and their fit.

    They hold the controls, a trend, up to two harmonics of the year, and those seasonal terms that backward
    elimination keeps for this shop.
    """
    weeks, n = history.weeks, len(history.products)
    trend = np.tile((weeks - weeks[0])[:, None] / YEAR, n)
    waves = yearly_waves(weeks, n, harmonics=min(2, len(weeks) // 26))
    columns = np.dstack([log_prices, history.controls, trend, waves])
    parts = seasonal_parts(log_prices, weeks)
    if move_together(log_prices):
        parts.append((log_prices.sum(axis=1, keepdims=True) - log_prices) / (n - 1))
    if has_second_year(weeks):
        parts.append(_other_years(history, np.dstack([columns, *parts])))
    while True:
        wider = np.dstack([columns, *parts])
        fit = regress(history.log_rates, wider, history.sold, weeks)
        chances = [p_value(*fit.estimate(part)) for part in range(columns.shape[2], wider.shape[2])]
        if max(chances, default=0) < _P_VALUE:
            return wider, fit
        del parts[int(np.argmax(chances))]


def move_together(log_prices: np.ndarray) -> bool:
    """Whether something moves the whole shop's prices: the mean correlation of their changes is clear."""
    changes = np.diff(log_prices, axis=0)
    changes = changes[:, changes.std(axis=0) > 0]
    weeks, n = changes.shape
    if n < 2:
        return False
    correlation = np.corrcoef(changes.T)[np.triu_indices(n, 1)].mean()
    return bool(correlation > max(2.5 * np.sqrt(2 / (weeks * n * (n - 1))), 0.3 / n))


def seasonal_parts(log_prices: np.ndarray, weeks: np.ndarray) -> list[np.ndarray]:
    """The parts of the price that a season could move: the slow part, and the part that recurs each year.

    If demand answers such a part otherwise than it answers the rest of the price, a season is behind it.
    As a regressor, it leaves the elasticity to the rest (Mundlak's device).
    """
    nearby = np.exp(-0.5 * ((weeks[:, None] - weeks) / _SMOOTHING_WEEKS) ** 2)
    parts = [_averaged(nearby, log_prices)]
    if has_second_year(weeks):
        yearly = _averaged(_same_week(weeks), log_prices)
        parts += [yearly, _averaged(nearby, yearly)]
    return parts


def _other_years(history: History, columns: np.ndarray) -> np.ndarray:
    """The shop's demand in the same week of other years, less the effects of prices and controls.

    It follows a season, such as Christmas, that is too short for the level and the harmonics.
    """
    fit = regress(history.log_rates, columns, history.sold, history.weeks)
    left = history.log_rates
    for column in range(1 + history.controls.shape[2]):
        left = left - np.nan_to_num(pool(*fit.estimate(column), scale=1.0).mean) * columns[..., column]
    sold = history.sold
    left = sold * (left - (sold * left).sum(axis=0) / np.maximum(sold.sum(axis=0), 1))
    shop = left.sum(axis=1) / np.maximum(sold.sum(axis=1), 1)
    # A moving median takes out the trend, and leaves the short season.
    shop -= median_filter(shop, 27, mode="reflect")
    others = _same_week(history.weeks) & ~np.eye(len(shop), dtype=bool) & sold.any(axis=1)
    return np.tile(_averaged(others, shop[:, None]), len(history.products))


def _same_week(weeks: np.ndarray) -> np.ndarray:
    apart = weeks[:, None] - weeks
    return np.abs(apart - YEAR * np.rint(apart / YEAR)) <= 0.5


def _averaged(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return weights @ values / np.maximum(weights.sum(axis=1, keepdims=True), 1)
