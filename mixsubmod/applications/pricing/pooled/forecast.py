"""The level of demand under a curve, and forecasts from it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixsubmod.applications.pricing.pooled.curve import Curve
from mixsubmod.applications.pricing.pooled.history import History
from mixsubmod.applications.pricing.pooled.level import has_second_year, regress, yearly_waves
from mixsubmod.applications.pricing.pooled.pooling import pool

_RECENT_WEEKS = 13
_CONTROL_SPREAD = 0.1  # between products, of the effect on log demand of one standard deviation


@dataclass(frozen=True, kw_only=True, eq=False)
class Forecast:
    """Demand is level · exp(the curve's log demand + effects of the controls and the time of year)."""

    history: History
    curve: Curve
    effects: np.ndarray  # products by columns
    drift: np.ndarray
    noise: np.ndarray

    def ahead(self, future: History) -> np.ndarray:
        """Expected sales in later weeks, given their prices and controls."""
        return self._levels[-1] * self._factors_in(future)

    def within(self) -> np.ndarray:
        """Expected sales in each week of the history, at the level of the weeks around it."""
        return self._levels[:-1] * self._factors_in(self.history)

    def today(self) -> np.ndarray:
        """Demand in the coming week at the present prices, with each control at its recent median."""
        past = self.history
        usual = np.median(past.controls[-_RECENT_WEEKS:], axis=0, keepdims=True)
        return self._levels[-1] * self._factors(past.weeks[-1:] + 1, past.present_price, usual)[0]

    @property
    def level_error(self) -> np.ndarray:
        """The standard error of today's log level. The effects of the time of year add about 5 / weeks."""
        return np.sqrt(self.noise * (self._gain + self.drift + 5 / self.history.sold.sum(axis=0)))

    @property
    def _gain(self) -> np.ndarray:
        """The weight of the latest week in the level, once the Kalman filter has settled."""
        return (np.sqrt(self.drift**2 + 4 * self.drift) - self.drift) / 2

    @cached_property
    def _levels(self) -> np.ndarray:
        """Each week's level from the other weeks, and last that of the coming week.

        It is a weighted geometric mean of the weeks with sales, times their share of all weeks. A geometric
        mean runs low, so the levels are scaled to add up to what was sold.
        """
        past = self.history
        adjusted, known = past.quantities / self._factors_in(past), ~np.isnan(past.quantities)
        terms = np.stack([np.log(np.where(past.sold, adjusted, 1.0)), past.sold, known], axis=1)
        decay = 1 - self._gain * known
        sums = _sums_before(terms, decay)
        sums[:-1] += _sums_before(terms[::-1], decay[::-1])[-2::-1]
        logs, selling, total = sums.transpose(1, 0, 2)
        levels = np.exp(logs / (selling + 1e-300)) * selling / (total + 1e-300)
        expected = (known * levels[:-1]).sum(axis=0)
        return levels * np.divide(
            np.nansum(adjusted, axis=0), expected, out=np.ones_like(expected), where=expected > 0
        )

    def _factors_in(self, span: History) -> np.ndarray:
        return span.coverage[:, None] * self._factors(span.weeks, span.prices, span.controls)

    def _factors(self, weeks: np.ndarray, prices: np.ndarray, controls: np.ndarray) -> np.ndarray:
        others = (_columns(self.history, weeks, controls) * self.effects).sum(axis=2)
        return np.exp(np.clip(self.curve.log_demand(prices) + others, -20, 20))


def fit_forecast(history: History, curve: Curve) -> Forecast:
    """Fit the level and the other effects to what the curve leaves unexplained."""
    columns = _columns(history, history.weeks, history.controls)
    fit = regress(history.log_rates - curve.log_demand(history.prices), columns, history.sold, history.weeks)
    # A wave that is not clearly there shrinks to zero, and a control's effect to that of the other products.
    effects = fit.coefficients * np.maximum(1 - fit.variances / (fit.coefficients**2 + 1e-12), 0)
    for control in range(history.controls.shape[2]):
        effects[:, control] = np.nan_to_num(pool(*fit.estimate(control), scale=_CONTROL_SPREAD).mean)
    # One product's weeks tell its drift poorly, so it goes halfway to the shop's.
    drift = np.sqrt(fit.drift * np.exp(np.log(fit.drift).mean()))
    return Forecast(history=history, curve=curve, effects=effects, drift=drift, noise=fit.noise)


def _columns(history: History, weeks: np.ndarray, controls: np.ndarray) -> np.ndarray:
    harmonics = 2 if has_second_year(history.weeks) else 0
    return np.dstack([controls, yearly_waves(weeks, controls.shape[1], harmonics)])


def _sums_before(terms: np.ndarray, decay: np.ndarray) -> np.ndarray:
    """Exponentially weighted sums of the weeks before each week, and last of all weeks."""
    sums = np.zeros((len(terms) + 1, *terms.shape[1:]))
    for week, term in enumerate(terms):
        sums[week + 1] = decay[week] * sums[week] + term
    return sums
