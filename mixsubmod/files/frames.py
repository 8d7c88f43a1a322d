"""Take a pandas DataFrame as a table."""

from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from mixsubmod.files.column import Column
from mixsubmod.files.options import DETECT, ReadOptions, listed, warn
from mixsubmod.files.table import Table, new_table
from mixsubmod.files.typed import column_of_arrow, column_of_objects
from mixsubmod.model.errors import InputError


def table_of_frame(frame: pd.DataFrame, name: str, options: ReadOptions = DETECT) -> Table:
    """The frame's columns in their order, and then the levels of its index, which are labels.

    An index that is just 0, 1, 2, ... is left out. Messages call the table `name`, and count rows from 1.
    """
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{name} must be a pandas DataFrame, not {type(frame).__name__}.")
    columns = []
    passed_over = []
    for key, values in frame.items():
        if column := _column(_title(key), values):
            columns.append(column)
        else:
            passed_over.append(_title(key))
    if passed_over:
        warn(f"{name}: left out {listed(passed_over)}, whose cells are not numbers, dates or text.")
    taken = {column.name for column in columns}
    # `set_index(..., drop=False)` leaves a column of the same name, which is the one to find.
    labels = [label for label in _labels(frame.index) if label.name not in taken]
    return new_table(name, columns + labels, options)


def _title(key: Any) -> str:
    """A column's key as text. The levels of a MultiIndex are joined."""
    parts = key if isinstance(key, tuple) else (key,)
    return " ".join(str(part) for part in parts if part is not None).strip()


def _labels(index: pd.Index) -> list[Column]:
    if index.names == [None] and index.equals(pd.RangeIndex(len(index))):
        return []
    levels = (index.get_level_values(level) for level in range(index.nlevels))
    columns = (_column(_title(level.name), pd.Series(level)) for level in levels)
    return [replace(column, is_label=True) for column in columns if column]


def _column(title: str, values: pd.Series) -> Column | None:
    """None if the cells are lists, complex numbers or the like."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object).infer_objects()
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.start_time
    if values.dtype.kind == "c":
        return None
    if values.dtype != object or not pd.api.types.infer_dtype(values).startswith("mixed"):
        try:
            return column_of_arrow(title, pa.array(values, from_pandas=True))
        except (pa.ArrowException, OverflowError):
            pass
    cells = values.astype(object).where(values.notna(), "").tolist()
    if any(map(pd.api.types.is_list_like, cells)):
        return None
    return column_of_objects(title, cells)
