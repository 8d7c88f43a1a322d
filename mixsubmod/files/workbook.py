"""Read the tables in a workbook's sheets."""

import io
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

from mixsubmod.files import limits
from mixsubmod.files.grid import build_table
from mixsubmod.files.layout import Layout, Row, find_layout, is_value
from mixsubmod.files.names import fold
from mixsubmod.files.numbers import blank_to_null
from mixsubmod.files.options import ReadOptions, listed, quoted, warn
from mixsubmod.files.source import Source
from mixsubmod.files.table import Table
from mixsubmod.files.xlsx_checks import check_sheet
from mixsubmod.model.errors import InputError


def read_workbook(source: Source, options: ReadOptions, expected: Sequence[str]) -> list[Table]:
    """One table for each visible sheet that holds data; sheets of notes are passed over."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        hidden = [sheet.name for sheet in book.sheets_metadata if sheet.visible != SheetVisibleEnum.Visible]
        titles = [title for title in book.sheet_names if title not in hidden]
        if options.sheet is not None:
            titles = [title for title in book.sheet_names if fold(title) == fold(options.sheet)][:1]
            if not titles:
                sheets = listed(book.sheet_names)
                raise InputError(f"{source.name} has no sheet {quoted(options.sheet)}. It has {sheets}.")
        tables = {}
        for title in titles:
            name = source.name if len(book.sheet_names) == 1 else f"{source.name}, sheet {quoted(title)}"
            check_sheet(source, title, name)
            if table := _read_sheet(name, book.get_sheet_by_name(title), options, expected, len(titles) == 1):
                tables[title] = table
    except CalamineError as error:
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


def _read_sheet(
    name: str, sheet: Any, options: ReadOptions, expected: Sequence[str], only: bool
) -> Table | None:
    if sheet.start is None:
        return None
    rows = sheet.iter_rows()
    head = list(islice(rows, limits.MAX_PREAMBLE_LINES + 100))
    top = [[_text(cell).strip() for cell in row] for row in head]
    if not any(map(any, top)):
        return None
    layout = find_layout(top, expected)
    if layout.start >= len(top) or not (only or _holds_data(top, layout)):
        return None
    columns, typed = _columns(chain(head[layout.start :], rows), len(head[0]))
    filled = [j for j, cells in enumerate(columns) if _is_used(top, layout, j, cells)]
    table = build_table(name, top, layout, columns, layout.start + 1, options)
    # Cells stored as numbers have no decimal mark to doubt.
    for position, column in zip(filled, table.columns, strict=False):
        if typed[position] and len(filled) == len(table.columns):
            column.cells = blank_to_null(column.cells).cast(pa.float64())
    return table


def _is_used(top: list[Row], layout: Layout, position: int, cells: pa.Array) -> bool:
    named = layout.header is not None and top[layout.header][position]
    return bool(named) or any(cell.strip() for cell in cells.unique()[:100].to_pylist())


def _holds_data(top: list[Row], layout: Layout) -> bool:
    body = [row for row in top[layout.start :][:100] if any(row)]
    with_values = sum(any(map(is_value, row)) for row in body)
    return with_values >= 3 and 2 * with_values > len(body)


def _columns(rows: Iterator[list[Any]], width: int) -> tuple[list[pa.Array], list[bool]]:
    """The columns as text, and whether each held only numbers. Batches keep Python's objects few."""
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    typed = [True] * width
    while batch := list(islice(rows, 20_000)):
        for position, cells in enumerate(zip(*batch, strict=True)):
            typed[position] &= all(type(cell) in (int, float) or cell == "" for cell in cells)
            chunks[position].append(pa.array([_text(cell) for cell in cells], pa.string()))
    return [pa.concat_arrays(chunk) for chunk in chunks], typed


def _text(cell: Any) -> str:
    if type(cell) is float:
        return repr(cell).removesuffix(".0")
    return str(cell)
