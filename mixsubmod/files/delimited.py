"""Read delimited text: find the block of data, sniff its top in Python, and hand the rest to Arrow."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from mixsubmod.files import limits
from mixsubmod.files.column import Column
from mixsubmod.files.grid import build_table
from mixsubmod.files.layout import Layout, Row, extent, find_layout, has_side_note, is_value
from mixsubmod.files.lines import Lines
from mixsubmod.files.missing import with_usual_marks
from mixsubmod.files.options import ReadOptions, counted, warn
from mixsubmod.files.separators import ONE_COLUMN, find_separator, spaces_to_tabs
from mixsubmod.files.table import Table
from mixsubmod.files.text_blocks import lines_to_read
from mixsubmod.model.errors import InputError

_SAMPLE_BYTES = 2**23
_SHORT_SAMPLE = 4000  # lines, which are enough if only numbers follow the first half of them
_MODEL_ROWS = 10
_BATCH_ROWS = 20_000  # held as Python objects at one time
_LINES_IN_BLOCK = 4  # of the longest kind, in a piece that Arrow reads
_EXCEL_HINT = re.compile(r'"?sep=([ -~\t])"?', re.IGNORECASE)


class _Text(NamedTuple):
    """Lines of a file, from row number `first_row` on. `spaced` says that its tabs stand for blanks."""

    name: str
    data: bytes
    first_row: int
    line_count: int
    sample_lines: int  # that are searched for the header
    separator: str = ""
    spaced: bool = False

    def without_lines(self, count: int) -> "_Text":
        stream = io.BytesIO(self.data)
        for _ in range(count):
            stream.readline()
        return self._replace(
            data=self.data[stream.tell() :],
            first_row=self.first_row + count,
            line_count=self.line_count - count,
        )


def read_delimited(name: str, data: bytes, options: ReadOptions, expected: Sequence[str]) -> Table:
    """`data` is UTF-8, with plain line ends."""
    csv.field_size_limit(max(csv.field_size_limit(), limits.MAX_LINE_BYTES))
    text = _with_separator(_block_of(name, data, options), options)
    top, line_counts = _top_rows(text)
    layout = find_layout(with_usual_marks(top, options.missing_values), expected, text.spaced)
    if not any(map(any, top[layout.start :])):
        raise InputError(f"{name} has no data rows below its header.")

    body = text.without_lines(line_counts[layout.start])
    if layout.header is not None:
        header = top[layout.header]
        if _has_row_names(body.data, header, top[layout.start]):
            header.insert(0, "")
        elif _is_padded(header, top[layout.start :]):
            top[layout.header] = list(filter(None, header))
        elif text.spaced and _is_title(header, top[layout.start :]):
            layout = Layout(None, layout.start)
    columns = [Column("", cells) for cells in _columns(body, top, layout)]
    table = build_table(name, top, layout, columns, body.first_row, options)
    table.separator = text.separator
    return table


def _block_of(name: str, data: bytes, options: ReadOptions) -> _Text:
    if not data:
        raise InputError(f"{name} has no data rows.")
    if len(data) > limits.MAX_ROWS:  # before memory is spent on each line
        limits.require_within(name, data.count(b"\n"), limits.MAX_ROWS, "rows")
    lines = Lines(data)
    span = lines_to_read(name, lines, options)
    is_plain = lines.is_numeric[span.start + _SHORT_SAMPLE // 2 : span.stop].all()
    sample_lines = _SHORT_SAMPLE if is_plain else limits.MAX_TOP_ROWS
    return _Text(name, lines.between(span.start, span.stop), span.start + 1, len(span), sample_lines)


def _with_separator(text: _Text, options: ReadOptions) -> _Text:
    lines = _top_lines(text)
    if declared := _EXCEL_HINT.fullmatch(lines[0]):
        separator = declared[1]
        text = text.without_lines(1)
    else:
        separator = find_separator(text.name, lines, options)
    if separator.startswith(" "):
        return text._replace(data=spaces_to_tabs(text.data, len(separator)), separator="\t", spaced=True)
    if separator == ONE_COLUMN and b'""' in text.data:  # pandas writes a missing sample so
        text = text._replace(data=re.sub(rb'(?m)^""$', b"NA", text.data))
    return text._replace(separator=separator)


def _top_lines(text: _Text) -> list[str]:
    lines = text.data[:_SAMPLE_BYTES].split(b"\n", text.sample_lines)
    if len(text.data) > _SAMPLE_BYTES or len(lines) > text.sample_lines:
        lines = lines[:-1] or lines  # the last piece is not a whole line
    limits.require_within(f"A line of {text.name}", max(map(len, lines)), limits.MAX_LINE_BYTES, "bytes")
    return [line.decode() for line in lines]


def _top_rows(text: _Text) -> tuple[list[Row], list[int]]:
    """The first rows, and the number of lines above each: a quoted cell may take several."""
    rows = []
    line_counts = [0]
    lines = (line + "\n" for line in _top_lines(text))
    reader = csv.reader(lines, delimiter=text.separator, skipinitialspace=True)
    try:
        for row in reader:
            rows.append([cell.strip() for cell in row])
            line_counts.append(reader.line_num)
    except csv.Error:
        number = text.first_row + line_counts[-1]
        raise InputError(f"{text.name}, row {number}: a quotation mark is not closed.") from None
    if not any(map(any, rows)):
        raise InputError(f"{text.name} has no data rows.")
    limits.require_within(text.name, max(map(len, rows)), limits.MAX_COLUMNS, "columns")
    return rows, line_counts


def _has_row_names(body: bytes, header: Row, first: Row) -> bool:
    """R names the rows, by number or in quotes, and gives that column no place in the header."""
    if len(first) != len(header) + 1 or not first[-1]:
        return False
    return body.startswith(b'"1"') or (body.startswith(b'"') and not is_value(first[0]))


def _is_padded(header: Row, data: list[Row]) -> bool:
    """Whether extra tabs only line the names up with the data, which have one field for each name."""
    names = sum(map(bool, header))
    return extent(header) > names and all(len(row) == names for row in data[:_MODEL_ROWS] if any(row))


def _is_title(words: Row, data: list[Row]) -> bool:
    """Whether a line has too few words to name the columns of numbers below it."""
    rows = [row for row in data[:_MODEL_ROWS] if any(row)]
    return len(rows) > 1 and all(len(row) > len(words) and all(map(is_value, row)) for row in rows)


def _columns(body: _Text, top: list[Row], layout: Layout) -> list[pa.Array]:
    """The cells as text, by Arrow if the rows are regular, and else one row at a time."""
    first = top[layout.start]
    model = _model_row(top, layout)
    limits.require_within(body.name, max(len(model), len(first)) * body.line_count, limits.MAX_CELLS, "cells")
    columns = _read_regular(body, len(first))
    if columns is None or len(columns) < extent(model) or any(map(_has_text, columns[len(model) :])):
        return _as_columns(_rows_like(body, model, has_header=layout.header is not None), len(model))
    return columns


def _model_row(top: list[Row], layout: Layout) -> Row:
    """The row that says how wide the table is: the header, but for names of settings or notes beside it."""
    data = [row for row in top[layout.start :] if any(row)]
    model = data[0] if layout.header is None else top[layout.header]
    width = extent(data[-1])
    if (
        has_side_note(data[0], width)
        and len(data[-1]) < extent(data[0])
        and not any(model[width : width + 1])
    ):
        return model[:width]
    if layout.header is not None and any(any(row[width:]) for row in top[layout.header + 1 : layout.start]):
        widest = max(map(len, data))
        return model if extent(model) <= widest else model[: max(map(extent, data))]
    return model


def _has_text(cells: pa.Array) -> bool:
    return any(cell.strip() for cell in cells.unique().to_pylist())


def _read_regular(body: _Text, width: int) -> list[pa.Array] | None:
    """The columns as text, or None unless every line is one row of `width` fields."""
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.data),
            pyarrow.csv.ReadOptions(column_names=names, block_size=_LINES_IN_BLOCK * limits.MAX_LINE_BYTES),
            pyarrow.csv.ParseOptions(delimiter=body.separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    # Fewer rows than lines means line breaks within quotes, which a stray quote also produces.
    if table.num_rows != body.line_count:
        return None
    if b'"' in body.data and b' "' in body.data and any(map(_has_quote_after_space, table.columns)):
        return None
    return [column.combine_chunks() for column in table.columns]


def _has_quote_after_space(cells: pa.ChunkedArray) -> bool:
    """Arrow takes such quotes as text."""
    return bool(pc.any(pc.match_substring_regex(cells, '^ +"')).as_py())


def _as_columns(rows: Iterator[Row], width: int) -> list[pa.Array]:
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    while cells := list(chain.from_iterable(islice(rows, _BATCH_ROWS))):
        for position, chunk in enumerate(chunks):
            chunk.append(pa.array(cells[position::width], pa.string()))
    return [pa.concat_arrays(chunk) for chunk in chunks]


def _rows_like(body: _Text, model: Row, has_header: bool) -> Iterator[Row]:
    """Every row at the length of `model`. Only empty fields, and notes beside the data, are cut off."""
    width = len(model)
    needed = extent(model)
    # The last row of a series that is wrapped into rows may be short.
    last_row = None if has_header else body.first_row + body.data.rstrip().count(b"\n")
    short = []
    noted = []
    for number, row in _numbered_rows(body):
        if len(row) == width:
            yield row
            continue
        if _is_comment(row):
            row = [" ".join(row)]
        elif any(cell.strip() for cell in row[width:]):
            if not has_side_note(row, needed):
                raise _too_many_fields(body, number, row, width)
            noted.append(number)
        elif len(row) < needed and any(cell.strip() for cell in row):
            if body.spaced and number != last_row and all(map(is_value, row)):
                raise _too_few_fields(body, number, row, needed)
            short.append(number)
        yield (row + [""] * width)[:width]
    if noted:
        warn(f"{body.name}: left out the notes beside the data, from row {noted[0]}.")
    if short:
        warn(
            f"{body.name} has {counted(len(short), 'row')} with too few fields "
            f"(the first is row {short[0]}); the last fields were taken as empty."
        )


def _is_comment(row: Row) -> bool:
    return bool(row) and (row[0] == "#" or row[0].startswith("# "))


def _numbered_rows(body: _Text) -> Iterator[tuple[int, Row]]:
    lines = io.TextIOWrapper(io.BytesIO(body.data), encoding="utf-8", newline="")
    number = body.first_row
    try:
        for row in csv.reader(lines, delimiter=body.separator, skipinitialspace=True, strict=True):
            yield number, row
            number += 1
    except csv.Error:
        raise InputError(f"{body.name}, row {number}: a quotation mark is misplaced or not closed.") from None


def _too_many_fields(body: _Text, number: int, row: Row, width: int) -> InputError:
    return InputError(
        f"{body.name}, row {number}: {len(row)} fields, where the table has {width}. "
        f"Put quotes round any value that holds {'a space' if body.spaced else repr(body.separator)}."
    )


def _too_few_fields(body: _Text, number: int, row: Row, width: int) -> InputError:
    return InputError(
        f"{body.name}, row {number}: {counted(len(row), 'field')}, where the table has {width}. "
        "Spaces do not show which is missing: write NA there, and quote names with spaces."
    )
