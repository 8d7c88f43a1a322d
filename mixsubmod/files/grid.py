"""Turn the raw cells of a text file or a sheet into a table, saying which rows are not data."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mixsubmod.files.layout import Layout, Row, is_value
from mixsubmod.files.names import fold, tidy
from mixsubmod.files.numbers import is_missing
from mixsubmod.files.options import ReadOptions, counted, quoted, warn
from mixsubmod.files.table import Column, Table, new_table
from mixsubmod.model.errors import InputError

_SUMMARY = re.compile(
    r"(grand|sub)?totals?|sum(me|a)?|gesamt(summe)?|totale?|totaal|average|mean|итого|合計|合计"
)
_MAX_FOOTER_ROWS = 20


def build_table(
    name: str, top: Sequence[Row], layout: Layout, body: list[pa.Array], first_row: int, options: ReadOptions
) -> Table:
    """`top` holds the rows that `layout` indexes, and `body` the columns from row number `first_row` on."""
    header = [] if layout.header is None else [tidy(cell) for cell in top[layout.header]]
    if header:
        header[0] = header[0].removeprefix("# ")  # NumPy writes its header as a comment
    header += [""] * (len(body) - len(header))
    body = [pc.utf8_trim_whitespace(cells) for cells in body]
    filled = [pc.not_equal(cells, "").to_numpy(zero_copy_only=False) for cells in body]
    used = [j for j in range(len(body)) if header[j] or filled[j].any()]
    counts = np.zeros(len(body[0]), np.int32)
    for j in used:
        counts += filled[j]
    if not counts.any():
        raise InputError(f"{name} has no data rows.")

    _report_top(name, top, layout)
    body, header = [body[j] for j in used], [header[j] for j in used]
    keep = counts > 0
    if len(body) == 1:
        keep = _rows_of_lone_column(name, keep, first_row)
    for index in _remarks(body, counts):
        keep[index] = False
        text = next(cell for cells in body if (cell := cells[index].as_py()))
        warn(f"{name}: left out row {first_row + index} ({quoted(text)}), which is a total or a note.")
    if not keep.any():
        raise InputError(f"{name} has no data rows.")
    if layout.header is None and _is_row_count(name, body, counts * keep, first_row):
        keep[keep.argmax()] = False
    if not keep.all():
        body = [cells.filter(keep) for cells in body]
    columns = [Column(title, cells) for title, cells in zip(header, body, strict=True)]
    return new_table(name, columns, options, first_row + np.flatnonzero(keep))


def _report_top(name: str, top: Sequence[Row], layout: Layout) -> None:
    skipped = [row for index, row in enumerate(top[: layout.start]) if any(row) and index != layout.header]
    if skipped:
        text = quoted(" ".join(skipped[0]).strip())
        warn(
            f"{name}: skipped {counted(len(skipped), 'row')} of titles or units above the data, from {text}."
        )
    if layout.doubtful:
        warn(f"{name}: the first row holds numbers, but was read as the names of the columns.")


def _is_row_count(name: str, body: list[pa.Array], counts: np.ndarray, first_row: int) -> bool:
    """Whether the first row only counts the others, as some instruments write. A doubt gets a warning."""
    first, *others = np.flatnonzero(counts)[:100].tolist() or [0]
    cell, below = body[0][first].as_py(), body[0].take(pa.array(others, pa.int64())).to_pylist()
    if counts[first] > 1 or len(others) < 2 or not re.fullmatch(r"[1-9][0-9]{0,8}", cell):
        return False
    is_short = bool(np.median(counts[others]) > 1)
    matches = int(cell) - np.count_nonzero(counts) in (-1, 0)  # with or without the count's own row
    place = f"row {first_row + first} ({quoted(cell)})"
    if below[0] in (str(int(cell) + 1), str(int(cell) - 1)):  # a column of years or of row numbers
        return False
    if matches and (is_short or (len(others) >= 10 and not any(map(str.isdecimal, below[:3])))):
        warn(f"{name}: left out {place}, which holds only a count of the rows.")
        return True
    if is_short or (matches and len(others) >= 10):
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


def _remarks(body: list[pa.Array], counts: np.ndarray) -> list[int]:
    """Comment lines anywhere, and totals and notes at the foot."""
    lone = np.flatnonzero(counts == 1)
    comments = pc.match_substring_regex(body[0].take(lone), r"^(#( |#|$)|```)")
    found = lone[comments.to_numpy(zero_copy_only=False)].tolist()

    filled = np.flatnonzero(counts)
    leads_with_value = is_value(body[0][filled[0]].as_py())
    for index in filled[:0:-1][:_MAX_FOOTER_ROWS].tolist():
        cells = [cell for column in body if (cell := column[index].as_py())]
        set_apart = counts[index - 1] == 0 or (leads_with_value and len(body) > 1)
        note = len(cells) == 1 and set_apart and not is_value(cells[0]) and not is_missing(cells[0])
        total = _SUMMARY.fullmatch(fold(cells[0])) and not _is_category(body, index, cells[0])
        if not (note or total or index in found):
            break
        found.append(index)
    return sorted(set(found))


def _is_category(body: list[pa.Array], index: int, word: str) -> bool:
    """Whether `word` also stands higher up in its column, like any other value."""
    column = next(cells for cells in body if cells[index].as_py())
    return pc.index(column, word).as_py() < index
