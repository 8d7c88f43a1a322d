"""Look in a sheet of an xlsx file for what the parser would choke on, or hide."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from mixsubmod.files import limits
from mixsubmod.files.options import warn
from mixsubmod.files.source import ZIP, Source, damage_reported

_DECLARED_CORNER = re.compile(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')
# A cell that is only formatted is an element with nothing in it.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>\s*<[^/]')


def check_sheet(source: Source, title: str, name: str) -> None:
    """Check the sheet `title`, which messages call `name`. Workbooks of other formats pass."""
    if not source.data.startswith(ZIP):
        return
    with damage_reported(source.name), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for member in _members(archive, title):
            with archive.open(member) as sheet:
                _require_small(name, sheet)
                _warn_of_error_cells(name, sheet)


def _members(archive: zipfile.ZipFile, title: str) -> list[str]:
    """The sheet's file in the archive; those of all sheets, if the workbook does not say which it is."""
    sheets = [member for member in archive.namelist() if member.startswith("xl/worksheets/")]
    try:
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    except (KeyError, ElementTree.ParseError):
        return sheets
    entries = [entry for entry in book.iterfind("{*}sheets/{*}sheet") if entry.get("name") == title]
    ids = [value for entry in entries for key, value in entry.items() if key.endswith("}id")]
    targets = tuple(link.get("Target", "").lstrip("/") for link in links if link.get("Id") in ids)
    return [member for member in sheets if member.endswith(targets)] or sheets


def _require_small(name: str, sheet: IO[bytes]) -> None:
    """One value in a far corner would make the parser allocate the whole rectangle."""
    corner = _DECLARED_CORNER.search(sheet.read(4096))
    if corner and _column_number(corner[1]) * int(corner[2]) <= limits.MAX_SHEET_CELLS:
        return
    width = height = 0  # the declared corner counts formatted cells too, and some programs declare none
    for block in _blocks(sheet):
        if cells := _FILLED_CELL.findall(block):
            columns, rows = map(set, zip(*cells, strict=True))
            width, height = max(width, *map(_column_number, columns)), max(height, *map(int, rows))
            limits.require_within(name, width * height, limits.MAX_SHEET_CELLS, "cells in a sheet")


def _warn_of_error_cells(name: str, sheet: IO[bytes]) -> None:
    """The parser gives `#DIV/0!` and its kin as empty cells."""
    for block in _blocks(sheet):
        if b't="e"' in block and (cell := re.search(rb'<c r="(\w+)"[^>]* t="e"', block)):
            warn(f"{name}: cell {cell[1].decode()} holds a formula error. Such cells count as empty.")
            return


def _blocks(sheet: IO[bytes]) -> Iterator[bytes]:
    """The sheet from its start, in pieces that overlap by more than a cell's opening tag."""
    sheet.seek(0)
    block = b""
    while fresh := sheet.read(2**22):
        block = block[-200:] + fresh
        yield block


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters[::-1]))
