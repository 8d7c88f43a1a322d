"""What `select_columns` returns."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.equation import Equation
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.stability import Stability
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.files.names import tidy
from mixsubmod.files.options import ReadOptions
from mixsubmod.files.table import Table
from mixsubmod.model.result import Result

if TYPE_CHECKING:
    import pandas as pd


class Workings(NamedTuple):
    """The steps to a selection, from which the command makes its summary and its picture."""

    candidates: Candidates
    structure: Structure
    model: Model
    equation: Equation
    stability: Stability | None


@dataclass(frozen=True, kw_only=True, eq=False)
class Selection:
    """The best columns of a table, and the model on them.

    Attributes:
        chosen: The names of the chosen columns, in the table's order. Derived ones are named like `log(a)`,
            `a^2`, `a*b` and `a is missing`.
        columns: The names of all the candidates.
        coefficients: By name and in the table's units, with `column=level` for each level of a category.
        intercept: The constant term.
        ratios: exp(coefficient) by name: odds ratios under the logistic loss, and rate ratios under the
            Poisson loss. Otherwise it is empty.
        importance: By name, and the largest first, the share of the null deviance that the fit would lose
            without each chosen column. Under least squares that is the fall in R².
        stability: By name, the share of the resamples that chose each candidate. Empty without `stability`.
        scores: The measures of the fit that suit the loss, by their names in the command's JSON: `r_squared`,
            `log_loss`, `auc`, `cv_r_squared` and so on.
        hints: Sentences of advice on how to pose the problem better.
        loss: The loss that was used.
        event: Under the logistic loss, the target's value whose probability is predicted.
        penalty: The charge that was used.
        ridge: The ridge that was used.
        max_features: The limit on the size, if there was one or cross-validation chose one.
        rows: The number of rows that were used.
        result: The solver's `Result`, with the `cost`, a `lower_bound` on it and the `status`.
        workings: For the package's own use. Its layout may change.
    """

    chosen: list[str]
    columns: list[str] = field(repr=False)
    coefficients: dict[str, float]
    intercept: float
    ratios: dict[str, float] = field(repr=False)
    importance: dict[str, float] = field(repr=False)
    stability: dict[str, float] = field(repr=False)
    scores: dict[str, float]
    hints: list[str]
    loss: str
    event: str | None
    penalty: float
    ridge: float
    max_features: int | None
    rows: int
    result: Result
    workings: Workings = field(repr=False)

    def predict(self, table: "pd.DataFrame") -> np.ndarray:
        """Predict the target of new rows.

        Args:
            table: It needs only the columns that the model uses, by name and in any order.

        Returns:
            A value for each row in the target's own units or, under the logistic loss, the probability of
            the event. A row that cannot be predicted, as one with an unseen level, gets NaN and a warning.
        """
        equation = self.workings.equation
        new_rows = as_table(table, "The new table", self.workings.candidates.table.options)
        return equation.predictions(equation.linear(new_rows))


def declared_categories(table: "pd.DataFrame | Table") -> list[str]:
    """The names of a DataFrame's columns of the `category` type, whose levels may be numbers."""
    if isinstance(table, Table):
        return []
    return [tidy(str(name)) for name, dtype in table.dtypes.items() if dtype.name == "category"]


def as_table(table: "pd.DataFrame | Table", name: str, options: ReadOptions) -> Table:
    """The command passes a table that it has already read from a file."""
    if isinstance(table, Table):
        return table
    from mixsubmod.files.frames import table_of_frame

    read = table_of_frame(table, name, options)
    # An index without a name is no column to the user, so it goes without a warning.
    return replace(read, columns=[column for column in read.columns if column.named or not column.is_label])
