"""The period over which sales are summed: a week, unless the file holds totals over something longer."""

from dataclasses import dataclass

import numpy as np

YEAR = 365.25 / 7  # in weeks
_THURSDAY = 3  # the weekday of 1 January 1970, from which days count
_REGULAR_SHARE = 0.9  # of the gaps between dates must be whole periods
_MONTH_SLACK = 0.15  # of a month: months differ in length, and their last working day varies


@dataclass(frozen=True)
class Period:
    name: str
    adjective: str
    weeks: float
    months: int = 0  # for a period of the calendar

    def numbers(self, days: np.ndarray) -> np.ndarray:
        """The period of each day, counted from 1970. Weeks begin on Monday."""
        if self.months:
            return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) // self.months
        return (days + _THURSDAY) // round(7 * self.weeks)

    def lengths(self, numbers: np.ndarray) -> np.ndarray:
        """Of these periods, relative to the mean length."""
        if not self.months:
            return np.ones(len(numbers))
        months = self.months * np.array([numbers, numbers + 1])
        start, end = months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)
        return (end - start) / (7 * self.weeks)


WEEK = Period("week", "weekly", 1)
_LONGER = (
    Period("fortnight", "fortnightly", 2),
    Period("four-week period", "four-weekly", 4),
    Period("month", "monthly", YEAR / 12, months=1),
    Period("quarter", "quarterly", YEAR / 4, months=3),
    Period("year", "yearly", YEAR, months=12),
)


def day_numbers(dates: np.ndarray) -> np.ndarray:
    return dates.astype("datetime64[D]").astype(np.int64)


def weekdays(days: np.ndarray) -> np.ndarray:
    """0 is Monday."""
    return (days + _THURSDAY) % 7


def period_of(days: np.ndarray) -> Period:
    """The period by which the dates lie apart, if it is longer than a week."""
    gaps = np.diff(np.unique(days)) / 7
    if not gaps.size:
        return WEEK
    for period in _LONGER:
        steps = np.rint(gaps / period.weeks)
        slack = _MONTH_SLACK * YEAR / 12 if period.months else 0.0
        is_whole = (steps > 0) & (np.abs(gaps - steps * period.weeks) <= slack)
        if np.median(steps) == 1 and is_whole.mean() >= _REGULAR_SHARE:
            return period
    return WEEK
