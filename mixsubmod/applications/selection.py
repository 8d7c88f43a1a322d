"""Choose the columns of a user's table that predict a target."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mixsubmod.applications.signals import rounded
from mixsubmod.files.options import counted, quoted, warn
from mixsubmod.files.series import is_row_counter
from mixsubmod.files.table import Column, Table, names_of
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.penalties import Cardinality, Groups
from mixsubmod.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Selection:
    """The complete rows of a table. Its problems have centred columns of unit length."""

    columns: list[Column]
    features: np.ndarray
    target_name: str
    target: np.ndarray
    intercept: bool
    incomplete_rows: int

    def problem(self, penalty: float, groups: list[list[int]], signed: bool) -> Problem:
        """The residual sum of squares, plus `penalty` for each group and for each column in no group."""
        design, target = self._standard()
        if len(target) > design.shape[1] + 1:
            # This triangle gives the same residuals as all the rows do.
            triangle = np.asarray(np.linalg.qr(np.column_stack([design, target]), mode="r"))
            design, target = triangle[:, :-1], triangle[:, -1]
        grouped = {index for group in groups for index in group}
        charged = groups + [[index] for index in range(len(self.columns)) if index not in grouped]
        charge = Groups(charged, np.full(len(charged), penalty)) if groups else Cardinality(penalty)
        return Problem(LeastSquares(design, target), charge, lower=-np.inf if signed else 0.0)

    def coefficients(self, x: np.ndarray) -> tuple[np.ndarray, float]:
        """A solution in the table's units, with its intercept."""
        slopes = x / _lengths(self._centred(self.features))
        return slopes, float(np.mean(self.target - self.features @ slopes)) if self.intercept else 0.0

    def total_squares(self) -> float:
        return float(np.sum(self._centred(self.target) ** 2))

    def default_penalty(self) -> float:
        """The Bayesian information criterion: ln(rows) times the residual variance of the full fit."""
        design, target = self._standard()
        solution, _, rank, _ = np.linalg.lstsq(design, target)
        freedom = len(target) - rank - self.intercept
        spread = self.total_squares() / len(target)
        # A fit with hardly more rows than columns leaves no residual to measure the noise by.
        variance = np.sum((target - design @ solution) ** 2) / freedom if freedom >= 5 else spread / 10
        return rounded(max(variance * np.log(len(target)), 1e-7 * self.total_squares()))

    def group(self, table: Table, names: str) -> list[int]:
        """The positions of the columns in a list like `s1,s2,s3`."""
        members = [table.column(name.strip()) for name in names.split(",") if name.strip()]
        if not members:
            raise InputError("--group needs column names, like --group a,b,c.")
        if strangers := [column for column in members if column not in self.columns]:
            raise InputError(f"--group: {names_of(strangers)} is not among the candidate columns.")
        return sorted({self.columns.index(column) for column in members})

    def _centred(self, values: np.ndarray) -> np.ndarray:
        return values - values.mean(axis=0) if self.intercept else values

    def _standard(self) -> tuple[np.ndarray, np.ndarray]:
        design = self._centred(self.features)
        return design / _lengths(design), self._centred(self.target)


def selection_from(table: Table, target_name: str, ignored: Sequence[str], intercept: bool) -> Selection:
    """Every numeric column but the target is a candidate. Whatever is left out gets a warning."""
    target_column = table.column(target_name)
    target = table.numbers(target_column)
    unwanted = [target_column, *map(table.column, ignored)]
    columns = [column for column in table.columns if column not in unwanted]
    columns = _without(table, columns, [c.kind == "empty" for c in columns], "empty")
    columns = _without(table, columns, [c.kind != "number" for c in columns], "not numeric")
    columns = _without(table, columns, [is_row_counter(table, c) for c in columns], "row numbers")
    if not columns:
        raise InputError(f"{table.name} has no numeric column to predict {quoted(target_column.name)} from.")
    for column in columns:
        table.find(column.name)  # refuses two columns of one name, which no answer could tell apart

    features = np.column_stack([table.numbers(column) for column in columns])
    missing = np.isnan(np.column_stack([features, target]))
    incomplete = missing.any(axis=1)
    worst = [*columns, target_column][int(missing.sum(axis=0).argmax())]
    if (~incomplete).sum() < 2:
        raise InputError(
            f"{table.name} has fewer than 2 complete rows"
            + (f"; most values are missing in {quoted(worst.name)}." if incomplete.any() else ".")
        )
    if incomplete.any():
        warn(
            f"{table.name}: left out {counted(int(incomplete.sum()), 'row')} with missing values "
            f"(the first is row {table.rows[incomplete.argmax()]}; most are in {quoted(worst.name)})."
        )
        features, target = features[~incomplete], target[~incomplete]

    constant = (features == (features[0] if intercept else 0)).all(axis=0)
    columns = _without(table, columns, constant.tolist(), "constant")
    if not columns:
        raise InputError(f"{table.name} has no numeric column that varies, besides the target.")
    return Selection(
        columns, features[:, ~constant], target_column.name, target, intercept, int(incomplete.sum())
    )


def _lengths(columns: np.ndarray) -> np.ndarray:
    """Scaled first, since the squares of tiny numbers vanish."""
    largest = np.abs(columns).max(axis=0)
    return largest * np.linalg.norm(columns / largest, axis=0)


def _without(table: Table, columns: list[Column], unfit: list[bool], reason: str) -> list[Column]:
    if any(unfit):
        names = names_of(column for column, out in zip(columns, unfit, strict=True) if out)
        warn(f"{table.name}: left out {names} ({reason}).")
    return [column for column, out in zip(columns, unfit, strict=True) if not out]
