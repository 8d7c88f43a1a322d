"""Score a fit on weeks that it has not seen."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

HORIZON = 4
_MOST_WEEKS = 24


class ForwardTest(NamedTuple):
    """Root-mean-square errors, in units of one product in one week."""

    weeks: int
    error: float
    error_without_prices: float


def forward_test(
    quantities: np.ndarray, forecasts: Callable[[slice, slice], tuple[np.ndarray, np.ndarray]]
) -> ForwardTest:
    """Forecast the last weeks, four at a time, each from a fit to the weeks before.

    `forecasts(past, future)` gives the quantities with and without prices.
    """
    weeks = len(quantities)
    tested = min(_MOST_WEEKS, weeks // 2 // HORIZON * HORIZON)
    starts = range(weeks - tested, weeks, HORIZON)
    predicted = np.concatenate(
        [forecasts(slice(start), slice(start, start + HORIZON)) for start in starts], axis=1
    )
    return ForwardTest(tested, *map(rms, predicted - quantities[-tested:]))


def every_fifth(weeks: int) -> np.ndarray:
    """Which weeks the held-out error is measured on."""
    return np.arange(weeks) % 5 == 2


def rms(errors: np.ndarray) -> float:
    """The root mean square of those that are not NaN."""
    known = errors[~np.isnan(errors)]
    return float(np.sqrt(np.mean(known**2))) if known.size else np.nan
