"""Which rows of a table a regression can use."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.variables import Variable
from mixsubmod.files.column import Column
from mixsubmod.files.options import counted, quoted, warn
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError

MANY_ROWS = 0.05  # the share of the rows whose loss is worth a word on how to keep them


class Rows(NamedTuple):
    """The rows that have every value and some weight.

    Attributes:
        used: A mask of the table's rows.
        weights: Those of the rows used.
        incomplete: How many rows were left out for missing values.
        lost_to: For each column, how many of them lack only its value.
    """

    used: np.ndarray
    weights: np.ndarray
    incomplete: int
    lost_to: dict[Column, int]


def usable_rows(
    table: Table, variables: list[Variable], target: Variable, weights: Column | None, missing: str | None
) -> Rows:
    """The target and the weights are needed in any case, and the variables unless `missing` is "fill"."""
    weight_values = np.ones(len(table.rows)) if weights is None else _weights(table, weights)
    essential = [target] if weights is None else [target, Variable(weights, weight_values)]
    needed = essential if missing == "fill" else variables + essential
    gaps = np.array([variable.gaps for variable in needed])
    incomplete = np.asarray(gaps.any(axis=0))

    if incomplete.any():
        worst = needed[int(gaps.sum(axis=1).argmax())].column
        fillable = incomplete & ~gaps[-len(essential) :].any(axis=0)
        _report(table, incomplete, worst, int(fillable.sum()) if missing == "drop" else 0)
    used = ~incomplete & (weight_values > 0)
    if used.sum() < 2:
        weighted = "" if weights is None else " with a weight above zero"
        raise InputError(f"{table.name} has fewer than 2 complete rows{weighted}.")

    sole_gaps = gaps[:, gaps.sum(axis=0) == 1].sum(axis=1)
    lost_to = {variable.column: int(count) for variable, count in zip(needed, sole_gaps, strict=True)}
    return Rows(used, weight_values[used], int(incomplete.sum()), lost_to)


def _weights(table: Table, column: Column) -> np.ndarray:
    weights = table.numbers(column)
    negative = weights < 0
    if negative.any():
        raise InputError(f"{table.place(column, int(negative.argmax()))}: a weight cannot be negative.")
    return weights


def _report(table: Table, incomplete: np.ndarray, worst: Column, fillable: int) -> None:
    cure = ""
    if fillable > MANY_ROWS * len(incomplete):
        cure = f" `missing='fill'` would keep {fillable:,} of them."
    if (~incomplete).sum() < 2:
        raise InputError(
            f"{table.name} has fewer than 2 complete rows; "
            f"most values are missing in {quoted(worst.name)}.{cure}"
        )
    warn(
        f"{table.name}: left out {counted(int(incomplete.sum()), 'row')} with missing values "
        f"(the first is row {table.rows[incomplete.argmax()]}; most are in {quoted(worst.name)}).{cure}"
    )
