"""The table for a paper: a row for each size, a column for each solver, and a block for each quantity."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mixsubmod.experiments.storage.stored import StoredExperiment
from mixsubmod.figures.quantities import name_of, spread, values_of
from mixsubmod.figures.series import each_series, shown_value, varying
from mixsubmod.reports.exports import Table


class Cell(NamedTuple):
    """One solver at one size: the median and the band of its answered runs, and how many others failed."""

    median: float = math.nan
    low: float = math.nan
    high: float = math.nan
    failed: int = 0


class Row(NamedTuple):
    quantity: str
    size: list[str]  # the value of each swept setting
    cells: list[Cell]


@dataclass(frozen=True)
class SizeTable:
    """A size is one combination of the problem's swept settings other than the seed."""

    settings: list[str]
    labels: list[str]
    rows: list[Row]

    def in_words(self) -> Table:
        """Each cell as `median (low, high)`."""
        rows = [[row.quantity, *row.size, *(_words(cell, row) for cell in row.cells)] for row in self.rows]
        return Table(["Quantity", *self.settings, *self.labels], rows, text_columns=1, grouped=True)

    def in_numbers(self) -> Table:
        """Each number in a column of its own, for a spreadsheet or a program."""
        parts = ("", " low", " high", " failed")
        headings = ["Quantity", *self.settings, *(label + part for label in self.labels for part in parts)]
        rows = []
        for row in self.rows:
            numbers = [
                "" if math.isnan(number) else f"{number:.10g}" for cell in row.cells for number in cell
            ]
            rows.append([row.quantity, *row.size, *numbers])
        return Table(headings, rows, text_columns=1)


def size_table(experiment: StoredExperiment) -> SizeTable:
    sizes = _sizes(experiment)
    words = sizes.map(shown_value)
    size_of = words.groupby(list(words.columns), sort=False).ngroup()
    first_runs = size_of.drop_duplicates()
    series = dict(each_series(experiment, experiment.runs))
    rows = []
    for quantity in ("time", "gap", "excess", *experiment.metrics):
        name = name_of(quantity, experiment.answered)
        columns = [_cells(experiment, runs, quantity, size_of) for runs in series.values()]
        for index, size in first_runs.items():
            cells = [column.get(size, Cell()) for column in columns]
            rows.append(Row(name, words.loc[index].tolist(), cells))
    return SizeTable(list(sizes.columns), list(series), rows)


def _sizes(experiment: StoredExperiment) -> pd.DataFrame:
    """Each run's swept settings, or its n if nothing but the seed is swept, in rising order."""
    settings = experiment.parsed("settings")
    swept = sorted(set(varying(settings)) - {"seed"}, key=lambda key: (key != "n", key))
    if not swept:
        n = experiment.answered["n"].max()
        return pd.DataFrame({"n": None if pd.isna(n) else int(n)}, index=experiment.runs.index, dtype=object)
    return settings[swept].sort_values(swept, key=lambda column: pd.to_numeric(column, errors="coerce"))


def _cells(
    experiment: StoredExperiment, runs: pd.DataFrame, quantity: str, size_of: pd.Series
) -> dict[int, Cell]:
    failed = runs["status"] == "failed"
    sizes = size_of[runs.index]
    table = spread(values_of(experiment, runs, quantity).mask(failed), sizes, experiment.band)
    table["failed"] = failed.groupby(sizes).sum()
    return {row.Index: Cell(row.median, row.low, row.high, row.failed) for row in table.itertuples()}


def _words(cell: Cell, row: Row) -> str:
    if math.isnan(cell.median):
        return "failed" if cell.failed else "–"
    infinity = "no bound" if row.quantity == "gap" else "∞"
    median, low, high = (_number(number, infinity) for number in (cell.median, cell.low, cell.high))
    words = median if low == high else f"{median} ({low}, {high})"
    return f"{words}; {cell.failed} failed" if cell.failed else words


def _number(value: float, infinity: str) -> str:
    """Three digits, with no exponent from a ten-thousandth up to a million."""
    if math.isinf(value):
        return infinity if value > 0 else f"-{infinity}"
    return f"{float(f'{value:.3g}'):g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
