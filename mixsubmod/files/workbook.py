"""Read the tables in a workbook's sheets."""

import io
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from mixsubmod.files import limits
from mixsubmod.files.blocks import require_first_block
from mixsubmod.files.column import Column
from mixsubmod.files.grid import build_table
from mixsubmod.files.layout import Layout, Row, find_layout, is_value
from mixsubmod.files.missing import with_usual_marks
from mixsubmod.files.names import fold
from mixsubmod.files.options import ReadOptions, listed, quoted, warn
from mixsubmod.files.sheet_checks import check_sheet, check_workbook
from mixsubmod.files.source import Source
from mixsubmod.files.table import Table
from mixsubmod.files.typed import cell_number, cell_text
from mixsubmod.model.errors import InputError

_BATCH_ROWS = 20_000  # held as Python objects at one time
_ROWS_IN_SIGHT = 100
_LEAST_DATA_ROWS = 3  # a sheet with fewer holds notes


def read_workbook(source: Source, options: ReadOptions, expected: Sequence[str]) -> list[Table]:
    """One table for each visible sheet that holds data; sheets of notes are passed over."""
    require_first_block(source.name, options.block)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        check_workbook(source)
        hidden = [sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]
        charts = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.ChartSheet]
        titles = [title for title in book.sheet_names if title not in hidden + charts]
        if options.sheet is not None:
            titles = [_sheet_called(source.name, book.sheet_names, options.sheet)]
        tables = {}
        for title in titles:
            name = source.name if len(book.sheet_names) == 1 else f"{source.name}, sheet {quoted(title)}"
            check_sheet(source, title, name)
            if table := _read_sheet(name, book.get_sheet_by_name(title), options, expected, len(titles) == 1):
                tables[title] = table
    except (CalamineError, OSError) as error:
        raise InputError(f"{source.name} cannot be read as a workbook: {error}") from None
    if not tables and hidden and options.sheet is None:
        raise InputError(
            f"{source.name} has no visible sheet with data. `sheet` reads a hidden one: {listed(hidden)}."
        )
    if not tables:
        raise InputError(f"{source.name} has no sheet with data rows.")
    named = {title: table for title, table in tables.items() if table.find(*expected)}
    tables = named or tables
    if len(tables) < len(titles):
        warn(f"{source.name}: read the data in sheet {listed(list(tables))}. `sheet` chooses another.")
    return list(tables.values())


def _sheet_called(name: str, titles: list[str], wanted: str) -> str:
    matches = [title for title in titles if title == wanted] or [t for t in titles if fold(t) == fold(wanted)]
    if not matches:
        raise InputError(f"{name} has no sheet {quoted(wanted)}. It has {listed(titles)}.")
    return matches[0]


def _read_sheet(
    name: str, sheet: Any, options: ReadOptions, expected: Sequence[str], only: bool
) -> Table | None:
    if sheet.start is None:
        return None
    rows = sheet.iter_rows()
    head = list(islice(rows, limits.MAX_TOP_ROWS))
    top = [[cell_text(cell) for cell in row] for row in head]
    if not any(map(any, top)):
        return None
    layout = find_layout(with_usual_marks(top, options.missing_values), expected)
    if layout.start >= len(top) or not (only or _holds_data(top, layout)):
        return None
    columns = _columns(chain(head[layout.start :], rows), head[layout.start])
    return build_table(name, top, layout, columns, layout.start + 1, options)


def _holds_data(top: list[Row], layout: Layout) -> bool:
    body = [row for row in top[layout.start :][:_ROWS_IN_SIGHT] if any(row)]
    with_values = sum(any(map(is_value, row)) for row in body)
    return with_values >= _LEAST_DATA_ROWS and 2 * with_values > len(body)


def _columns(rows: Iterator[list[Any]], first_row: list[Any]) -> list[Column]:
    """Each column as text, with the numbers that it stores beside that."""
    texts: list[list[pa.Array]] = [[] for _ in first_row]
    numbers: list[list[np.ndarray]] = [[] for _ in first_row]
    while batch := list(islice(rows, _BATCH_ROWS)):
        for position, cells in enumerate(zip(*batch, strict=True)):
            texts[position].append(pa.array([cell_text(cell) for cell in cells], pa.string()))
            numbers[position].append(np.array([cell_number(cell) for cell in cells]))
    return [
        Column(
            "",
            pa.concat_arrays(texts[position]),
            is_duration=isinstance(first_cell, timedelta),
            stored_numbers=np.concatenate(numbers[position]),
        )
        for position, first_cell in enumerate(first_row)
    ]
