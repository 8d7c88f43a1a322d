"""The level of demand under a curve, and forecasts from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixsubmod.applications.pricing.pooled.curve import Curve
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import regress
from mixsubmod.applications.pricing.pooled.pooling import pool
from mixsubmod.applications.pricing.pooled.seasons import has_second_year, yearly_waves

_RECENT_WEEKS = 13  # a quarter, over which a control's usual value is taken
_CONTROL_SPREAD = 0.1  # between products, of the effect on log demand of one standard deviation
_CALENDAR_TERMS = 5  # a mean and two harmonics, each of which adds noise / weeks to the level's variance
_LARGEST_LOG = 20  # keeps a wild extrapolation finite
_TINY = 1e-300  # makes 0 / 0 zero


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecast:
    """Demand is level · exp(the curve's log demand + effects of earlier prices, controls and the season)."""

    history: History
    curve: Curve
    rebound: np.ndarray  # products by lags: the elasticity to an earlier price, relative to the present one
    effects: np.ndarray  # products by columns
    drift: np.ndarray  # from one period to the next
    noise: np.ndarray

    def ahead(self, future: History) -> np.ndarray:
        """Expected sales in later weeks, given their prices and controls."""
        return self._levels[-1] * self._factors_in(future)

    def within(self) -> np.ndarray:
        """Expected sales in each week of the history, at the level of the weeks around it."""
        return self._levels[:-1] * self._factors_in(self.history)

    def today(self) -> np.ndarray:
        """Demand in the coming week, had the present prices long held, with the controls as of late."""
        past = self.history
        usual = np.median(past.controls[-_RECENT_WEEKS:], axis=0, keepdims=True)
        coming = past.times[-1:] + past.period.weeks
        return self._levels[-1] * self._factors(self.curve.log_demand(past.present_price), coming, usual)[0]

    @property
    def level_error(self) -> np.ndarray:
        """The standard error of today's log level."""
        calendar = _CALENDAR_TERMS / self.history.sold.sum(axis=0)
        return np.sqrt(self.noise * (self._gain + self.drift + calendar))

    @property
    def _gain(self) -> np.ndarray:
        """The weight of the latest week in the level, once the Kalman filter has settled."""
        half = self.drift / 2
        return np.sqrt(half**2 + self.drift) - half

    @cached_property
    def _levels(self) -> np.ndarray:
        """Each week's level from the other weeks, and last that of the coming week.

        It is a weighted geometric mean of the weeks with sales, times their share of all weeks. A geometric
        mean runs low, so the levels are scaled to add up to what was sold.
        """
        past = self.history
        adjusted = past.quantities / self._factors_in(past)
        known = ~np.isnan(past.quantities)
        decay = 1 - self._gain * known
        logs = _sums_around(np.log(np.where(past.sold, adjusted, 1.0)), decay)
        selling_weeks = _sums_around(past.sold, decay)
        known_weeks = _sums_around(known, decay)
        levels = np.exp(logs / (selling_weeks + _TINY)) * selling_weeks / (known_weeks + _TINY)
        expected = (known * levels[:-1]).sum(axis=0)
        scale = np.divide(
            np.nansum(adjusted, axis=0), expected, out=np.ones_like(expected), where=expected > 0
        )
        return levels * scale

    def _factors_in(self, span: History) -> np.ndarray:
        of_prices = price_effects(span, self.curve, self.rebound)
        return span.coverage[:, None] * self._factors(of_prices, span.times, span.controls)

    def _factors(self, of_prices: np.ndarray, times: np.ndarray, controls: np.ndarray) -> np.ndarray:
        of_others = (_columns(self.history, times, controls) * self.effects).sum(axis=2)
        return np.exp(np.clip(of_prices + of_others, -_LARGEST_LOG, _LARGEST_LOG))


def fit_forecast(history: History, curve: Curve, rebound: np.ndarray) -> Forecast:
    """Fit the level and the other effects to what the prices leave unexplained."""
    columns = _columns(history, history.times, history.controls)
    fit = regress(history, history.log_rates - price_effects(history, curve, rebound), columns)
    effects = np.zeros(columns.shape[1:])
    for column in range(columns.shape[2]):
        estimate = fit.estimate(column)
        if column < history.controls.shape[2]:
            effects[:, column] = np.nan_to_num(pool(estimate, scale=_CONTROL_SPREAD).mean)
        else:  # a wave that is not clearly there shrinks to zero
            squares = estimate.values**2 + _TINY
            effects[:, column] = estimate.values * np.maximum(squares - estimate.variances, 0) / squares
    # One product's weeks tell its drift poorly, so it goes halfway to the shop's.
    shop_drift = np.exp(np.log(fit.drift).mean())
    drift = history.period.weeks * np.sqrt(fit.drift * shop_drift)
    return Forecast(
        history=history, curve=curve, rebound=rebound, effects=effects, drift=drift, noise=fit.noise
    )


def price_effects(span: History, curve: Curve, rebound: np.ndarray) -> np.ndarray:
    """On each week's log demand: the lasting effect of its prices, and the passing one of their change."""
    earlier = span.earlier_prices[..., : rebound.shape[1]]
    passing = (rebound * np.log(earlier / span.prices[..., None])).sum(axis=2)
    return curve.log_demand(span.prices) + passing


def _columns(history: History, times: np.ndarray, controls: np.ndarray) -> np.ndarray:
    harmonics = 2 if has_second_year(history) else 0
    return np.dstack([controls, yearly_waves(times, controls.shape[1], harmonics)])


def _sums_around(terms: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """Exponentially weighted sums of the weeks on both sides of each week, and last of all weeks."""
    sums = _sums_before(terms, decay)
    after = _sums_before(terms[::-1], decay[::-1])
    sums[:-1] += after[:-1][::-1]
    return sums


def _sums_before(terms: np.ndarray, decay: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(terms) + 1, *terms.shape[1:]))
    for week, term in enumerate(terms):
        sums[week + 1] = decay[week] * sums[week] + term
    return sums
