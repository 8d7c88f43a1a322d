"""A column of a user's table, read as numbers or as the levels of a category."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from mixsubmod.applications.selection.data import are_whole
from mixsubmod.files.column import Column
from mixsubmod.files.names import words_of
from mixsubmod.files.numbers import possible_marks
from mixsubmod.files.options import counted, listed, quoted, warn
from mixsubmod.files.series import is_row_counter
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError

MAX_LEVELS = 100
UNUSABLE = np.inf  # a new row's value that the model cannot take; unlike a missing one, it is never filled
_FEW_LEVELS = 3  # so few are a category however short the table is
_LEAST_LABELS = 3  # fewer words among numbers are mistakes
_LEAST_LABEL_SHARE = 0.1  # and so is a smaller share
_CODE_WORDS = {"id", "code", "zip", "zipcode", "postcode", "subject", "patient", "participant"}
_IDENTIFIER_NAME = re.compile(r"(?i:(^|[\W_])id$|^id[\W_])|[a-z]I[dD]$")


@dataclass(frozen=True, eq=False)
class Variable:
    """One column's values, with NaN for missing cells.

    Attributes:
        column: Where they come from.
        values: Numbers or, for a category, positions in `levels`.
        levels: A category's levels, sorted.
        logged: Whether the numbers are the logarithms of the column's.
    """

    column: Column
    values: np.ndarray
    levels: list[str] | None = None
    logged: bool = False

    @property
    def name(self) -> str:
        return f"log({self.column.name})" if self.logged else self.column.name

    @property
    def gaps(self) -> np.ndarray:
        return np.isnan(self.values)

    @property
    def known(self) -> np.ndarray:
        return self.values[~self.gaps]

    def rows(self, kept: np.ndarray) -> "Variable":
        """Only these rows, and only the levels that they have."""
        values = self.values[kept]
        if self.levels is None:
            return replace(self, values=values)
        known = ~np.isnan(values)
        present, positions = np.unique(values[known].astype(int), return_inverse=True)
        values[known] = positions
        return replace(self, values=values, levels=[self.levels[index] for index in present])

    def typical_value(self, rows: np.ndarray | slice) -> float:
        """What stands in for a missing value: the median of these rows, or their most common level."""
        values = self.values[rows]
        known = values[~np.isnan(values)]
        if not len(known):
            return 0.0
        if self.levels is None:
            return float(np.median(known))
        return float(np.bincount(known.astype(int)).argmax())

    def values_in(self, table: Table) -> np.ndarray:
        """This variable in another table. What the model cannot take is `UNUSABLE`, with a warning."""
        column = table.find(self.column.name)
        if column is None:
            raise InputError(f"{table.name} has no column {quoted(self.column.name)}, which the model uses.")
        if self.levels is not None:
            values = level_positions(table, column, self.levels)
            fault = f"is a level that the model was fitted without. It knows {listed(self.levels)}"
        else:
            values = table.numbers(column)
            values = _logarithms(values) if self.logged else values
            fault = "has no logarithm"
        unusable = values == UNUSABLE
        if unusable.any():
            first = int(unusable.argmax())
            warn(
                f"{table.place(column, first)}: {quoted(table.text(column)[first])} {fault}. "
                f"No prediction for {counted(int(unusable.sum()), 'such row')}."
            )
        return values


def variable_from(table: Table, column: Column) -> Variable:
    """Text is a category, as are labels like 1, 2, 3+. Among numbers, a rare bad cell is an error."""
    if column.kind == "text":
        return category(table, column)
    try:
        return Variable(column, table.numbers(column))
    except InputError:
        if not _has_labels(column):
            raise
        return category(table, column)


def category(table: Table, column: Column) -> Variable:
    texts = table.levels(column)
    levels = sorted(set(texts) - {""})
    return Variable(column, _positions(texts, levels), levels)


def level_positions(table: Table, column: Column, levels: list[str]) -> np.ndarray:
    """Each cell's position in `levels`: NaN if it is missing, and `UNUSABLE` if it is another level."""
    # A few new rows may not show that a word like NA is a level, but the training rows did.
    positions = _positions(table.text(column), levels)
    unknown = positions == UNUSABLE
    if unknown.any():
        positions[unknown & (table.levels(column) == "")] = np.nan
    return positions


def logged(table: Table, variable: Variable) -> Variable:
    column = variable.column
    if variable.levels is not None:
        raise InputError(f"`log` needs numbers, but {quoted(column.name)} is a category.")
    values = _logarithms(variable.values)
    unusable = values == UNUSABLE
    if unusable.any():
        first = int(unusable.argmax())
        raise InputError(
            f"{table.place(column, first)}: {variable.values[first]:g} has no logarithm, and `log` needs "
            "positive values. For a target of counts with zeros, use `loss='poisson'`."
        )
    return replace(variable, values=values, logged=True)


def has_too_many_levels(variable: Variable) -> bool:
    """The mark of identifiers and free text."""
    if variable.levels is None:
        return False
    return len(variable.levels) > min(MAX_LEVELS, max(len(variable.known) / 2, _FEW_LEVELS))


def is_identifier(table: Table, variable: Variable) -> bool:
    """An index, row numbers, or whole numbers that never repeat under a name like `customer_id`."""
    if variable.column.is_label:
        return True
    if variable.levels is not None:
        return False
    if is_row_counter(table, variable.column):
        return True
    if not _IDENTIFIER_NAME.search(variable.column.name):
        return False
    return are_whole(variable.values) and len(np.unique(variable.values)) == len(variable.values)


def looks_like_code(variable: Variable) -> bool:
    """Whole numbers, of more than two values, under a name like `store_id` or `Subject`."""
    if variable.levels is not None or not are_whole(variable.known):
        return False
    last_word = words_of(variable.column.name)[-1:]
    return not _CODE_WORDS.isdisjoint(last_word) and len(np.unique(variable.known)) > 2


def _has_labels(column: Column) -> bool:
    if not column.is_text:
        return False
    labels = sum(not possible_marks(cell) and any(map(str.isalnum, cell)) for cell in column.sample)
    return labels >= max(_LEAST_LABEL_SHARE * len(column.sample), _LEAST_LABELS)


def _positions(texts: np.ndarray, levels: list[str]) -> np.ndarray:
    encoded = pa.array(texts, pa.string()).dictionary_encode()
    position_of = {level: float(position) for position, level in enumerate(levels)} | {"": np.nan}
    distinct = np.array([position_of.get(text, UNUSABLE) for text in encoded.dictionary.to_pylist()])
    return distinct[encoded.indices.to_numpy()]


def _logarithms(values: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(values <= 0, UNUSABLE, np.log(values))
