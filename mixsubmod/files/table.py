"""A table whose columns are found by name and converted on request, with errors that give the cell."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.files.dates import DayOrderError, dates_from_numbers, is_clock, is_date, parse_dates
from mixsubmod.files.names import fold, fold_without_unit, tidy
from mixsubmod.files.numbers import CellError, blank_to_null, parse_numbers, possible_marks
from mixsubmod.files.options import ReadOptions, listed, quoted, warn
from mixsubmod.model.errors import InputError


class AmbiguousDatesError(InputError):
    """Nothing in the column tells whether the day or the month comes first."""


@dataclass(eq=False)
class Column:
    """Cells are text as written, or typed where the format has types."""

    name: str
    cells: pa.Array
    named: bool = True

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    @property
    def is_boolean(self) -> bool:
        """True and False, which count as the numbers 1 and 0."""
        return bool(pa.types.is_boolean(self.cells.type))

    @cached_property
    def sample(self) -> list[str]:
        """Up to 200 cells that are not missing, from all along the column."""
        known = blank_to_null(self.cells).drop_null() if self.is_text else self.cells.drop_null()
        spread = np.linspace(0, len(known) - 1, min(len(known), 200)).astype(int)
        return known.take(spread).cast(pa.string()).to_pylist()

    @cached_property
    def kind(self) -> str:
        """`number`, `date`, `clock`, `text` or `empty`. A few bad cells must not hide a numeric column."""
        if not self.sample:
            return "empty"
        if self.is_boolean or pa.types.is_floating(self.cells.type) or pa.types.is_integer(self.cells.type):
            return "number"
        for kind, test in (("number", possible_marks), ("date", is_date), ("clock", is_clock)):
            if 3 * sum(bool(test(cell)) for cell in self.sample) >= len(self.sample):
                return kind
        return "text"


@dataclass(eq=False)
class Table:
    """`rows` holds each row's number in the file. `separator` is a text file's."""

    name: str
    columns: list[Column]
    rows: np.ndarray
    options: ReadOptions
    separator: str | None = None

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that any has, whatever its case, accents and spaces."""
        for name in names:
            for key in (tidy, fold, fold_without_unit):
                wanted = fold(name) if key is fold_without_unit else key(name)
                matches = [column for column in self.columns if key(column.name) == wanted]
                if len(matches) > 1:
                    places = " and ".join(str(self.columns.index(column) + 1) for column in matches[:5])
                    raise InputError(
                        f"{self.name}: columns {places} are all called {quoted(name)}. "
                        "Rename them, or give the column's number."
                    )
                if matches:
                    return matches[0]
        return None

    def column(self, name: str) -> Column:
        """The column with this name or, failing that, this number, counted from 1."""
        if found := self.find(name):
            return found
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        by_key = {fold(column.name): column.name for column in self.columns}
        nearest = get_close_matches(fold(name), by_key, n=1, cutoff=0.7)
        hint = (
            f"Did you mean {quoted(by_key[nearest[0]])}?" if nearest else f"It has {names_of(self.columns)}."
        )
        raise InputError(f"{self.name} has no column {quoted(name)}. {hint}")

    def numbers(self, column: Column) -> np.ndarray:
        """Finite floats, with NaN for missing cells."""
        with self._located(column):
            if column.is_text:
                values = parse_numbers(
                    column.cells, self.options.decimal, partial(self._decimal_mark, column)
                )
            elif column.kind in ("number", "empty") and not pa.types.is_temporal(column.cells.type):
                values = column.cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
            else:
                raise CellError(0, "is not a number.")
            if (huge := np.abs(values) > 1e100).any():
                raise CellError(int(huge.argmax()), "is infinite or too large: the limit is 1e100.")
        return values

    def dates(self, column: Column) -> np.ndarray:
        """Microsecond timestamps, with NaT for missing cells."""
        with self._located(column):
            if column.kind == "number":
                return dates_from_numbers(self.numbers(column))
            return parse_dates(column.cells.cast(pa.string()), self.options.day_first)

    def text(self, column: Column) -> np.ndarray:
        """Tidy strings, leading zeros kept, with "" for empty cells."""
        cells = pc.if_else(column.cells, "True", "False") if column.is_boolean else column.cells
        if pa.types.is_floating(cells.type):
            with suppress(pa.ArrowInvalid):  # or a long bar code would come out with an exponent
                cells = cells.cast(pa.int64())
        encoded = pc.fill_null(cells.cast(pa.string()), "").dictionary_encode()
        distinct = [text if _is_tidy(text) else tidy(text) for text in encoded.dictionary.to_pylist()]
        return np.array(distinct, dtype=object)[encoded.indices.to_numpy()]

    def place(self, column: Column, index: int) -> str:
        return f"{self.name}, row {self.rows[index]}, column {quoted(column.name)}"

    @contextmanager
    def _located(self, column: Column) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            kind = AmbiguousDatesError if isinstance(error, DayOrderError) else InputError
            cell = quoted(column.cells[error.index].as_py())
            raise kind(f"{self.place(column, error.index)}: {cell} {error}") from None

    @cached_property
    def _proven_marks(self) -> set[str]:
        numeric = [column for column in self.columns[:200] if column.is_text and column.kind == "number"]
        readings = (possible_marks(cell) for column in numeric for cell in column.sample)
        return {marks.pop() for marks in readings if len(marks) == 1}

    def _decimal_mark(self, column: Column, cell: str) -> str | None:
        """For a column of cells like `1,234`: what the other columns prove, or else the file's style."""
        if len(self._proven_marks) == 1:
            return next(iter(self._proven_marks))
        if "." not in cell or self._proven_marks or self.separator == ";":
            return None
        # `987` beside `1.234` is how thousands look, and only commas between fields speak against them.
        doubts = any("." not in text for text in column.sample) + (self.separator not in (",", None))
        if doubts == 1:
            warn(
                f"{self.name}, column {quoted(column.name)}: the point in {quoted(cell)} was read as a "
                "decimal mark. If it separates thousands, pass --decimal comma."
            )
        return "point" if doubts < 2 else None


def names_of(columns: Iterable[Column]) -> str:
    return listed([column.name for column in columns])


def _is_tidy(text: str) -> bool:
    return text.isascii() and text.isprintable() and "  " not in text and text == text.strip()
