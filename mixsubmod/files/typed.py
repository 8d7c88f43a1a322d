"""Make columns from cells that have types. A stored number is never parsed from its text."""

from collections.abc import Sequence
from datetime import timedelta
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.files.column import Column
from mixsubmod.files.numbers import blank_to_null

_TICKS_A_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def column_of_arrow(name: str, cells: pa.Array | pa.ChunkedArray) -> Column:
    """Numbers, Booleans, seconds, timestamps without a zone, or text. Arrow refuses lists and the like."""
    if pa.types.is_dictionary(cells.type):
        cells = cells.cast(cells.type.value_type)
    if isinstance(cells, pa.ChunkedArray):
        cells = cells.combine_chunks()
    kind = cells.type
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind):
        return Column(name, cells)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        floats = cells.cast(pa.float64())
        return Column(name, pc.if_else(pc.is_nan(floats), None, floats))
    if pa.types.is_duration(kind):
        ticks = cells.cast(pa.int64()).cast(pa.float64(), safe=False)
        return Column(name, pc.divide(ticks, _TICKS_A_SECOND[kind.unit]), is_duration=True)
    if pa.types.is_timestamp(kind) and kind.tz:
        cells = pc.local_timestamp(cells)
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind):
        return Column(name, cells.cast(pa.timestamp("us"), safe=False))
    return Column(name, pc.utf8_trim_whitespace(pc.fill_null(cells.cast(pa.string()), "")))


def column_of_objects(name: str, cells: Sequence[Any]) -> Column:
    """From Python's values, of any mix of types, with "" for empty cells."""
    texts = pa.array([cell_text(cell) for cell in cells], pa.string())
    numbers = np.array([cell_number(cell) for cell in cells], dtype=float)
    return settled(Column(name, texts, stored_numbers=numbers))


def settled(column: Column) -> Column:
    """A column of text and `stored_numbers` as one of numbers alone or of text alone, if it is either."""
    if column.stored_numbers is None:
        return column
    is_stored = ~np.isnan(column.stored_numbers)
    if not is_stored.any():
        return Column(column.name, column.cells, is_label=column.is_label)
    if len(blank_to_null(column.cells.filter(~is_stored)).drop_null()):
        return column
    cells = pa.array(column.stored_numbers, from_pandas=True)
    return Column(column.name, cells, is_label=column.is_label, is_duration=column.is_duration)


def cell_text(cell: Any) -> str:
    """Dates come out in ISO's order, which reads back exactly and in one way only."""
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    return str(cell).strip()


def cell_number(cell: Any) -> float:
    """A number, or a duration's seconds. NaN for any other cell."""
    if type(cell) is float:  # most cells, so tested first
        return cell
    if isinstance(cell, timedelta):
        return cell.total_seconds()
    if isinstance(cell, str | bool) or not isinstance(cell, Real | Decimal):
        return np.nan
    try:
        return float(cell)
    except OverflowError:
        return np.inf
