"""Read a column of dates and times in the usual spellings. Time zones are dropped: times stay as written."""

import re
from contextlib import suppress
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.files.names import fold
from mixsubmod.files.numbers import CellError, blank_to_null, first_true

# English, German, French, Spanish, Italian, Portuguese and Dutch, without accents.
_MONTH_NAMES = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, None)
    if name[:length] != "jui"
}
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de|年|月|日")
_DAY_AND_CLOCK = r"^(?P<day>[^:]*?)(?:(?:T|,? +)(?P<clock>\d{1,2}:\d\d.*))?$"
_SPLIT = re.compile(_DAY_AND_CLOCK)
_CLOCK = re.compile(
    r"(?P<hour>\d{1,2}):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:[.,]\d+)?))? ?(?:(?P<half>[ap])\.?m\.?)?"
    r" ?(?:z|utc|[a-z]{2,3}t)?(?:[+-]\d\d(?::?\d\d)?)?",
    re.IGNORECASE,
)
_EPOCH = date(1970, 1, 1).toordinal()
_NOT_A_DATE = "is not a date. Write it like 2024-01-31."
_SECONDS_A_DAY = 86_400
_MICROSECONDS = 1_000_000  # in a second
_SERIAL_DAY_OF_EPOCH = 25_569
_HALF_DAY = 12  # hours
_YEAR_DIGITS = 4
_LONGEST_DATE = 60  # characters
_FIRST_SHORT_YEAR = 69  # as in POSIX, 69 is 1969 and 68 is 2068


class _Span(NamedTuple):
    low: float
    high: float


_SERIAL_DAYS = _Span(20_000, 80_000)  # 1954 to 2119
_COMPACT_DATES = _Span(19_000_101, 22_000_101)
_UNIX_SECONDS = _Span(3e8, 5e9)  # 1979 to 2128
_UNIX_MILLISECONDS = _Span(3e11, 5e12)


class DayOrderError(CellError):
    """Every date reads in more than one order of day, month and year."""


def is_date(cell: str) -> bool:
    parts = _SPLIT.match(cell) if len(cell) < _LONGEST_DATE else None
    return parts is not None and any(_day(parts["day"], first) is not None for first in (True, False))


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell))


def parse_dates(cells: pa.Array, day_first: bool | None) -> np.ndarray:
    """Microsecond timestamps, with NaT for missing cells."""
    cells = blank_to_null(cells)
    try:
        return pc.replace_substring(cells, "/", "-").cast(pa.timestamp("us")).to_numpy(zero_copy_only=False)
    except pa.ArrowInvalid:
        pass
    parts = pc.extract_regex(cells, _DAY_AND_CLOCK)
    _require_read(cells, parts)
    # Days and clock times repeat, so Python reads each distinct one once.
    days = pc.struct_field(parts, "day").dictionary_encode()
    clocks = pc.struct_field(parts, "clock").dictionary_encode()
    day_numbers = _days(days, day_first)
    microseconds = pa.array([_clock(text) for text in clocks.dictionary.to_pylist()], pa.int64())
    stamps = pc.add(
        pc.multiply(day_numbers, _SECONDS_A_DAY * _MICROSECONDS), microseconds.take(clocks.indices)
    )
    _require_read(cells, stamps)
    return stamps.cast(pa.timestamp("us")).to_numpy(zero_copy_only=False)


def may_be_dates(numbers: np.ndarray) -> bool:
    try:
        dates_from_numbers(numbers)
    except CellError:
        return False
    return True


def dates_from_numbers(numbers: np.ndarray) -> np.ndarray:
    """Spreadsheet serial numbers, 20240131, or Unix seconds or milliseconds. Their ranges do not overlap."""
    known = numbers[~np.isnan(numbers)]
    typical = np.median(known) if known.size else 0
    ranges = (_SERIAL_DAYS, _COMPACT_DATES, _UNIX_MILLISECONDS)
    span = next((span for span in ranges if span.low <= typical <= span.high), _UNIX_SECONDS)
    outside = (numbers < span.low) | (numbers > span.high)
    if outside.any():
        raise CellError(int(outside.argmax()), _NOT_A_DATE)
    if span is _COMPACT_DATES:
        digits = pa.array(np.floor(numbers), from_pandas=True).cast(pa.int64()).cast(pa.string())
        return parse_dates(pc.replace_substring_regex(digits, r"(....)(..)(..)", r"\1-\2-\3"), None)
    if span is _SERIAL_DAYS:
        microseconds = np.round((numbers - _SERIAL_DAY_OF_EPOCH) * _SECONDS_A_DAY) * _MICROSECONDS
    elif span is _UNIX_MILLISECONDS:
        microseconds = numbers * (_MICROSECONDS / 1000)
    else:
        microseconds = numbers * _MICROSECONDS
    return np.round(microseconds).astype("datetime64[us]")


def _require_read(cells: pa.Array, parsed: pa.Array) -> None:
    if (index := first_true(pc.and_(cells.is_valid(), parsed.is_null()))) is not None:
        raise CellError(index, _NOT_A_DATE)


def _days(days: pa.DictionaryArray, day_first: bool | None) -> pa.Array:
    texts = days.dictionary.to_pylist()
    if day_first is not None:
        chosen = [_day(text, day_first) for text in texts]
    else:
        by_day, by_month = ([_day(text, first) for text in texts] for first in (True, False))
        chosen = min(by_day, by_month, key=lambda read: read.count(None))
        if _may_lead_with_year(texts, chosen):
            raise DayOrderError(
                first_true(days.is_valid()) or 0,
                "is ambiguous: the year may come first. If it does, write it with four digits; "
                "if not, pass `day_first=True` or `day_first=False`.",
            )
        if None not in by_day and None not in by_month:
            # Nobody who writes 01.02.2024 with points puts the month first.
            doubtful = (i for i, text in enumerate(texts) if by_day[i] != by_month[i] and "." not in text)
            if (position := next(doubtful, None)) is not None:
                raise DayOrderError(
                    first_true(pc.equal(days.indices, position)) or 0,
                    "is ambiguous: the day or the month may come first. "
                    "Pass `day_first=True` or `day_first=False`.",
                )
    return pa.array(chosen, pa.int64()).take(days.indices)


def _may_lead_with_year(texts: list[str], year_last: list[int | None]) -> bool:
    """Whether dates like 24/01/13 lie closer together when the year is taken to come first."""
    if not all(re.fullmatch(r"\d\d[-/.]\d\d[-/.]\d\d", text) for text in texts):
        return False
    year_first = [day for text in texts if (day := _day(f"20{text}", True)) is not None]
    others = [day for day in year_last if day is not None]
    return len(year_first) == len(texts) > 1 and (not others or np.ptp(year_first) < np.ptp(others))


def _day(text: str, day_first: bool) -> int | None:
    """Days since 1970, or None if the text is no date in that order."""
    if week := re.fullmatch(r"(\d{4})-?W(\d\d)", text):
        with suppress(ValueError):
            return date.fromisocalendar(int(week[1]), int(week[2]), 1).toordinal() - _EPOCH
    words = [fold(word) for word in re.findall(r"[^\W\d_]+", text)]
    words = [word for word in words if not _FILLER.fullmatch(word)]
    digits = re.findall(r"[0-9]+", text)
    if len(text) > _LONGEST_DATE or len(words) > 1 or (words and words[0] not in _MONTHS):
        return None
    if words:
        return _day_of_named_month(_MONTHS[words[0]], digits)
    if re.fullmatch(r"\d{4}[-/]\d\d?", text):
        return _days_since_epoch(year=digits[0], month=digits[1], day="1")
    if len(digits) != 3 or not re.search(r"\d([-/.]) ?\d+\1 ?\d|年", text):
        return None
    if len(digits[0]) == _YEAR_DIGITS:
        return _days_since_epoch(year=digits[0], month=digits[1], day=digits[2])
    if day_first:
        return _days_since_epoch(year=digits[2], month=digits[1], day=digits[0])
    return _days_since_epoch(year=digits[2], month=digits[0], day=digits[1])


def _day_of_named_month(month: int, digits: list[str]) -> int | None:
    if len(digits) == 1 and len(digits[0]) == _YEAR_DIGITS:
        return _days_since_epoch(digits[0], str(month), "1")
    if len(digits) != 2:
        return None
    year, day = digits if len(digits[0]) == _YEAR_DIGITS else digits[::-1]
    return _days_since_epoch(year, str(month), day)


def _days_since_epoch(year: str, month: str, day: str) -> int | None:
    if len(year) == 2:
        year = ("20" if int(year) < _FIRST_SHORT_YEAR else "19") + year
    if len(year) != _YEAR_DIGITS:
        return None
    try:
        return date(int(year), int(month), int(day)).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return None


def _clock(text: str) -> int | None:
    """Microseconds since midnight."""
    if not text:
        return 0
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hour = int(match["hour"])
    if hour > (_HALF_DAY if match["half"] else 2 * _HALF_DAY):
        return None
    if match["half"]:
        hour = hour % _HALF_DAY + (_HALF_DAY if match["half"].lower() == "p" else 0)
    seconds = float((match["second"] or "0").replace(",", "."))
    elapsed = timedelta(hours=hour, minutes=int(match["minute"]), seconds=seconds)
    return elapsed // timedelta(microseconds=1)
