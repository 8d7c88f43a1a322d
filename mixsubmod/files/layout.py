"""Find the header and the first data row among the top rows of a text file or a sheet."""

import re
from collections import Counter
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
    r"|days?|years?|volts?|units?|pcs|eur|usd|gbp|ppm|db|in|ft|mph|[-ymdhs:./ ]+",
    re.IGNORECASE,
)


class Layout(NamedTuple):
    """Row indices. `doubtful` marks a header that holds numbers, which might be data."""

    header: int | None
    start: int
    doubtful: bool = False


class _Kind(Enum):
    BLANK = auto()
    TITLE = auto()  # text that does not span the table
    NAMES = auto()  # text across the table, with no value where the data have values
    MIXED = auto()
    DATA = auto()


def is_value(cell: str) -> bool:
    return bool(possible_marks(cell)) or is_date(cell) or is_clock(cell)


def extent(row: Row) -> int:
    """The length of a row without its trailing empty cells."""
    return max((position + 1 for position, cell in enumerate(row) if cell), default=0)


def usual_length(rows: Sequence[Row]) -> tuple[int, float]:
    """The commonest length and its share. Later rows count more, as earlier ones may be a preamble."""
    weights: Counter[int] = Counter()
    for age, row in enumerate(reversed(rows)):
        weights[len(row)] += round(1000 * 0.9**age)
    length, weight = weights.most_common(1)[0]
    return length, weight / weights.total()


class _Shape:
    """What data rows look like, learnt from the last rows in sight."""

    def __init__(self, rows: Sequence[Row]) -> None:
        tail = [row for row in rows[-2000:] if any(row)][-30:]
        tail = [row for row in tail if any(map(is_value, row))] or tail
        self.length = usual_length(tail)[0]
        tail = [row for row in tail if len(row) == self.length]
        self.width = max(map(extent, tail))
        self.used = sum(any(column) for column in zip(*tail, strict=True))
        self.value_columns = []
        for position, column in enumerate(zip(*tail, strict=True)):
            known = [cell for cell in column if not is_missing(cell)][-10:]
            if known and 2 * sum(map(is_value, known)) > len(known):
                self.value_columns.append(position)

    def kind(self, row: Row) -> _Kind:
        if not any(row):
            return _Kind.BLANK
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


def find_layout(rows: Sequence[Row], expected: Sequence[str] = ()) -> Layout:
    """Locate the table. A row that holds an `expected` name is preferred as the header."""
    shape = _Shape(rows)
    first = _first_data_row(rows, shape)
    if first is None:
        header = next((i for i, row in enumerate(rows) if shape.kind(row) is _Kind.NAMES), None)
        return Layout(header, 0 if header is None else header + 1)

    wanted = {fold(name) for name in expected if not name.isdigit()}
    for index in reversed(range(first)):
        row = rows[index]
        if wanted and len(row) >= shape.width and wanted.intersection(map(fold, row)):
            return Layout(index, _after_header(rows, index, shape))

    start, apart = first, False
    for index in reversed(range(first)):
        kind = shape.kind(rows[index])
        if kind is _Kind.NAMES:
            above = index > 0 and shape.kind(rows[index - 1]) is _Kind.NAMES
            header = index - 1 if above and _is_units(rows[index]) else index
            return Layout(header, _after_header(rows, header, shape))
        if kind in (_Kind.BLANK, _Kind.TITLE):
            apart = True
        elif apart:
            break
        else:
            start = index

    # No row of pure names: the top row is a header with numbers in it, or data.
    while start < first and len(rows[start]) < shape.width:
        start += 1
    top = rows[start]
    has_names = any(not is_missing(cell) and not is_value(cell) for cell in top)
    if start < first and has_names and not any(map(is_date, top)):
        return Layout(start, start + 1, doubtful=True)
    if len(top) > 2 and top == [str(position) for position in range(len(top))]:
        return Layout(start, start + 1, doubtful=True)  # pandas names columns so
    if start + 1 < len(rows) and _holds_years(top) and not _holds_years(rows[start + 1]):
        return Layout(start, start + 1, doubtful=True)
    return Layout(None, start)


def _first_data_row(rows: Sequence[Row], shape: _Shape) -> int | None:
    """The first row that looks like data, unless it is a setting in a preamble with a header further down."""
    found, others = None, 0
    lookalikes = 0
    for index, row in enumerate(rows):
        kind = shape.kind(row)
        if kind is _Kind.DATA:
            found = index if found is None else found
            lookalikes += 1
            if lookalikes > others + 50:
                break
        elif kind is not _Kind.BLANK:
            others += 1
            set_apart = index > 0 and shape.kind(rows[index - 1]) in (_Kind.BLANK, _Kind.TITLE)
            data_follow = any(shape.kind(below) is _Kind.DATA for below in rows[index + 1 : index + 4])
            minority = lookalikes < others or (shape.used > 1 and 2 * index < len(rows))
            if found is not None and kind is _Kind.NAMES and set_apart and data_follow and minority:
                found = found if row in rows[:found] else None
    return found


def _holds_years(row: Row) -> bool:
    """Whether the values in a row are successive years, as in the header of a table with a column a year."""
    years = [cell for cell in row if is_value(cell)]
    if len(years) < 2 or not all(re.fullmatch(r"(19|20)\d\d", cell) for cell in years):
        return False
    return all(int(later) == int(earlier) + 1 for earlier, later in pairwise(years))


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell]
    # One-letter names such as `a, m` are names unless something else says otherwise.
    return all(map(_UNIT.fullmatch, cells)) and not all(len(cell) == 1 and cell.isalpha() for cell in cells)


def _after_header(rows: Sequence[Row], header: int, shape: _Shape) -> int:
    """Step over the rows of units, rules and markers that follow a header."""
    start = header + 1
    while start < len(rows):
        row, kind = rows[start], shape.kind(rows[start])
        marker = kind is _Kind.TITLE and 0 in shape.value_columns
        rule = all(re.fullmatch(r"[-=:]{3,}|", cell) for cell in row) and any(row)
        no_units = len(row) > 1 and set(row) == {"-"}
        units = no_units or (kind in (_Kind.NAMES, _Kind.TITLE) and _is_units(row))
        if not (marker or rule or units or kind is _Kind.BLANK):
            break
        start += 1
    return start
