"""A table whose columns are found by name and converted on request, with errors that give the cell."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.files import limits
from mixsubmod.files.booleans import as_booleans
from mixsubmod.files.column import Column
from mixsubmod.files.dates import DayOrderError, dates_from_numbers, parse_dates
from mixsubmod.files.missing import is_coded, missing_words, suspected_code, without_words, words_among
from mixsubmod.files.names import fold, fold_without_unit, tidy
from mixsubmod.files.numbers import CellError, parse_numbers, possible_marks
from mixsubmod.files.options import ReadOptions, listed, quoted, warn
from mixsubmod.model.errors import InputError

_COLUMN_NUMBER = re.compile(r"[0-9]{1,8}")
_LIKENESS = 0.7  # of a misspelt name to the one that is suggested
_MOST_PLACES = 5  # listed in a message
_MOST_WITNESSES = 200  # columns that are asked for the decimal mark
_SAVED_INDEX = re.compile(r"Unnamed: 0(\.\d+)?")  # what pandas calls an index that it saved and read again


class AmbiguousDatesError(InputError):
    """Nothing in the column tells whether the day or the month comes first."""


@dataclass(eq=False)
class Table:
    """`rows` holds each row's number in the file, and `preamble` the rows above the data, as cells."""

    name: str
    columns: list[Column]
    rows: np.ndarray
    options: ReadOptions
    separator: str | None = None
    preamble: list[list[str]] = field(default_factory=list)
    _said: set[object] = field(default_factory=set, repr=False)

    def find(self, *names: str) -> Column | None:
        """The column with the first of these names that any has, whatever its case, accents and spaces."""
        for name in names:
            for key, wanted in ((tidy, tidy(name)), (fold, fold(name)), (fold_without_unit, fold(name))):
                matches = [column for column in self.columns if key(column.name) == wanted]
                if len(matches) > 1:
                    places = [str(self.columns.index(column) + 1) for column in matches[:_MOST_PLACES]]
                    raise InputError(
                        f"{self.name}: columns {' and '.join(places)} are all called {quoted(name)}. "
                        "Rename them, or give the column's number."
                    )
                if matches:
                    return matches[0]
        return None

    def column(self, name: str) -> Column:
        """The column with this name or, failing that, this number, counted from 1."""
        if found := self.find(name):
            return found
        if _COLUMN_NUMBER.fullmatch(name) and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        by_key = {fold(column.name): column.name for column in self.columns}
        hint = f"It has {names_of(self.columns)}."
        if nearest := get_close_matches(fold(name), by_key, n=1, cutoff=_LIKENESS):
            hint = f"Did you mean {quoted(by_key[nearest[0]])}?"
        raise InputError(f"{self.name} has no column {quoted(name)}. {hint}")

    def numbers(self, column: Column) -> np.ndarray:
        """Finite floats, with NaN for missing cells. A likely code for missing ones gets a warning."""
        values = self._finite(column, self.options.missing_values)
        self._warn_of_code(column, values)
        return values

    def positions(self, column: Column) -> np.ndarray:
        """As `numbers`, for an axis: there 0 is a position, even if it marks a missing measurement."""
        return self._finite(column, ())

    def dates(self, column: Column) -> np.ndarray:
        """Microsecond timestamps, with NaT for missing cells."""
        if column.is_timestamp:
            return column.cells.to_numpy(zero_copy_only=False)
        with self._located(column):
            if column.written_as == "number":
                return dates_from_numbers(self.numbers(column))
            return parse_dates(column.cells.cast(pa.string()), self.options.day_first)

    def text(self, column: Column) -> np.ndarray:
        """Tidy strings, leading zeros kept, with "" for empty cells."""
        distinct, positions = self._distinct_texts(column)
        return np.array(distinct, dtype=object)[positions]

    def levels(self, column: Column) -> np.ndarray:
        """As `text`, for a category: every cell that marks a missing value is ""."""
        distinct, positions = self._distinct_texts(column)
        missing = missing_words(distinct)
        if "NA" in distinct and "NA" not in missing and self._is_news(column, "NA"):
            warn(
                f"{self.name}, column {quoted(column.name)}: 'NA' stands among other codes, and was read as "
                "one of them. If it marks a missing value, pass `missing_value='NA'`."
            )
        return np.array(["" if text in missing else text for text in distinct], dtype=object)[positions]

    def place(self, column: Column, index: int) -> str:
        return f"{self.name}, row {self.rows[index]}, column {quoted(column.name)}"

    def _finite(self, column: Column, codes: Collection[str]) -> np.ndarray:
        with self._located(column):
            values = self._floats(column, codes)
            if codes:
                values = np.where(is_coded(values, codes), np.nan, values)
            if (huge := np.abs(values) > limits.MAX_MAGNITUDE).any():
                raise CellError(int(huge.argmax()), "is infinite or too large: the limit is 1e100.")
        return values

    def _floats(self, column: Column, codes: Collection[str]) -> np.ndarray:
        if column.is_timestamp:
            raise CellError(0, "is not a number.")
        if not column.is_text:
            return column.cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        parse = partial(
            parse_numbers, decimal=self.options.decimal, fallback=partial(self._decimal_mark, column)
        )
        cells = without_words(column.cells, codes)
        if column.stored_numbers is None:
            return parse(cells)
        is_stored = ~np.isnan(column.stored_numbers)
        return np.where(is_stored, column.stored_numbers, parse(pc.if_else(is_stored, "", cells)))

    def _distinct_texts(self, column: Column) -> tuple[list[str], np.ndarray]:
        """The texts that occur, and each cell's position among them."""
        encoded = pc.fill_null(_as_text(column), "").dictionary_encode()
        texts = without_words(encoded.dictionary, self.options.missing_values).to_pylist()
        return [text if _is_tidy(text) else tidy(text) for text in texts], encoded.indices.to_numpy()

    def _is_news(self, *topic: object) -> bool:
        """Whether a warning on this topic is still to be given: columns are converted more than once."""
        is_news = topic not in self._said
        self._said.add(topic)
        return is_news

    def _warn_of_code(self, column: Column, values: np.ndarray) -> None:
        if not self._is_news(column, "code"):
            return
        suspect = suspected_code(values)
        if suspect and self._is_news(suspect.value):
            warn(f"{self.name}, column {quoted(column.name)}: {suspect}")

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
        """The decimal marks that some cell can only be read with. Typed numbers prove nothing."""
        written = [c for c in self.columns[:_MOST_WITNESSES] if c.is_text and c.stored_numbers is None]
        numeric = [column for column in written if column.written_as == "number"]
        readings = (possible_marks(cell) for column in numeric for cell in column.sample)
        return {marks.pop() for marks in readings if len(marks) == 1}

    def _decimal_mark(self, column: Column, cell: str) -> str | None:
        """For a column of cells like `1,234`: what the other columns prove, or else the file's style."""
        if len(self._proven_marks) == 1:
            return next(iter(self._proven_marks))
        if "." not in cell or self._proven_marks or self.separator == ";":
            return None
        # `987` beside `1.234` is how thousands look, and only commas between fields speak against them.
        has_whole_numbers = any("." not in text for text in column.sample)
        allows_decimal_commas = self.separator not in (",", None)
        if has_whole_numbers and allows_decimal_commas:
            return None
        if has_whole_numbers or allows_decimal_commas:
            warn(
                f"{self.name}, column {quoted(column.name)}: the point in {quoted(cell)} was read as a "
                "decimal mark. If it separates thousands, pass `decimal='comma'`."
            )
        return "point"


def new_table(
    name: str, columns: list[Column], options: ReadOptions, rows: np.ndarray | None = None
) -> Table:
    """The last step of every reader. A column without a name has "" for it, and rows count from 1."""
    if not columns or not len(columns[0].cells):
        raise InputError(f"{name} has no data rows.")
    titles = [tidy(column.name) for column in columns]
    uses = Counter(titles)
    finished = []
    for position, (title, column) in enumerate(zip(titles, columns, strict=True), 1):
        own_name = title or f"column {position}"
        if title and uses[title] > 1:
            own_name = f"{title} (column {position})"
        cells = column.cells
        if column.is_text:
            cells = as_booleans(without_words(cells, words_among(options.missing_values)))
        is_label = column.is_label or bool(_SAVED_INDEX.fullmatch(title))
        finished.append(replace(column, name=own_name, cells=cells, named=bool(title), is_label=is_label))
    if rows is None:
        rows = np.arange(1, len(columns[0].cells) + 1)
    return Table(name, finished, rows, options)


def names_of(columns: Iterable[Column]) -> str:
    return listed([column.name for column in columns])


def _as_text(column: Column) -> pa.Array:
    cells = column.cells
    if column.is_boolean:
        return pc.if_else(cells, "True", "False")
    if column.is_timestamp:
        return pc.replace_substring_regex(cells.cast(pa.string()), r"( 00:00:00)?\.0+$", "")
    if pa.types.is_floating(cells.type):
        with suppress(pa.ArrowInvalid):  # or a long bar code would come out with an exponent
            cells = cells.cast(pa.int64())
    return cells.cast(pa.string())


def _is_tidy(text: str) -> bool:
    return text.isascii() and text.isprintable() and "  " not in text and text == text.strip()
