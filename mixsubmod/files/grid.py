"""Turn the raw cells of a text file or a sheet into a table, saying which rows and columns are not data."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.files.column import Column
from mixsubmod.files.header import column_titles
from mixsubmod.files.layout import Layout, Row, is_value
from mixsubmod.files.missing import without_words, words_among
from mixsubmod.files.names import fold
from mixsubmod.files.numbers import is_missing
from mixsubmod.files.options import ReadOptions, counted, quoted, warn
from mixsubmod.files.table import Table, new_table
from mixsubmod.files.typed import settled
from mixsubmod.model.errors import InputError

_TOTAL = re.compile(
    r"(grand|sub)?totals?|sum(me|a)?|gesamt(summe)?|totale?|totaal|average|mean|итого|合計|合计"
)
_STATISTIC = re.compile(r"m(in|ax)(imum)?|median|avg|count|sd|std?(dev)?")
_COMMENT = r"^(#( |#|$)|```)"
_ROW_COUNT = re.compile(r"[1-9][0-9]{0,8}")
_MAX_FOOTER_ROWS = 20
_NOTE_SHARE = 0.25  # of the rows: notes beside the data end within this part of the table
_ROWS_IN_SIGHT = 100
_SURE_COUNT = 10  # rows, whose number a first cell would hardly match by chance
_MOST_WARNINGS = 5  # of single rows that are left out


def build_table(
    name: str, top: Sequence[Row], layout: Layout, body: list[Column], first_row: int, options: ReadOptions
) -> Table:
    """`layout` indexes the rows in `top`. `body` holds columns of text, from row number `first_row` on."""
    titles = column_titles(top, layout, len(body))
    columns = [
        replace(column, name=title, cells=pc.utf8_trim_whitespace(column.cells))
        for title, column in zip(titles, body, strict=True)
    ]
    filled = [pc.not_equal(column.cells, "").to_numpy(zero_copy_only=False) for column in columns]
    used = _used_columns(name, columns, filled)
    counts = np.zeros(len(filled[0]), np.int32)
    for position in used:
        counts += filled[position]
    if not counts.any():
        raise InputError(f"{name} has no data rows.")

    _report_top(name, top, layout, has_names=any(titles))
    columns = [columns[position] for position in used]
    keep = _data_rows(name, columns, counts, first_row, options)
    if (
        keep.any()
        and layout.header is None
        and _is_row_count(name, columns[0].cells, counts * keep, first_row)
    ):
        keep[keep.argmax()] = False
    columns = [settled(_only_rows(column, keep)) for column in columns]
    if len(columns) > 1 and not columns[0].name and all(column.name for column in columns[1:]):
        columns[0].is_label = True  # pandas and R give their index no name
    table = new_table(name, columns, options, first_row + np.flatnonzero(keep))
    table.preamble = [row for row in top[: layout.start] if any(row)]
    return table


def _used_columns(name: str, columns: list[Column], filled: list[np.ndarray]) -> list[int]:
    """The columns with a name or a value, but for notes that an empty column sets apart from the data."""
    runs = groupby(
        range(len(columns)), lambda position: bool(columns[position].name or filled[position].any())
    )
    groups = [list(positions) for is_used, positions in runs if is_used]
    if len(groups) == 1:
        return groups[0]
    note_rows = int(_NOTE_SHARE * len(filled[0]))
    data = [group for group in groups if any(filled[position][note_rows:].any() for position in group)]
    used = []
    for group in groups:
        notes = [columns[j].cells[int(filled[j].argmax())].as_py() for j in group if filled[j].any()]
        if data and notes and group not in data and not all(columns[position].name for position in group):
            warn(f"{name}: left out the notes beside the data, from {quoted(notes[0])}.")
        else:
            used += group
    return used


def _only_rows(column: Column, keep: np.ndarray) -> Column:
    if keep.all():
        return column
    numbers = None if column.stored_numbers is None else column.stored_numbers[keep]
    return replace(column, cells=column.cells.filter(keep), stored_numbers=numbers)


def _data_rows(
    name: str, columns: list[Column], counts: np.ndarray, first_row: int, options: ReadOptions
) -> np.ndarray:
    """A mask. `counts` holds the number of filled cells in each row."""
    keep = counts > 0
    if len(columns) == 1:
        keep = _rows_of_lone_column(name, keep, first_row)
    body = [without_words(column.cells, words_among(options.missing_values)) for column in columns]
    reasons = dict.fromkeys(_remarks(body, counts), "is a total or a note")
    reasons |= dict.fromkeys(_repeated_headers(columns), "repeats the names of the columns")
    keep[list(reasons)] = False
    for index in sorted(reasons)[:_MOST_WARNINGS]:
        text = quoted(_filled_cells(body, index)[0])
        warn(f"{name}: left out row {first_row + index} ({text}), which {reasons[index]}.")
    if len(reasons) > _MOST_WARNINGS:
        warn(f"{name}: left out {counted(len(reasons) - _MOST_WARNINGS, 'more such row')}.")
    return keep


def _report_top(name: str, top: Sequence[Row], layout: Layout, has_names: bool) -> None:
    skipped = [row for index, row in enumerate(top[: layout.start]) if any(row) and index != layout.header]
    if has_names and layout.header is None:  # they came from a comment
        skipped.pop()
    if skipped:
        text = quoted(" ".join(skipped[0]).strip())
        warn(
            f"{name}: skipped {counted(len(skipped), 'row')} of titles or units above the data, from {text}."
        )
    if layout.doubtful:
        warn(f"{name}: the first row holds numbers, but was read as the names of the columns.")


def _is_row_count(name: str, cells: pa.Array, counts: np.ndarray, first_row: int) -> bool:
    """Whether the first row only counts the others, as some instruments write. A doubt gets a warning."""
    first, *others = np.flatnonzero(counts)[:_ROWS_IN_SIGHT].tolist() or [0]
    cell = cells[first].as_py()
    if counts[first] > 1 or len(others) < 2 or not _ROW_COUNT.fullmatch(cell):
        return False
    below = cells.take(others[:3]).to_pylist()
    if below[0] in (str(int(cell) + 1), str(int(cell) - 1)):  # a column of years or of row numbers
        return False
    is_short = bool(np.median(counts[others]) > 1)
    matches = int(cell) - np.count_nonzero(counts) in (-1, 0)  # with or without the count's own row
    is_no_chance = matches and len(others) >= _SURE_COUNT
    place = f"row {first_row + first} ({quoted(cell)})"
    if (matches and is_short) or (is_no_chance and not any(map(str.isdecimal, below))):
        warn(f"{name}: left out {place}, which holds only a count of the rows.")
        return True
    if is_short or is_no_chance:
        warn(
            f"{name}: {place} holds only one whole number, and was read as data. Delete it if it is a count."
        )
    return False


def _rows_of_lone_column(name: str, filled: np.ndarray, first_row: int) -> np.ndarray:
    """With one column, a spreadsheet saves a missing sample as an empty line, so it keeps its place."""
    positions = np.flatnonzero(filled)
    steps = np.diff(positions)
    double_spaced = steps.size > 1 and steps.min() > 1
    if double_spaced or not (steps > 1).any():
        return filled
    first = first_row + positions[np.argmax(steps > 1)] + 1
    warn(f"{name} has one column, so its empty rows (the first is row {first}) count as missing values.")
    keep = np.zeros_like(filled)
    keep[positions[0] : positions[-1] + 1] = True
    return keep


def _repeated_headers(columns: list[Column]) -> list[int]:
    """The rows that files joined end to end have left."""
    named = [column for column in columns if column.name]
    if not named or all(is_value(column.name) for column in named):
        return []
    rows = pc.indices_nonzero(pc.equal(named[0].cells, named[0].name))
    for column in named[1:]:
        if len(rows):
            rows = rows.filter(pc.equal(column.cells.take(rows), column.name))
    return rows.to_pylist()


def _remarks(body: list[pa.Array], counts: np.ndarray) -> list[int]:
    """Comment lines anywhere, and totals and notes at the foot."""
    lone = np.flatnonzero(counts == 1)
    comments = pc.match_substring_regex(body[0].take(lone), _COMMENT)
    found = set(lone[comments.to_numpy(zero_copy_only=False)].tolist())

    filled = np.flatnonzero(counts)
    leads_with_value = is_value(body[0][filled[0]].as_py())
    for index in filled[:0:-1][:_MAX_FOOTER_ROWS].tolist():
        cells = _filled_cells(body, index)
        if not cells:
            break
        set_apart = counts[index - 1] == 0 or (leads_with_value and len(body) > 1)
        note = len(cells) == 1 and set_apart and not is_value(cells[0]) and not is_missing(cells[0])
        word = fold(cells[0])
        sums_up = _TOTAL.fullmatch(word) or (leads_with_value and _STATISTIC.fullmatch(word))
        if not (note or (sums_up and not _is_category(body, index, cells[0])) or index in found):
            break
        found.add(index)
    return sorted(found)


def _filled_cells(body: list[pa.Array], index: int) -> list[str]:
    return [cell for column in body if (cell := column[index].as_py())]


def _is_category(body: list[pa.Array], index: int, word: str) -> bool:
    """Whether `word` also stands higher up in its column, like any other value."""
    column = next(cells for cells in body if cells[index].as_py())
    return pc.index(column, word).as_py() < index
