"""`solve subset --predict`: read new rows, and report the model's predictions for them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mixsubmod.applications.selection.equation import Equation
from mixsubmod.applications.selection.scores import new_row_scores
from mixsubmod.cli.solve.wording import aligned, more
from mixsubmod.files.options import ReadOptions, counted
from mixsubmod.files.reader import read_table, read_tables
from mixsubmod.files.source import read_source
from mixsubmod.files.table import Table

_MOST_ROWS = 10
_SCORE_NAMES = {"r_squared": "R-squared", "log_loss": "log loss", "auc": "AUC"}


@dataclass(frozen=True, eq=False)
class Predictions:
    """There are `scores` if the new rows hold the target too. `heading` says what the values are."""

    table: Table
    values: np.ndarray
    scores: dict[str, float]
    heading: str

    def lines(self) -> list[str]:
        scores = ", ".join(f"{_SCORE_NAMES[name]} {score:.4f}" for name, score in self.scores.items())
        remark = f" ({scores} on its own target)" if scores else ""
        shown = zip(self.table.rows[:_MOST_ROWS], self.values, strict=False)
        rows = [[str(row), "" if np.isnan(value) else f"{value:.8g}"] for row, value in shown]
        return [
            f"Predicted {counted(len(self.values), 'row')} of {self.table.name}{remark}:",
            *aligned([["row", self.heading], *rows], text_columns=0),
            *more(len(self.values) - _MOST_ROWS),
        ]

    def facts(self) -> dict[str, Any]:
        scores = {f"predictions_{name}": score for name, score in self.scores.items()}
        return {"predictions": self.values, "predictions_r_squared": None} | scores

    def columns(self) -> dict[str, np.ndarray]:
        return {"row": self.table.rows, "prediction": self.values}


def read_new_rows(file: str, training: Table, options: ReadOptions) -> Table:
    """`--block` is for the main file. So is `--sheet`, which applies here only if this one needs it too."""
    names = [column.name for column in training.columns]
    options = replace(options, block=None)
    source = read_source(file)
    tables = read_tables(source, replace(options, sheet=None), names)
    return tables[0] if len(tables) == 1 else read_table(source, options, names)


def predictions_for(table: Table, equation: Equation) -> Predictions:
    linear = equation.linear(table)
    observed = equation.target.observed_in(table)
    scores = {} if observed is None else new_row_scores(equation, observed, linear)
    heading = "prediction" if equation.target.event is None else f"probability of {equation.target.event}"
    return Predictions(table, equation.predictions(linear), scores, heading)
