"""Choose the columns on which a shop's log demand is regressed."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.pricing.periods import YEAR
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import LevelFit, regression
from mixsubmod.applications.pricing.pooled.pooling import p_value
from mixsubmod.applications.pricing.pooled.seasons import (
    HALF_YEAR,
    has_second_year,
    seasonal_columns,
    yearly_waves,
)

_LEAST_MOVE = 0.01  # of the log price; less is rounding
_WEEKS_FOR_LAGS = (12, 24, 48, 96)  # that a history needs for each group of lags: twelve times its reach
_P_VALUE = 0.05
# That show a lag to exist. They are stricter, since a false alarm shifts every lasting elasticity, and most
# so for the later lags, which seldom come without the first.
_LAG_P_VALUES = (0.02, 0.003, 0.001, 0.001)
_WITH_TAIL = 1.5  # the sum of all lags over the first, if each is a third of the one before
_LAG_FORM_ERROR = 0.05  # of the sum of the lags, which are grouped and cut off
_SEASON_LEAK = 0.1  # of the slow part's coefficient passes for lags, in simulated shops with a short season
_CLEAR = 1e-4  # a p-value that chance does not give


class Regressors(NamedTuple):
    columns: np.ndarray  # weeks by products by columns; the first is the product's own log price
    lags: range  # the columns that hold its earlier prices
    fit: LevelFit
    lag_error: float  # a further standard error of the lasting elasticity, shared by all products

    @property
    def has_season(self) -> bool:
        """Whether a seasonal column was significant. Those follow the lags."""
        return self.columns.shape[2] > self.lags.stop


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
    """The basic columns, and those earlier prices and seasonal columns that the sales call for."""
    basic = basic_columns(history)
    lagged = lagged_log_prices(history)
    columns = np.dstack([basic, lagged, *seasonal_columns(history, basic)])
    problem = regression(history, history.log_rates, columns)
    candidates = range(basic.shape[2], basic.shape[2] + lagged.shape[2])
    slow_part = candidates.stop

    # The earlier prices are tested beside all seasonal columns, since a season can pass for them.
    fit = problem.fit()
    if _is_slow_part_a_lag(history, fit, candidates, slow_part):
        lags = candidates
        problem = problem.without(slow_part)
        lag_error = _lag_error(fit, candidates, lags, season=None)
    else:
        lags = _needed_lags(fit, candidates)
        problem = problem.without(*candidates[len(lags) :])
        lag_error = _lag_error(fit, candidates, lags, season=slow_part)

    while True:
        fit = problem.fit()
        seasonal = range(lags.stop, problem.columns.shape[2])
        p_values = [p_value(fit.estimate(column)) for column in seasonal]
        if max(p_values, default=0.0) < _P_VALUE:
            return Regressors(problem.columns, lags, fit, lag_error)
        problem = problem.without(seasonal[int(np.argmax(p_values))])


def _lag_error(fit: LevelFit, candidates: range, lags: range, season: int | None) -> float:
    """What the choice of lags may have missed, or taken from a season, in every product's elasticity."""
    if not candidates:
        return 0.0
    if not lags:
        return _WITH_TAIL * max(fit.estimate(candidates[0]).shop_mean, 0.0)
    error = _LAG_FORM_ERROR * abs(fit.estimate(*lags).shop_mean)
    if season is not None and p_value(fit.estimate(season)) < _P_VALUE:
        error += _SEASON_LEAK * abs(fit.estimate(season).shop_mean)
    return error


def _is_slow_part_a_lag(history: History, fit: LevelFit, lags: range, slow_part: int) -> bool:
    """Where customers clearly stock up, a weaker response to slow moves of the price is the tail of that.

    It counts as a season if it is just as clear, or if no second year gives the seasons columns of their own.
    """
    if not lags or not has_second_year(history) or p_value(fit.estimate(lags[0])) >= _CLEAR:
        return False
    return _CLEAR < p_value(fit.estimate(slow_part)) < _P_VALUE


def _needed_lags(fit: LevelFit, lags: range) -> range:
    """One more than is significant, if any is: to drop a faint tail would overstate the lasting effect."""
    p_values = np.array([p_value(fit.estimate(lag)) for lag in lags])
    if not (p_values < _LAG_P_VALUES[: len(lags)]).any():
        return lags[:0]
    return lags[: np.flatnonzero(p_values < _P_VALUE).max() + 2]


def _has_moved(history: History) -> np.ndarray:
    return np.ptp(np.log(history.prices), axis=0) >= _LEAST_MOVE
