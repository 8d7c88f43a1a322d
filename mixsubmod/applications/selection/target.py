"""The column to predict, and the kind of regression that it gets."""

import re
from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.selection.families import LOGISTIC, POISSON, SQUARED, Family
from mixsubmod.applications.selection.variables import UNUSABLE, Variable, category, level_positions, logged
from mixsubmod.files.column import Column
from mixsubmod.files.options import listed, quoted
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError

_DENIAL = re.compile(r"(?i)(no|not|non|none|nein|nee|nej|nie|não|negative)($|[\W_])")
_MOST_LEVELS_SHOWN = 4


@dataclass(frozen=True, eq=False)
class Target:
    """Under the logistic loss, `variable` is a category of two levels, and the second is the event."""

    variable: Variable
    family: Family

    @property
    def event(self) -> str | None:
        """The value whose probability is predicted."""
        return self.variable.levels[1] if self.variable.levels else None

    @property
    def name(self) -> str:
        return self.variable.name if self.event is None else f"{self.variable.name} = {self.event}"

    def observed_in(self, table: Table) -> np.ndarray | None:
        """Its values in another table, never logged, with NaN for unknown ones. None if it is not there."""
        column = table.find(self.variable.column.name)
        if column is None:
            return None
        if self.variable.levels is None:
            return table.numbers(column) if column.kind == "number" else None
        if column.kind == "number" and not column.is_boolean:
            positions = _number_positions(table.numbers(column), self.variable.levels)
        else:
            positions = level_positions(table, column, self.variable.levels)
        return np.where(positions == UNUSABLE, np.nan, positions)


def read_target(table: Table, column: Column, family: Family | None, log: bool) -> Target:
    """Without a `family`, text gets the logistic loss and numbers get least squares."""
    if column.kind in ("date", "clock"):
        raise InputError(
            f"The target must be numeric or have two values, but {quoted(column.name)} holds dates or times."
        )
    if family is None:
        family = LOGISTIC if column.kind == "text" else SQUARED
    if log and not family.measures_noise:
        raise InputError(
            f"The {family.name} loss takes its target as it is: leave {quoted(column.name)} out of `log`."
        )
    if family is LOGISTIC:
        return Target(_two_classes(table, column), family)
    if column.kind == "text":
        raise InputError(
            f"Under the {family.name} loss the target must be numeric, but {quoted(column.name)} holds "
            f"{quoted(column.sample[0])}. For a target with two values, use `loss='logistic'`."
        )
    variable = Variable(column, table.numbers(column))
    negative = variable.values < 0
    if family is POISSON and negative.any():
        raise InputError(f"{table.place(column, int(negative.argmax()))}: a count cannot be negative.")
    return Target(logged(table, variable) if log else variable, family)


def _two_classes(table: Table, column: Column) -> Variable:
    """The event is the larger number, True, or the later word in the alphabet unless that is a denial."""
    if column.kind == "text" or column.is_boolean:
        levels = sorted(category(table, column).levels or [], key=_denials_first)
        _require_two(column, levels)
        return Variable(column, level_positions(table, column, levels), levels)
    numbers = Variable(column, table.numbers(column))
    levels = [_number_name(value) for value in np.unique(numbers.known)]
    _require_two(column, levels)
    return replace(numbers, values=_number_positions(numbers.values, levels), levels=levels)


def _require_two(column: Column, levels: list[str]) -> None:
    if len(levels) == 2:
        return
    rule = "The target must be numeric or have two values"
    if column.kind != "text":
        rule = "Under the logistic loss the target must have two values"
    shown = f": {listed(levels, _MOST_LEVELS_SHOWN)}" if levels else ""
    raise InputError(f"{rule}, but {quoted(column.name)} has {len(levels):,}{shown}.")


def _denials_first(level: str) -> tuple[bool, str]:
    return not _DENIAL.match(level), level.casefold()


def _number_name(value: float) -> str:
    return repr(float(value)).removesuffix(".0")


def _number_positions(numbers: np.ndarray, levels: list[str]) -> np.ndarray:
    distinct, places = np.unique(numbers, return_inverse=True)
    position_of = {level: float(position) for position, level in enumerate(levels)}
    return np.array([position_of.get(_number_name(value), np.nan) for value in distinct])[places]
