"""Find the header and the first data row among the top rows of a text file or a sheet."""

import re
from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

from mixsubmod.files.dates import is_clock, is_date
from mixsubmod.files.names import fold
from mixsubmod.files.numbers import is_missing, possible_marks

Row = list[str]

_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[%°/²³$€£].*|[kmcµun]?(m|g|s|l|v|a|w|hz|pa)|hpa|deg ?[cf]?|[cfk]|sec|seconds?|min|h"
    r"|days?|years?|volts?|units?|pcs|eur|usd|gbp|ppm|db|in|ft|mph|[-ymdhs:./ ]+"
    r"|#|cps|[km]?ev|m?au|a\.u\.|ohms?|bits",
    re.IGNORECASE,
)
_RULE = re.compile(r"[-=:]{3,}|")
_FRACTION = re.compile(r"[.,]\d")
_LEAST_NUMBERED = 4  # columns, for whole numbers in all of them to be no chance
_AGE_DISCOUNT = 0.9  # the weight of a row, against the one below it
_ROWS_IN_SIGHT = 2000
_MODEL_ROWS = 30  # that show what data rows look like
_MODEL_CELLS = 10  # that show what a column holds
_LONG_BLOCK = 10  # model rows of numbers alone, beside which an odd row on top is no data
_SURE_LEAD = 50  # data rows more than other rows, after which no header is awaited
_ROWS_TO_DATA = 3  # from a header, at most


class Layout(NamedTuple):
    """Row indices. `doubtful` marks a header that holds numbers, which might be data."""

    header: int | None
    start: int
    doubtful: bool = False


class _Kind(Enum):
    BLANK = auto()
    TITLE = auto()  # text that does not span the table, or a setting
    NAMES = auto()  # text across the table, with no value where the data have values
    MIXED = auto()
    DATA = auto()


def is_value(cell: str) -> bool:
    return bool(possible_marks(cell)) or is_date(cell) or is_clock(cell)


def extent(row: Row) -> int:
    """The length of a row without its trailing empty cells."""
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def has_side_note(row: Row, width: int) -> bool:
    """Whether a row is `width` values, then an empty cell, and then something else."""
    return extent(row) > width and not row[width].strip() and all(is_value(c.strip()) for c in row[:width])


def usual_length(rows: Sequence[Row]) -> tuple[int, float]:
    """The commonest length and its share. Later rows count more, as earlier ones may be a preamble."""
    weights: dict[int, float] = defaultdict(float)
    for age, row in enumerate(reversed(rows)):
        weights[len(row)] += _AGE_DISCOUNT**age
    length = max(weights, key=weights.__getitem__)
    return length, weights[length] / sum(weights.values())


class _Shape:
    """What data rows look like, learnt from the last rows in sight."""

    def __init__(self, rows: Sequence[Row], spaced: bool) -> None:
        tail = [row for row in rows[-_ROWS_IN_SIGHT:] if any(row)][-_MODEL_ROWS:]
        tail = [row for row in tail if any(map(is_value, row))] or tail
        self.spaced = spaced
        self.length = usual_length(tail)[0]
        tail = [row for row in tail if len(row) == self.length]
        self.width = max(map(extent, tail))
        self.used = sum(any(column) for column in zip(*tail, strict=True))
        self.value_columns = []
        for position, column in enumerate(zip(*tail, strict=True)):
            known = [cell for cell in column if not is_missing(cell)][-_MODEL_CELLS:]
            if known and 2 * sum(map(is_value, known)) > len(known):
                self.value_columns.append(position)
        self.is_long_block = len(tail) >= _LONG_BLOCK and len(self.value_columns) == self.width

    def kind(self, row: Row) -> _Kind:
        if not any(row):
            return _Kind.BLANK
        if has_side_note(row, self.width):
            return _Kind.DATA
        if self.is_long_block and self._is_preamble(row):
            return _Kind.TITLE
        cells = [row[j] for j in self.value_columns if j < len(row) and not is_missing(row[j])]
        values = sum(map(is_value, cells))
        if values:
            fits = len(row) >= self.width and extent(row) <= self.length
            return _Kind.DATA if fits and values == len(cells) else _Kind.MIXED
        if self.value_columns and not cells and len(row) >= self.width and (self.used == 1 or row[-1] != ""):
            return _Kind.MIXED  # a row whose values are all missing
        filled = sum(map(bool, row))
        unnamed_index = len(row) >= self.width and not row[0] and filled == self.used - 1
        return _Kind.NAMES if 2 * filled > self.used or unnamed_index else _Kind.TITLE

    def _is_preamble(self, row: Row) -> bool:
        """Whether a row above a long block of numbers is neither one of its rows nor its names."""
        values = sum(map(is_value, row))
        if values == 0:
            # Between blanks, only the count of words tells names from a sentence. R leaves one name out.
            return self.spaced and len(row) not in (self.width, self.width - 1)
        is_setting = extent(row) == 2 and not is_value(row[0]) and not is_missing(row[0])
        has_words = any(not is_value(cell) and not is_missing(cell) for cell in row[: self.width])
        is_wider = extent(row) > self.length and (has_words or self.spaced)
        return is_setting or is_wider or len(row) < self.width


def find_layout(rows: Sequence[Row], expected: Sequence[str] = (), spaced: bool = False) -> Layout:
    """Locate the table. A row that holds an `expected` name is preferred as the header.

    `spaced` says that the rows were split at blanks.
    """
    shape = _Shape(rows, spaced)
    first = _first_data_row(rows, shape)
    if first is None:
        header = next((i for i, row in enumerate(rows) if shape.kind(row) is _Kind.NAMES), None)
        return Layout(header, 0 if header is None else header + 1)
    header = _row_with_name(rows[:first], expected, shape)
    if header is None:
        header = _row_of_names(rows[:first], shape)
    if header is not None:
        return Layout(header, _after_header(rows, header, shape))

    # No row of pure names: the top row is a header with numbers in it, or data.
    start = first
    while start > 0 and shape.kind(rows[start - 1]) in (_Kind.MIXED, _Kind.DATA):
        start -= 1
    while start < first and len(rows[start]) < shape.width:
        start += 1
    if _names_with_numbers(rows, start, shape) or _holds_named_number(rows[start], expected):
        return Layout(start, start + 1, doubtful=True)
    return Layout(None, start)


def _row_with_name(above: Sequence[Row], expected: Sequence[str], shape: _Shape) -> int | None:
    wanted = {fold(name) for name in expected if not name.isdigit()}
    if not wanted:
        return None
    for index in reversed(range(len(above))):
        row = above[index]
        is_aligned = (
            len(row) == shape.width if shape.spaced and shape.is_long_block else len(row) >= shape.width
        )
        if is_aligned and wanted.intersection(map(fold, row)):
            return index
    return None


def _row_of_names(above: Sequence[Row], shape: _Shape) -> int | None:
    """The nearest row of names above the data, unless other numbers lie between and apart from the data."""
    apart = False
    for index in reversed(range(len(above))):
        kind = shape.kind(above[index])
        if kind is _Kind.NAMES:
            under_names = index > 0 and shape.kind(above[index - 1]) is _Kind.NAMES
            is_no_header = _is_units(above[index]) or "NA" in above[index]
            header = index - 1 if under_names and is_no_header else index
            return header if _heads_data(above[header:], shape) else None
        if kind in (_Kind.BLANK, _Kind.TITLE):
            apart = True
        elif apart:
            break
    return None


def _heads_data(rows: Sequence[Row], shape: _Shape) -> bool:
    """Whether the names in `rows[0]` are those of the data, and not of the settings that follow them."""
    names, *between = (row for row in rows if any(row))
    if not shape.is_long_block or extent(names) == shape.width:
        return True
    if shape.spaced and between:
        return False
    return all(_is_units(row[: shape.width]) for row in between if shape.kind(row) is _Kind.TITLE)


def _names_with_numbers(rows: Sequence[Row], index: int, shape: _Shape) -> bool:
    """Whether the top row names the columns although it holds numbers."""
    row = rows[index]
    below = rows[index + 1 : index + 1 + _MODEL_ROWS]
    has_words = any(not is_missing(cell) and not is_value(cell) for cell in row)
    if has_words and shape.kind(row) is not _Kind.DATA and not any(map(is_date, row)):
        return True
    if len(row) > 2 and row == [str(position) for position in range(len(row))]:
        return True  # pandas names columns so
    if shape.is_long_block and not row[0] and all(other[0] for other in below if any(other)):
        return True  # a matrix, with an axis down its side and another along its top
    if shape.is_long_block and _whole_above_fractions(row, below):
        return True
    return bool(below) and _holds_years(row) and not _holds_years(below[0])


def _holds_named_number(row: Row, expected: Sequence[str]) -> bool:
    """Whether a row holds a given name like `2021`, which is too large for a column's number."""
    return any(name in row and name.isdecimal() and float(name) > len(row) for name in expected)


def _whole_above_fractions(row: Row, below: Sequence[Row]) -> bool:
    """Whether a row has only distinct whole numbers, such as wavelengths, where the data have none."""
    if len(set(row)) < max(len(row), _LEAST_NUMBERED) or "0" in row or any(map(_FRACTION.search, row)):
        return False
    return all(_FRACTION.search(cell) for other in below for cell in other[1:])


def _first_data_row(rows: Sequence[Row], shape: _Shape) -> int | None:
    """The first row that looks like data, unless it is a setting in a preamble with a header further down."""
    found = None
    data_rows = 0
    other_rows = 0
    for index, row in enumerate(rows):
        kind = shape.kind(row)
        if kind is _Kind.DATA:
            found = index if found is None else found
            data_rows += 1
            if data_rows > other_rows + _SURE_LEAD:
                break
        elif kind is not _Kind.BLANK:
            other_rows += 1
            are_few = data_rows < other_rows or (shape.used > 1 and 2 * index < len(rows))
            if found is not None and are_few and _opens_table(rows, index, shape) and row not in rows[:found]:
                found = None
    return found


def _opens_table(rows: Sequence[Row], index: int, shape: _Shape) -> bool:
    """Whether a row holds names, is set apart from what is above, and has data close below."""
    if shape.kind(rows[index]) is not _Kind.NAMES:
        return False
    set_apart = shape.kind(rows[index - 1]) in (_Kind.BLANK, _Kind.TITLE)
    below = rows[index + 1 : index + 1 + _ROWS_TO_DATA]
    return set_apart and any(shape.kind(row) is _Kind.DATA for row in below)


def _holds_years(row: Row) -> bool:
    """Whether the values in a row are successive years, as in the header of a table with a column a year."""
    years = [cell for cell in row if is_value(cell)]
    if len(years) < 2 or not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in years):
        return False
    return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(years))


def _is_units(row: Row) -> bool:
    """Whether a row holds units. No list has them all, so two in three are enough."""
    cells = [cell for cell in row if cell]
    if all(len(cell) == 1 and cell.isalpha() for cell in cells):
        return False  # names, such as `a, m`
    known = sum(bool(_UNIT.fullmatch(cell)) for cell in cells)
    return known >= 2 * (len(cells) - known)


def _after_header(rows: Sequence[Row], header: int, shape: _Shape) -> int:
    """Step over the rows of units, rules and markers that follow a header."""
    start = header + 1
    while start < len(rows):
        row = rows[start]
        kind = shape.kind(row)
        marker = kind is _Kind.TITLE and 0 in shape.value_columns
        rule = all(map(_RULE.fullmatch, row)) and any(row)
        no_units = len(row) > 1 and set(row) - {""} == {"-"}
        units = no_units or (kind in (_Kind.NAMES, _Kind.TITLE) and _is_units(row))
        if not (marker or rule or units or kind is _Kind.BLANK):
            break
        start += 1
    return start
