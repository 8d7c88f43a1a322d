"""One column of a table, and what kind of values it holds."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from mixsubmod.files.dates import is_clock, is_date, may_be_dates
from mixsubmod.files.names import words_of
from mixsubmod.files.numbers import blank_to_null, possible_marks

_SAMPLE_SIZE = 200
_LEAST_SHARE = 1 / 3  # of cells of one kind: a few bad ones must not hide a numeric column
_DATE_WORDS = {"date", "datetime", "datum", "fecha", "timestamp"}
_PLAIN_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?(e\+[0-9]+)?")


@dataclass(eq=False)
class Column:
    """Cells are text as written, or typed where the format has types.

    Attributes:
        named: False if the file gives no name, and `name` is made from the column's position.
        is_label: The column identifies the rows, as an index or an axis does, and is no measurement.
        is_duration: The file stores durations, and the cells are their seconds.
        stored_numbers: Where typed numbers stand among text: those numbers, with NaN for the other cells.
    """

    name: str
    cells: pa.Array
    named: bool = True
    is_label: bool = False
    is_duration: bool = False
    stored_numbers: np.ndarray | None = None

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.cells.type))

    @property
    def is_boolean(self) -> bool:
        """True and False, which count as the numbers 1 and 0."""
        return bool(pa.types.is_boolean(self.cells.type))

    @property
    def is_timestamp(self) -> bool:
        return bool(pa.types.is_timestamp(self.cells.type))

    @cached_property
    def sample(self) -> list[str]:
        """Up to 200 cells that are not missing, from all along the column."""
        known = self._known(_spread(self.cells))
        if len(known) < _SAMPLE_SIZE:  # there are gaps, so the values must be looked for
            known = _spread(self._known(self.cells))
        return known.cast(pa.string()).to_pylist()

    @cached_property
    def kind(self) -> str:
        """`number`, `date`, `clock`, `text` or `empty`. Serial numbers under a date's name are dates."""
        if self.written_as == "number" and self._counts_dates():
            return "date"
        return self.written_as

    @cached_property
    def written_as(self) -> str:
        """The kind that the cells have by their looks alone."""
        if not self.sample:
            return "empty"
        if not self.is_text:
            return "date" if self.is_timestamp else "number"
        for kind, test in (("number", possible_marks), ("date", is_date), ("clock", is_clock)):
            if sum(bool(test(cell)) for cell in self.sample) / len(self.sample) >= _LEAST_SHARE:
                return kind
        return "text"

    def _known(self, cells: pa.Array) -> pa.Array:
        return (blank_to_null(cells) if self.is_text else cells).drop_null()

    def _counts_dates(self) -> bool:
        words = words_of(self.name)
        if _DATE_WORDS.isdisjoint(words) or "to" in words:  # "sales to date" are no dates
            return False
        cells = [cell.replace(",", ".") for cell in self.sample]
        return all(map(_PLAIN_NUMBER.fullmatch, cells)) and may_be_dates(np.array(cells, dtype=float))


def _spread(cells: pa.Array) -> pa.Array:
    return cells.take(np.linspace(0, len(cells) - 1, min(len(cells), _SAMPLE_SIZE)).astype(int))
