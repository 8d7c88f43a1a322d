"""A series that is not one column of its file: it runs along the rows, or its axis is only declared."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from mixsubmod.files.column import Column
from mixsubmod.files.names import fold_without_unit
from mixsubmod.files.numbers import without_rounding_error
from mixsubmod.files.options import counted, warn
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError

_LEAST_WIDTH = 3
_LEAST_ROWS = 5
_LEAST_VALUES = 60  # among fewer, noise may look like a wrapped series
_SAMPLE_ROWS = 5000
_ROUGHER = 1.5  # how much larger the steps down the columns must be than those along the rows
_LINES_ABOVE = 3  # that are searched for the axis
_COUNT_TOLERANCE = 0.01
_EVEN_TOLERANCE = 0.01  # of a step
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_START_NAME = re.compile(r"[xt]?(start|origin)(time)?|[xt]0")
_STEP_NAME = re.compile(r"[xt]?(increment|step)|d(elta)?[xt]")


class _DeclaredAxis(NamedTuple):
    start: float
    step: float
    length: int

    @property
    def positions(self) -> np.ndarray:
        return without_rounding_error(self.start + self.step * np.arange(self.length))


def is_row_vector(table: Table) -> bool:
    columns = table.columns
    return len(table.rows) == 1 and len(columns) > 2 and not any(c.named or c.kind == "date" for c in columns)


def transposed(table: Table) -> Table:
    """The one row of a table as its one column."""
    if any(column.is_text for column in table.columns):
        cells = pa.concat_arrays([column.cells.cast(pa.string()) for column in table.columns])
    else:
        cells = pa.array(np.concatenate([table.numbers(column) for column in table.columns]))
    return replace(table, columns=[Column("value", cells, named=False)], rows=table.rows.repeat(len(cells)))


def unwrapped(table: Table) -> Table | None:
    """The series in a table without names, if it runs along each row and on into the next."""
    table = replace(table, columns=[column for column in table.columns if not _is_line_mark(column)])
    if len(table.columns) < _LEAST_WIDTH or len(table.rows) < _LEAST_ROWS:
        return None
    if any(column.named or column.kind != "number" for column in table.columns):
        return None
    try:
        top = _top_numbers(table)
    except InputError:
        return None  # the bad cell is reported if its column is the one that is read
    count = len(table.rows) * len(table.columns) - int(np.isnan(_last_numbers(table)).sum())
    if len(table.columns) % 2 == 0 and _is_even(top[:-1, ::2].ravel()) and not _is_even(top[:-1].ravel()):
        positions = _row_by_row(table.positions, table.columns[::2])[: count // 2]
        return _as_series(table, table.columns[1::2], count // 2, positions)
    if _is_even(top[:, 0]) and not _is_even(top[:-1].ravel()):  # each row opens with its position
        columns = table.columns[1:]
        if len(columns) < _LEAST_WIDTH or not _runs_along_rows(top[:-1, 1:]):
            return None
        starts = table.positions(table.columns[0])
        step = (starts[-1] - starts[0]) / (len(starts) - 1) / len(columns)
        count -= len(table.rows)
        return _as_series(table, columns, count, _DeclaredAxis(starts[0], step, count).positions)
    if axis := _axis_above(table.preamble, count):
        return _as_series(table, table.columns, count, axis.positions)
    return _as_series(table, table.columns, count, None) if _runs_along_rows(top[:-1]) else None


def _as_series(table: Table, columns: list[Column], count: int, positions: np.ndarray | None) -> Table:
    """The first `count` values in `columns`, row by row, as far as there are positions for them."""
    values = _row_by_row(table.numbers, columns)[: count if positions is None else len(positions)]
    rest = f" The other {count - len(values):,} lie beyond its axis." if len(values) < count else ""
    warn(
        f"{table.name} holds one series, wrapped at {len(columns)} values a row, and was read so: "
        f"{counted(len(values), 'sample')}.{rest} If the columns are separate series, give them names."
    )
    series = [Column("value", pa.array(values, from_pandas=True), named=False)]
    if positions is not None:
        series.append(_axis_column(positions))
    return replace(table, columns=series, rows=table.rows.repeat(len(columns))[: len(values)])


def _row_by_row(read: Callable[[Column], np.ndarray], columns: list[Column]) -> np.ndarray:
    return np.column_stack([read(column) for column in columns]).ravel()


def _axis_column(positions: np.ndarray) -> Column:
    return Column("x", pa.array(positions), is_label=True)


def with_declared_axis(table: Table) -> Table:
    """Add the axis that cells above the data give as a start and a step, each under its name."""
    for names, cells in pairwise(table.preamble[-_LINES_ABOVE:]):
        pairs = zip(map(fold_without_unit, names), (cell.replace(",", ".") for cell in cells), strict=False)
        settings = {key: float(cell) for key, cell in pairs if _NUMBER.fullmatch(cell)}
        starts = [value for key, value in settings.items() if _START_NAME.fullmatch(key)]
        steps = [value for key, value in settings.items() if _STEP_NAME.fullmatch(key)]
        if len(starts) == len(steps) == 1 and steps[0] and not table.find("x"):
            axis = _DeclaredAxis(starts[0], steps[0], len(table.rows))
            return replace(table, columns=[*table.columns, _axis_column(axis.positions)])
    return table


def _is_line_mark(column: Column) -> bool:
    """Whether a column only repeats one word, with which some formats open each line."""
    return not column.named and column.kind == "text" and len(set(column.sample)) == 1


def _top_numbers(table: Table) -> np.ndarray:
    return _numbers_in(table, slice(_SAMPLE_ROWS))


def _last_numbers(table: Table) -> np.ndarray:
    return _numbers_in(table, slice(-2, None))[-1]


def _numbers_in(table: Table, rows: slice) -> np.ndarray:
    """A look at some rows. Doubts about them are voiced when their column is read."""
    chosen = list(range(len(table.rows))[rows])  # pyarrow 17 misreads a slice of text, so they are copied
    columns = [Column(column.name, column.cells.take(chosen)) for column in table.columns]
    part = replace(table, columns=columns, rows=table.rows[rows])
    with warnings.catch_warnings(action="ignore"):
        return np.column_stack([part.positions(column) for column in columns])


def _is_even(values: np.ndarray) -> bool:
    steps = np.diff(values)
    return bool(np.ptp(steps) < _EVEN_TOLERANCE * abs(steps.mean()))


def _runs_along_rows(values: np.ndarray) -> bool:
    """Whether each value is nearer to the one before it, also across a row's end, than to the one above."""
    if values.size < _LEAST_VALUES:
        return False
    down = np.abs(np.diff(values, axis=0)).mean()
    along = np.abs(np.diff(values, axis=1)).mean()
    across_ends = np.abs(values[1:, 0] - values[:-1, -1]).mean()
    return bool(down > _ROUGHER * max(along, across_ends))


def _axis_above(preamble: Sequence[Sequence[str]], count: int) -> _DeclaredAxis | None:
    """From a line with a start, a step and an end that fit `count` values, or those and their errors."""
    for row in reversed(preamble[-_LINES_ABOVE:]):
        numbers = [float(text) for text in _NUMBER.findall(" ".join(row))[:3]]
        if len(numbers) < 3 or not numbers[1]:
            continue
        start, step, end = numbers
        length = (end - start) / step + 1
        if min(abs(length - count), abs(length - count / 2)) < _COUNT_TOLERANCE:
            return _DeclaredAxis(start, step, round(length))
    return None
