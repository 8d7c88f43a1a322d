"""The candidate columns of a user's table, and the names by which the user points at them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.folds import Fold, Split
from mixsubmod.applications.selection.predictors import Predictor, Readings, features_of
from mixsubmod.applications.selection.structure import Group, Structure
from mixsubmod.applications.selection.target import Target
from mixsubmod.applications.selection.variables import Variable
from mixsubmod.files.column import Column
from mixsubmod.files.options import quoted
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Candidates:
    """What there is to choose from.

    Attributes:
        table: The whole table.
        target: The column to predict.
        predictors: The candidates.
        readings: The variables that they are made from, on the rows used.
        data: The same rows as numbers, with a column for each level beyond a category's first.
        used: A mask of the table's rows.
        incomplete_rows: How many rows were left out for missing values.
        rows_lost_to: For each column, how many rows were left out for its gaps alone.
    """

    table: Table
    target: Target
    predictors: list[Predictor]
    readings: Readings
    data: Data
    used: np.ndarray
    incomplete_rows: int
    rows_lost_to: Mapping[Column, int]

    @property
    def names(self) -> list[str]:
        return [predictor.name for predictor in self.predictors]

    @cached_property
    def spans(self) -> list[list[int]]:
        """Each predictor's columns in the data."""
        edges = accumulate((predictor.width for predictor in self.predictors), initial=0)
        return [list(range(start, end)) for start, end in pairwise(edges)]

    def name_of_column(self, column: int) -> str:
        """The name of the predictor that a column of the data belongs to."""
        return next(name for name, span in zip(self.names, self.spans, strict=True) if column in span)

    def positions(self, argument: str, names: Sequence[str]) -> list[int]:
        """Where the named candidates stand among the predictors. `argument` is for the error."""
        return sorted({self._position(argument, name) for name in names})

    def groups(self, lists: Sequence[Sequence[str]]) -> list[list[int]]:
        if not all(lists):
            raise InputError("`group` needs the names of columns, but one group is empty.")
        return [self.positions("group", names) for names in lists]

    def structure(self, groups: list[list[int]], included: Sequence[int], nonnegative: bool) -> Structure:
        """A category's signs are never held, since they depend on the level that it is measured from."""
        grouped = {member for group in groups for member in group}
        alone = [[member] for member in range(len(self.predictors)) if member not in grouped]
        held = [nonnegative and predictor.levels is None for predictor in self.predictors]
        return Structure.of(
            [self._group(members) for members in groups + alone],
            self._columns(included),
            np.repeat(held, [predictor.width for predictor in self.predictors]),
        )

    def chosen(self, coefficients: np.ndarray, structure: Structure) -> np.ndarray:
        """A mask of the predictors that are in the model."""
        in_model = (coefficients != 0) | structure.included
        return np.array([in_model[span].any() for span in self.spans])

    def fold(self, split: Split) -> Fold:
        """Missing values are filled from the training rows alone."""
        data = self.data
        if any(variable.gaps.any() for variable in self.readings.fills):
            readings = readings_of(list(self.readings.observed), fill_from=split.train)
            data = replace(data, features=features_of(self.predictors, readings))
        return Fold(data.rows(split.train), data.rows(split.test))

    def _position(self, argument: str, name: str) -> int:
        if name in self.names:
            return self.names.index(name)
        column = self.table.column(name)
        for position, predictor in enumerate(self.predictors):
            if predictor.is_plain and predictor.factors[0].column is column:
                return position
        raise InputError(f"`{argument}`: {quoted(column.name)} is not among the candidate columns.")

    def _columns(self, members: Sequence[int]) -> list[int]:
        return [column for member in members for column in self.spans[member]]

    def _group(self, members: list[int]) -> Group:
        """It pays once, and again for each further coefficient that a category brings."""
        columns = self._columns(members)
        return Group(columns, charges=1 + len(columns) - len(members))


def readings_of(variables: Sequence[Variable], fill_from: np.ndarray | slice | None) -> Readings:
    """All rows of the variables. Their gaps are filled from the rows `fill_from`, if that is given."""
    observed = {variable: variable.values for variable in variables}
    if fill_from is None:
        return Readings(observed, fills={})
    return Readings(observed, {variable: variable.typical_value(fill_from) for variable in variables})
