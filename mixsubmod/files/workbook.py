"""Read the tables in a workbook's sheets."""

import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import IO, Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook

from mixsubmod.files import limits
from mixsubmod.files.grid import build_table
from mixsubmod.files.layout import Layout, Row, find_layout, is_value
from mixsubmod.files.names import fold
from mixsubmod.files.numbers import blank_to_null
from mixsubmod.files.options import ReadOptions, listed, quoted, warn
from mixsubmod.files.source import ZIP, Source, damage_reported
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError


def read_workbook(source: Source, options: ReadOptions, expected: Sequence[str]) -> list[Table]:
    """One table for each sheet that holds data; sheets of notes are passed over."""
    _inspect_sheets(source)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
        titles = book.sheet_names
        if options.sheet is not None:
            titles = [title for title in titles if fold(title) == fold(options.sheet)][:1]
            if not titles:
                sheets = listed(book.sheet_names)
                raise InputError(f"{source.name} has no sheet {quoted(options.sheet)}. It has {sheets}.")
        tables = {}
        for title in titles:
            name = source.name if len(book.sheet_names) == 1 else f"{source.name}, sheet {quoted(title)}"
            if table := _read_sheet(name, book.get_sheet_by_name(title), options, expected, len(titles) == 1):
                tables[title] = table
    except CalamineError as error:
        raise InputError(f"{source.name} cannot be read as a workbook: {error}") from None
    if not tables:
        raise InputError(f"{source.name} has no sheet with data rows.")
    named = {title: table for title, table in tables.items() if table.find(*expected)}
    tables = named or tables
    if len(tables) < len(titles):
        warn(f"{source.name}: read the data in sheet {listed(list(tables))}. --sheet chooses another.")
    return list(tables.values())


def _inspect_sheets(source: Source) -> None:
    """Look in an xlsx file for what the parser would choke on, or hide."""
    if not source.data.startswith(ZIP):
        return
    with damage_reported(source.name), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for member in archive.namelist():
            if member.startswith("xl/worksheets/"):
                with archive.open(member) as stream:
                    _require_small_sheet(source.name, stream.read(4096))
                    stream.seek(0)
                    _warn_of_error_cells(source.name, stream)


def _require_small_sheet(name: str, head: bytes) -> None:
    """One stray cell in a far corner would make the parser allocate the whole rectangle."""
    if corner := re.search(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', head):
        width = sum((letter - 64) * 26**place for place, letter in enumerate(corner[1][::-1]))
        limits.require_within(name, width * int(corner[2]), limits.MAX_SHEET_CELLS, "cells in a sheet")


def _warn_of_error_cells(name: str, sheet: IO[bytes]) -> None:
    """The parser gives `#DIV/0!` and its kin as empty cells."""
    block = b""
    while fresh := sheet.read(2**22):
        block = block[-100:] + fresh
        if b't="e"' in block and (cell := re.search(rb'<c r="(\w+)"[^>]* t="e"', block)):
            warn(f"{name}: cell {cell[1].decode()} holds a formula error. Such cells count as empty.")
            return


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
