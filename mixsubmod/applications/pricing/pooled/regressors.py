"""Choose the columns on which a shop's log demand is regressed."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.pricing.periods import YEAR
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import LevelFit, regression
from mixsubmod.applications.pricing.pooled.pooling import p_value
from mixsubmod.applications.pricing.pooled.seasons import HALF_YEAR, seasonal_columns, yearly_waves

_LEAST_MOVE = 0.01  # of the log price; less is rounding
_WEEKS_FOR_LAGS = (12, 24, 48, 96)  # that a history needs for each group of lags: twelve times its reach
_SEASON_P_VALUE = 0.05
_LAG_P_VALUE = 0.01  # stricter, since a false alarm shifts every lasting elasticity
_CLEAR = 1e-4  # a p-value that chance does not give


class Regressors(NamedTuple):
    columns: np.ndarray  # weeks by products by columns; the first is the product's own log price
    lags: range  # the columns that hold its earlier prices
    fit: LevelFit


def log_prices(history: History) -> np.ndarray:
    """Relative to the mean price."""
    return np.log(history.prices / history.mean_price) * _has_moved(history)


def lagged_log_prices(history: History) -> np.ndarray:
    """Weeks by products by lags, relative to the mean price."""
    groups = sum(len(history.times) >= needed for needed in _WEEKS_FOR_LAGS)
    earlier = history.earlier_prices[..., :groups]
    return np.log(earlier / history.mean_price[:, None]) * _has_moved(history)[:, None]


def basic_columns(history: History) -> np.ndarray:
    """The log price, the controls, a trend, and up to two harmonics of the year."""
    products = len(history.products)
    years = (history.times - history.times[0]) / YEAR
    trend = np.tile(years[:, None], products)
    waves = yearly_waves(history.times, products, harmonics=min(2, len(years) // HALF_YEAR))
    return np.dstack([log_prices(history), history.controls, trend, waves])


def chosen_regressors(history: History) -> Regressors:
    """The basic columns, the earlier prices if they count, and the seasonal columns that are significant.

    The earlier prices are tested beside all seasonal columns, since a season can pass for them. They stay
    or go together: to drop the faint later ones would overstate the lasting effect.
    """
    basic = basic_columns(history)
    lagged = lagged_log_prices(history)
    problem = regression(
        history, history.log_rates, np.dstack([basic, lagged, *seasonal_columns(history, basic)])
    )
    lags = range(basic.shape[2], basic.shape[2] + lagged.shape[2])
    slow_part = lags.stop

    fit = problem.fit()
    of_lags = min((len(lags) * p_value(fit.estimate(lag)) for lag in lags), default=1.0)
    if of_lags >= _LAG_P_VALUE:
        problem = problem.without(*lags)
        lags = range(lags.start, lags.start)
    elif of_lags < _CLEAR < p_value(fit.estimate(slow_part)):
        # Where customers clearly stock up, a weaker response to slow moves of the price is that same effect.
        problem = problem.without(slow_part)

    while True:
        fit = problem.fit()
        seasonal = range(lags.stop, problem.columns.shape[2])
        p_values = [p_value(fit.estimate(column)) for column in seasonal]
        if max(p_values, default=0.0) < _SEASON_P_VALUE:
            return Regressors(problem.columns, lags, fit)
        problem = problem.without(seasonal[int(np.argmax(p_values))])


def _has_moved(history: History) -> np.ndarray:
    return np.ptp(np.log(history.prices), axis=0) >= _LEAST_MOVE
