"""Look in a workbook for what the parser would choke on, or give as an empty cell in silence."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from mixsubmod.files import limits
from mixsubmod.files.options import warn
from mixsubmod.files.source import ZIP, Source, damage_reported

_BLOCK_BYTES = 2**22
_OVERLAP_BYTES = 2**14  # more than a cell takes, with the longest formula
_TOP_BYTES = 4096
_LETTERS = 26

_DECLARED_CORNER = re.compile(rb'dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"')
# A cell that is only formatted is an element with nothing in it.
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>\s*<[^/]')
_XLSX_ERROR = re.compile(rb'<(?:\w+:)?c (?P<attributes>[^>]*\bt="e"[^>]*)>')
_XLSX_FORMULA = re.compile(
    rb"<(?:\w+:)?c (?P<attributes>[^>]*)>\s*<(?:\w+:)?f\b[^>]*(?:/>|>[^<]*</(?:\w+:)?f>)"
    rb"\s*(?:<(?:\w+:)?v\s*/?>(?P<value>[^<]*)(?:</(?:\w+:)?v>)?)?\s*</(?:\w+:)?c>"
)
_FORMULA_TAG = re.compile(rb"[<:]f[ >]")
_REFERENCE = re.compile(rb'\br="(\w+)"')

_ODS_ERROR = re.compile(rb'value-type="error"|table:formula="[^>]*>\s*<text:p>(#[A-Z]|Err:)')
_ODS_UNCOMPUTED = re.compile(rb"<table:table-cell (?![^>]*value-type)[^>]*table:formula=[^>]*>")

# BIFF records: a type, a length, a row, a column and a style, and then a value that is marked as an error.
_ERROR_CODE = rb"[\x00\x07\x0f\x17\x1d\x24\x2a]"
_XLS_ERROR = re.compile(
    rb"\x05\x02\x08\x00...\x00..%b\x01|\x06\x00.....\x00..\x02\x00%b...\xff\xff" % (_ERROR_CODE, _ERROR_CODE),
    re.DOTALL,
)
_XLSB_ERROR_RECORDS = (3, 11)  # BrtCellError and BrtFmlaError
_VARINT_BITS = 7


def check_workbook(source: Source) -> None:
    """Check an .xls, .xlsb or .ods workbook as a whole."""
    if not source.data.startswith(ZIP):
        if _XLS_ERROR.search(source.data):
            _warn_of_error(source.name, "a cell")
        return
    with damage_reported(source.name), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        members = archive.namelist()
        if "content.xml" in members:
            with archive.open("content.xml") as content:
                if any(map(_ODS_ERROR.search, _blocks(content))):
                    _warn_of_error(source.name, "a cell")
                if any(map(_ODS_UNCOMPUTED.search, _blocks(content))):
                    _warn_of_no_value(source.name, "a cell")
        sheets = (member for member in members if re.fullmatch(r"xl/worksheets/[^/]+\.bin", member))
        if any(_has_error_record(archive.read(sheet)) for sheet in sheets):
            _warn_of_error(source.name, "a cell")


def check_sheet(source: Source, title: str, name: str) -> None:
    """Check the sheet `title` of an .xlsx workbook, which messages call `name`. Other formats pass."""
    if not source.data.startswith(ZIP):
        return
    with damage_reported(source.name), zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for member in _members(archive, title):
            with archive.open(member) as sheet:
                _require_small(name, sheet)
                _check_formulas(name, sheet)


def _warn_of_error(name: str, cell: str) -> None:
    warn(f"{name}: {cell} holds a formula error. Such cells count as empty.")


def _warn_of_no_value(name: str, cell: str) -> None:
    warn(
        f"{name}: {cell} holds a formula with no stored value. Such cells count as empty. "
        "To compute them, open the file in a spreadsheet program and save it."
    )


def _members(archive: zipfile.ZipFile, title: str) -> list[str]:
    """The sheet's file in the archive; those of all sheets, if the workbook does not say which it is."""
    sheets = [m for m in archive.namelist() if m.startswith("xl/worksheets/") and m.endswith(".xml")]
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
    corner = _DECLARED_CORNER.search(sheet.read(_TOP_BYTES))
    if corner and _column_number(corner[1]) * int(corner[2]) <= limits.MAX_SHEET_CELLS:
        return
    # The declared corner counts formatted cells too, and some programs declare none.
    width = 0
    height = 0
    for block in _blocks(sheet):
        if cells := _FILLED_CELL.findall(block):
            columns, rows = map(set, zip(*cells, strict=True))
            width = max(width, *map(_column_number, columns))
            height = max(height, *map(int, rows))
            limits.require_within(name, width * height, limits.MAX_SHEET_CELLS, "cells in a sheet")


def _check_formulas(name: str, sheet: IO[bytes]) -> None:
    """Libraries that write formulas do not compute them: they store no value, or 0 for every one."""
    error = None
    uncomputed = None
    zero = None
    has_result = False
    for block in _blocks(sheet):
        if error is None and b't="e"' in block:
            error = _XLSX_ERROR.search(block)
        if not _FORMULA_TAG.search(block):
            continue
        for cell in _XLSX_FORMULA.finditer(block):
            value = (cell["value"] or b"").strip()
            if value == b"0":
                zero = zero or cell
            elif value or b't="str"' in cell["attributes"]:
                has_result = True
            else:
                uncomputed = uncomputed or cell
    if error:
        _warn_of_error(name, _named(error))
    if uncomputed:
        _warn_of_no_value(name, _named(uncomputed))
    if zero and not has_result:
        warn(
            f"{name}: every formula, from {_named(zero)} on, has the stored value 0. If they were never "
            "computed, recalculate the file in a spreadsheet program and save it."
        )


def _named(cell: re.Match[bytes]) -> str:
    reference = _REFERENCE.search(cell["attributes"])
    return f"cell {reference[1].decode()}" if reference else "a cell"


def _has_error_record(sheet: bytes) -> bool:
    """A sheet of an .xlsb file is a run of records, each a type, a length, and that many bytes."""
    position = 0
    while position < len(sheet):
        kind, position = _varint(sheet, position)
        if kind in _XLSB_ERROR_RECORDS:
            return True
        length, position = _varint(sheet, position)
        position += length
    return False


def _varint(data: bytes, start: int) -> tuple[int, int]:
    """A number of up to four bytes, whose top bits say that another follows, and the position after it."""
    number = 0
    position = start
    for byte in data[start : start + 4]:
        follows, digit = divmod(byte, 2**_VARINT_BITS)
        number += digit << (_VARINT_BITS * (position - start))
        position += 1
        if not follows:
            break
    return number, position


def _blocks(sheet: IO[bytes]) -> Iterator[bytes]:
    """The sheet from its start, in pieces that overlap."""
    sheet.seek(0)
    block = b""
    while fresh := sheet.read(_BLOCK_BYTES):
        block = block[-_OVERLAP_BYTES:] + fresh
        yield block


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * _LETTERS**place for place, letter in enumerate(letters[::-1]))
