"""Score a fit on weeks that it has not seen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

HORIZON = 4  # weeks that one fit forecasts
_MOST_WEEKS = 24  # so that the test takes at most six more fits
_CLEAR_MAJORITY = 0.7  # of the weeks: by chance, 3 tests in 100 of 24 weeks reach it
_LEAST_WEEKS_WON = 8  # a shorter test is too easily won by chance
_HELD_OUT_EVERY = 5  # weeks


class Forecasts(NamedTuple):
    """Quantities, as weeks by products."""

    with_prices: np.ndarray
    without_prices: np.ndarray


class Errors(NamedTuple):
    """Root-mean-square errors on every fifth week."""

    of_fit: float
    of_mean: float


class ForwardTest(NamedTuple):
    """Root-mean-square errors, in units of one product in one week."""

    weeks: int
    error: float
    error_without_prices: float
    weeks_won: int  # in which the error is smaller with prices

    @property
    def prices_help(self) -> bool:
        return self.error < self.error_without_prices

    @property
    def prices_mostly_help(self) -> bool:
        """A few weeks that no fit foresees, such as a first Christmas, can decide the squared errors."""
        return self.prices_help or self.weeks_won >= max(_CLEAR_MAJORITY * self.weeks, _LEAST_WEEKS_WON)


def forward_test(quantities: np.ndarray, forecast: Callable[[slice, slice], Forecasts]) -> ForwardTest:
    """Forecast the last weeks, four at a time, each from the weeks before: `forecast(past, future)`."""
    weeks = len(quantities)
    tested = min(_MOST_WEEKS, weeks // 2 // HORIZON * HORIZON)
    starts = range(weeks - tested, weeks, HORIZON)
    forecasts = [forecast(slice(start), slice(start, start + HORIZON)) for start in starts]
    with_prices, without_prices = np.concatenate(forecasts, axis=1)
    errors = with_prices - quantities[-tested:]
    errors_without = without_prices - quantities[-tested:]
    is_won = np.nansum(errors**2, axis=1) < np.nansum(errors_without**2, axis=1)
    return ForwardTest(tested, rms(errors), rms(errors_without), int(is_won.sum()))


def every_fifth(weeks: int) -> np.ndarray:
    """Which weeks the held-out error is measured on."""
    return np.arange(weeks) % _HELD_OUT_EVERY == 2


def rms(errors: np.ndarray) -> float:
    """The root mean square of those that are not NaN."""
    known = errors[~np.isnan(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else np.nan
