"""A column of a user's table as a predictor: one column of numbers, or indicators of a category's levels."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from mixsubmod.files.numbers import is_missing, possible_marks
from mixsubmod.files.options import listed, quoted
from mixsubmod.files.series import is_row_counter
from mixsubmod.files.table import Column, Table
from mixsubmod.model.errors import InputError

MAX_LEVELS = 100
_IDENTIFIER_NAME = re.compile(r"(?i:(^|[\W_])id$|^id[\W_])|[a-z]I[dD]$")


@dataclass(frozen=True, eq=False)
class Predictor:
    """`values` has NaN for missing cells. For a category it holds positions in the sorted `levels`."""

    column: Column
    values: np.ndarray
    levels: list[str] | None = None

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def width(self) -> int:
        """A category's first level has no indicator: the others are measured from it."""
        return 1 if self.levels is None else len(self.levels) - 1

    def encoded(self) -> np.ndarray:
        """A row for each of the predictor's columns in the design."""
        return self.values[None] if self.levels is None else self.values == np.c_[1 : len(self.levels)]

    def rows(self, kept: np.ndarray) -> "Predictor":
        """Only these rows, which must be complete, and only the levels that they have."""
        if self.levels is None:
            return replace(self, values=self.values[kept])
        present, positions = np.unique(self.values[kept].astype(int), return_inverse=True)
        return Predictor(self.column, positions.astype(float), [self.levels[index] for index in present])

    def values_in(self, table: Table) -> np.ndarray:
        """The values of this predictor in another table."""
        if (column := table.find(self.name)) is None:
            raise InputError(f"{table.name} has no column {quoted(self.name)}, which the model uses.")
        if self.levels is None:
            return table.numbers(column)
        other, known = category(table, column), {level: index for index, level in enumerate(self.levels)}
        positions = np.array([*(known.get(level, -1) for level in other.levels or []), np.nan])
        values = positions[np.nan_to_num(other.values, nan=-1).astype(int)]
        if (unseen := values < 0).any():
            row = int(unseen.argmax())
            raise InputError(
                f"{table.place(column, row)}: the model was fitted without the category "
                f"{quoted(table.text(column)[row])}. It knows {listed(self.levels)}."
            )
        return values


def category(table: Table, column: Column) -> Predictor:
    encoded = pa.array(table.text(column), pa.string()).dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    # Among words, "none" is an answer and not a gap.
    levels = sorted(text for text in texts if not is_missing(text) or text.lower() == "none")
    positions = {level: float(index) for index, level in enumerate(levels)}
    values = np.array([positions.get(text, np.nan) for text in texts])[encoded.indices.to_numpy()]
    return Predictor(column, values, levels)


def predictor_from(table: Table, column: Column) -> Predictor:
    """Text is a category, as are labels like 1, 2, 3+. Among numbers, a rare bad cell is an error."""
    if column.kind == "text":
        return category(table, column)
    try:
        return Predictor(column, table.numbers(column))
    except InputError:
        labels = sum(not possible_marks(cell) and any(map(str.isalnum, cell)) for cell in column.sample)
        if not column.is_text or labels < max(len(column.sample) / 10, 3):
            raise
        return category(table, column)


def has_too_many_levels(predictor: Predictor) -> bool:
    """The mark of identifiers and free text. A few levels are a category however short the table is."""
    known = np.count_nonzero(~np.isnan(predictor.values))
    return predictor.levels is not None and len(predictor.levels) > min(MAX_LEVELS, max(known / 2, 3))


def is_identifier(table: Table, predictor: Predictor) -> bool:
    """Row numbers, or whole numbers that never repeat under a name like `customer_id`."""
    if predictor.levels is not None:
        return False
    if is_row_counter(table, predictor.column):
        return True
    values = predictor.values
    named = bool(_IDENTIFIER_NAME.search(predictor.name))
    return named and bool((values == np.round(values)).all()) and len(np.unique(values)) == len(values)
