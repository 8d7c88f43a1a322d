"""Read delimited text: sniff the top of the file in Python, then hand the rest to Arrow."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mixsubmod.files import limits
from mixsubmod.files.encoding import to_utf8
from mixsubmod.files.grid import build_table
from mixsubmod.files.layout import Row, extent, find_layout, is_value
from mixsubmod.files.options import ReadOptions, counted, warn
from mixsubmod.files.separators import ONE_COLUMN, find_separator, spaces_to_tabs
from mixsubmod.files.source import Source
from mixsubmod.files.table import Table
from mixsubmod.model.errors import InputError

_SAMPLE_BYTES = 2**23


def read_delimited(source: Source, options: ReadOptions, expected: Sequence[str]) -> Table:
    name = source.name
    data = to_utf8(source, options.encoding)
    limits.require_within(name, data.count(b"\n"), limits.MAX_ROWS, "rows")
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_BYTES))
    lines = _top_lines(name, data)
    if declared := re.fullmatch(r'"?sep=([ -~\t])"?', lines[0], re.IGNORECASE):  # Excel's hint
        separator, lines[0] = declared[1], ""
    else:
        separator = find_separator(name, lines, options.decimal)
    if spaced := separator.startswith(" "):
        data, separator = spaces_to_tabs(data, len(separator)), "\t"
        lines = _top_lines(name, data)
    elif separator == ONE_COLUMN and b'""' in data:  # pandas writes a missing sample so
        data = re.sub(rb'(?m)^""$', b"NA", data)
        lines = _top_lines(name, data)

    top, ends = [], [0]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            top.append([cell.strip() for cell in row])
            ends.append(reader.line_num)
    except csv.Error:
        raise InputError(f"{name}, row {ends[-1] + 1}: a quotation mark is not closed.") from None
    if not any(map(any, top)):
        raise InputError(f"{name} has no data rows.")
    limits.require_within(name, max(map(len, top)), limits.MAX_COLUMNS, "columns")
    layout = find_layout(top, expected)
    if not any(map(any, top[layout.start :])):
        raise InputError(f"{name} has no data rows below its header.")

    first_row = ends[layout.start] + 1
    stream = io.BytesIO(data)
    for _ in range(first_row - 1):
        stream.readline()
    body = data[stream.tell() :]
    model = top[layout.start] if layout.header is None else top[layout.header]
    if len(top[layout.start]) == len(model) + 1 and _has_row_names(body, top[layout.start]):
        model.insert(0, "")
    width = max(len(model), len(top[layout.start]))
    limits.require_within(name, width * body.count(b"\n"), limits.MAX_CELLS, "cells")
    columns = _read_regular(body, separator, len(top[layout.start]))
    if columns is None or len(columns) < extent(model) or any(map(_has_text, columns[len(model) :])):
        columns = _as_columns(_rows_like(name, body, separator, model, first_row, spaced), len(model))
    table = build_table(name, top, layout, columns, first_row, options)
    table.separator = separator
    return table


def _top_lines(name: str, data: bytes) -> list[str]:
    lines = data[:_SAMPLE_BYTES].split(b"\n", limits.MAX_PREAMBLE_LINES + 100)
    if len(data) > _SAMPLE_BYTES or len(lines) > limits.MAX_PREAMBLE_LINES + 100:
        lines = lines[:-1] or lines  # the last piece is not a whole line
    limits.require_within(f"A line of {name}", max(map(len, lines)), limits.MAX_LINE_BYTES, "bytes")
    return [line.decode() for line in lines]


def _has_row_names(body: bytes, first: Row) -> bool:
    """R numbers the rows, in quotes, and gives that column no place in the header."""
    return first[-1] != "" and body.startswith(b'"1"')


def _has_text(cells: pa.Array) -> bool:
    return any(cell.strip() for cell in cells.unique().to_pylist())


def _read_regular(body: bytes, separator: str, width: int) -> list[pa.Array] | None:
    """The columns as text, or None unless every line is one row of `width` fields."""
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, block_size=4 * limits.MAX_LINE_BYTES),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    # Fewer rows than lines means line breaks within quotes, which a stray quote also produces.
    if table.num_rows != body.count(b"\n") + (not body.endswith(b"\n")):
        return None
    if b' "' in body and any(pc.any(pc.match_substring_regex(c, '^ +"')).as_py() for c in table.columns):
        return None  # Arrow took quotes after a space as text
    return [column.combine_chunks() for column in table.columns]


def _as_columns(rows: Iterator[Row], width: int) -> list[pa.Array]:
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    while cells := list(chain.from_iterable(islice(rows, 20_000))):
        for position, chunk in enumerate(chunks):
            chunk.append(pa.array(cells[position::width], pa.string()))
    return [pa.concat_arrays(chunk) for chunk in chunks]


def _rows_like(
    name: str, body: bytes, separator: str, model: Row, first_row: int, spaced: bool
) -> Iterator[Row]:
    """Every row at the length of `model`. Only empty fields are cut off."""
    width, needed = len(model), extent(model)
    lines = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    short, number = [], first_row - 1
    try:
        for number, row in enumerate(reader, first_row):
            if len(row) != width:
                if any(cell.strip() for cell in row[width:]):
                    raise InputError(
                        f"{name}, row {number}: {len(row)} fields, where the table has {width}. "
                        f"Put quotes round any value that holds {'a space' if spaced else repr(separator)}."
                    )
                if spaced and 0 < len(row) < needed and all(map(is_value, row)):
                    raise InputError(
                        f"{name}, row {number}: {counted(len(row), 'field')}, where the table has {needed}. "
                        "Spaces do not show which is missing: write NA there, and quote names with spaces."
                    )
                if len(row) < needed and any(cell.strip() for cell in row):
                    short.append(number)
                row = (row + [""] * width)[:width]
            yield row
    except csv.Error:
        raise InputError(f"{name}, row {number + 1}: a quotation mark is misplaced or not closed.") from None
    if short:
        warn(
            f"{name} has {counted(len(short), 'row')} with too few fields (the first is row {short[0]}); "
            "the last fields were taken as empty."
        )
