"""The candidates that are made from a table's variables: each one itself, its gaps, squares and products."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.variables import Variable
from mixsubmod.model.errors import InputError

MAX_PRODUCTS = 20_000  # those of 200 columns; no search over more would end


class Readings(NamedTuple):
    """Some rows of each variable, and what stands in for its missing values, if anything does."""

    observed: Mapping[Variable, np.ndarray]
    fills: Mapping[Variable, float]

    def filled(self, variable: Variable) -> np.ndarray:
        values = self.observed[variable]
        if variable not in self.fills:
            return values
        return np.where(np.isnan(values), self.fills[variable], values)


@dataclass(frozen=True, eq=False)
class Predictor:
    """The product of one or two `factors` or, with `marks_gaps`, a 1 wherever the only factor is missing."""

    factors: tuple[Variable, ...]
    marks_gaps: bool = False

    @property
    def name(self) -> str:
        first = self.factors[0]
        if self.marks_gaps:
            return f"{first.column.name} is missing"
        if self.is_plain:
            return first.name
        second = self.factors[1]
        return f"{first.name}^2" if second is first else f"{first.name}*{second.name}"

    @property
    def is_plain(self) -> bool:
        """Whether it is just a variable."""
        return len(self.factors) == 1 and not self.marks_gaps

    @property
    def levels(self) -> list[str] | None:
        return self.factors[0].levels if self.is_plain else None

    @property
    def width(self) -> int:
        """A category's first level has no indicator: the others are measured from it."""
        return 1 if self.levels is None else len(self.levels) - 1

    def values(self, readings: Readings) -> np.ndarray:
        """Numbers or, for a category, positions among its levels."""
        if self.marks_gaps:
            return np.isnan(readings.observed[self.factors[0]]).astype(float)
        values = readings.filled(self.factors[0])
        for factor in self.factors[1:]:
            values = values * readings.filled(factor)
        return values

    def encoded(self, readings: Readings) -> np.ndarray:
        """A row for each of the predictor's columns in the design."""
        values = self.values(readings)
        if self.levels is None:
            return values[np.newaxis]
        return values == np.arange(1, len(self.levels))[:, np.newaxis]


def features_of(predictors: Sequence[Predictor], readings: Readings) -> np.ndarray:
    return np.concatenate([predictor.encoded(readings) for predictor in predictors], dtype=float).T


def gap_markers(variables: Sequence[Variable]) -> list[Predictor]:
    """One for each pattern of gaps, unless a column of two values already marks the same rows."""
    incomplete = [variable for variable in variables if variable.gaps.any()]
    if not incomplete:
        return []
    complete = [variable for variable in variables if not variable.gaps.any()]
    seen = {_pattern(variable.values) for variable in complete if _has_two_values(variable)}
    markers = []
    for variable in incomplete:
        pattern = _pattern(variable.gaps)
        if pattern not in seen:
            markers.append(Predictor((variable,), marks_gaps=True))
        seen.add(pattern)
    return markers


def expansion(variables: Sequence[Variable], expand: str | None) -> list[Predictor]:
    """Squares, or squares and products. The square of a column with two values would add nothing."""
    if expand is None:
        return []
    numeric = [variable for variable in variables if variable.levels is None and np.ptp(variable.known)]
    squares = [Predictor((variable, variable)) for variable in numeric if not _has_two_values(variable)]
    if expand == "squares":
        return squares
    count = comb(len(numeric), 2)
    if count > MAX_PRODUCTS:
        raise InputError(
            f"{len(numeric):,} numeric columns have {count:,} products, and the limit is {MAX_PRODUCTS:,}. "
            "Use `expand='squares'`, or leave columns out with `ignore`."
        )
    return squares + [Predictor(pair) for pair in combinations(numeric, 2)]


def _has_two_values(variable: Variable) -> bool:
    known = variable.known
    return bool(((known == known.min()) | (known == known.max())).all())


def _pattern(values: np.ndarray) -> bytes:
    """The same for any two columns of two values that part the rows alike."""
    return np.packbits(values == values[0]).tobytes()
