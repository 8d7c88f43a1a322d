"""Codes for missing values: those that the user gives, those that are really levels, and suspected ones."""

import re
from collections.abc import Collection, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.files.numbers import is_missing, possible_marks
from mixsubmod.files.options import counted, warn

_SHORT_CODE = re.compile(r"[A-Z][A-Z0-9&/-]{1,5}")  # EU, APAC, LATAM. One letter, as in M and F, is none
_ANSWERS = {"YES", "NO", "TRUE", "FALSE", "ON", "OFF", "LOW", "HIGH", "MALE", "FEMALE", "PASS", "FAIL"}
_NINES = re.compile(r"-99(\.9+)?|-?999+(\.9+|\.25)?|-?3276[78]|-?3\.40282e\+38|9\.96921e\+36")

_DECIMAL_COMMA = re.compile(r",(?!\d{3}$)")  # `1,000` is in doubt, and matches only as written
_ROUND = re.compile(r"-?(9+(\.9+)?|\d+00)")
_WIDE_GAP = 10  # times the range of the rest, for a value that does not look like a code
_EXACT_BELOW = 2**53  # larger floats are all whole numbers
_LEAST_REPEATS = 3
_LEAST_SHARE = 0.01  # of the values, for one to count as much repeated
_LEAST_DISTINCT = 8  # fewer other values are levels or steps, beside which nothing is far out
_SAMPLE_SIZE = 10_000  # values that are enough to show where the rest lie


class Suspect(NamedTuple):
    """A value that looks like a code for a missing one."""

    value: float
    repeats: int

    def __str__(self) -> str:
        code = f"{self.value:.0f}" if abs(self.value) < _EXACT_BELOW and self.value % 1 == 0 else self.value
        return (
            f"{code} occurs {counted(self.repeats, 'time')}, far outside the other values. "
            f"If it marks a missing value, pass `missing_value={code}`."
        )


def words_among(codes: Iterable[str]) -> list[str]:
    """The codes that are no numbers."""
    return [code for code in codes if not possible_marks(code.strip())]


def without_words(cells: pa.Array, codes: Collection[str]) -> pa.Array:
    """Text with the cells emptied that are one of `codes`, in any letter case."""
    if not codes:
        return cells
    words = pa.array([code.strip().lower() for code in codes])
    return pc.if_else(pc.is_in(pc.utf8_lower(cells), words), "", cells)


def with_usual_marks(rows: list[list[str]], codes: Collection[str]) -> list[list[str]]:
    """The rows with `NA` for each word in `codes`, so that a row of them is not taken for a header."""
    words = {code.strip().lower() for code in words_among(codes)}
    if not words:
        return rows
    return [["NA" if cell and cell.lower() in words else cell for cell in row] for row in rows]


def is_coded(values: np.ndarray, codes: Iterable[str]) -> np.ndarray:
    """Which values equal a numeric code, also if they were once stored in single precision."""
    coded = np.zeros(values.shape, dtype=bool)
    for code in codes:
        with suppress(ValueError), np.errstate(over="ignore"):
            number = float(_DECIMAL_COMMA.sub(".", code.replace("−", "-")))
            coded |= values == np.float64(number)
            if not number.is_integer() or abs(number) > _EXACT_BELOW:
                coded |= values == np.float32(number)
    return coded


def coded_entries(name: str, stored: np.ndarray, codes: Collection[str]) -> np.ndarray:
    """Which entries of a picture or an array are missing. A likely code among the others gets a warning."""
    coded = is_coded(stored, codes)
    # High values are not suspected: in a picture they are saturated spots.
    if stored.dtype.kind in "if" and (suspect := suspected_code(stored[~coded])) and suspect.value < 0:
        warn(f"{name}: {suspect}")
    return coded


def missing_words(texts: Collection[str]) -> set[str]:
    """Those of a category's distinct texts that mark a missing value.

    Among words, `None` is an answer. Among short codes in capitals, `NA` is North America or Namibia.
    """
    missing = {text for text in texts if is_missing(text) and text.lower() != "none"}
    others = set(texts) - missing
    if others and all(map(_SHORT_CODE.fullmatch, others)) and others.isdisjoint(_ANSWERS):
        missing.discard("NA")
    return missing


def suspected_code(values: np.ndarray) -> Suspect | None:
    """The lowest or highest value, if it is much repeated and lies far outside the rest.

    Zero is never suspected: it is a true value too often.
    """
    if values.size <= _LEAST_DISTINCT:
        return None
    for extreme in (np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)):
        repeats = int(np.count_nonzero(values == extreme))
        is_usual_code = bool(_NINES.fullmatch(f"{extreme:g}"))
        least = 1 if is_usual_code and extreme < 0 else max(_LEAST_REPEATS, _LEAST_SHARE * values.size)
        if extreme != 0 and repeats >= least and _is_far_out(values, extreme, is_usual_code):
            return Suspect(float(extreme), repeats)
    return None


def _is_far_out(values: np.ndarray, extreme: float, is_usual_code: bool) -> bool:
    """Whether the gap to the rest is wide. The more a value looks like a code, the less is asked."""
    rest = values[(values != extreme) & ~np.isnan(values)]
    sample = rest[:: rest.size // _SAMPLE_SIZE + 1]
    if np.unique(sample).size < _LEAST_DISTINCT:
        return False
    nearest = float(rest.min() if extreme < rest[0] else rest.max())
    gap = abs(nearest - extreme)
    is_only_negative = extreme < 0 <= nearest
    if is_usual_code and is_only_negative:
        return True
    if is_usual_code or is_only_negative:
        return bool(gap > abs(np.median(sample) - nearest))
    spread = float(rest.max()) - float(rest.min())
    return gap > (spread if _ROUND.fullmatch(f"{extreme:g}") else _WIDE_GAP * spread)
