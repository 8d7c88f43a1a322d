"""`solve subset --predict`: read new rows, and report the model's predictions for them."""

from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.applications.selection.equation import Equation
from mixsubmod.cli.solve.wording import aligned, more
from mixsubmod.files.options import ReadOptions, counted
from mixsubmod.files.reader import read_table, read_tables
from mixsubmod.files.source import read_source
from mixsubmod.files.table import Table

_MOST_ROWS = 10


@dataclass(frozen=True, eq=False)
class Predictions:
    """`r_squared` is there if the new rows hold the target too."""

    table: Table
    values: np.ndarray
    r_squared: float | None

    def lines(self) -> list[str]:
        score = "" if self.r_squared is None else f" (R-squared {self.r_squared:.4f} on its own target)"
        shown = zip(self.table.rows[:_MOST_ROWS], self.values, strict=False)
        rows = [[str(row), "" if np.isnan(value) else f"{value:.8g}"] for row, value in shown]
        return [
            f"Predicted {counted(len(self.values), 'row')} of {self.table.name}{score}:",
            *aligned([["row", "prediction"], *rows], text_columns=0),
            *more(len(self.values) - _MOST_ROWS),
        ]

    def columns(self) -> dict[str, np.ndarray]:
        return {"row": self.table.rows, "prediction": self.values}


def read_new_rows(file: str, options: ReadOptions, names: list[str]) -> Table:
    """`--sheet` is for the main file, and applies here only if this one needs it too."""
    source = read_source(file)
    tables = read_tables(source, replace(options, sheet=None), names)
    return tables[0] if len(tables) == 1 else read_table(source, options, names)


def predictions_for(table: Table, equation: Equation, target_name: str) -> Predictions:
    values, explained = equation.predict(table), None
    if (column := table.find(target_name)) and column.kind == "number":
        target = table.numbers(column)
        known = ~np.isnan(target + values)
        if known.sum() > 1 and (variance := target[known].var()):
            explained = float(1 - np.mean((target - values)[known] ** 2) / variance)
    return Predictions(table, values, explained)
