"""Tell which character separates the fields of a text table."""

import csv
import re
from itertools import pairwise

from mixsubmod.files.layout import Row, is_value, usual_length
from mixsubmod.files.numbers import is_missing, possible_marks
from mixsubmod.files.options import quoted
from mixsubmod.model.errors import InputError

ONE_COLUMN = "\x1f"  # a separator that no text holds
# In order of preference. One space stands for any run of blanks, two for runs of at least two.
_MARKS = ("\t", ";", "|", ",")
_CANDIDATES = (*_MARKS, "  ", " ")


def find_separator(name: str, lines: list[str], decimal: str | None) -> str:
    """The separator that splits the last lines evenly and leaves most of their text as numbers and dates."""
    lines = [line for line in lines if line.strip()]
    tail = _without_preamble(lines[-30:])
    best, best_score = ONE_COLUMN, -1
    for separator in _CANDIDATES if tail else ():
        if separator.startswith(" ") and best in _MARKS and _has_header(lines, best):
            break  # the spaces lie within cells
        rows = [_split(line, separator) for line in tail]
        length, share = usual_length(rows)
        if length > 1 and share > 0.5:
            values = (cell for row in rows for cell in row[:200] if is_value(cell))
            score = sum(character.isdigit() for cell in values for character in cell)
            if score > best_score and (score or not separator.startswith(" ")):
                best, best_score = separator, score
    if best in (",", " ") and _is_one_column(name, lines, best, decimal):
        return ONE_COLUMN
    if best == ONE_COLUMN and not any(is_value(line.strip(' "')) for line in tail):
        # Rows of uneven length: the reader will name the row that does not fit.
        return next((mark for mark in _MARKS if any(mark in line for line in tail)), best)
    return best


def spaces_to_tabs(data: bytes, least: int) -> bytes:
    """Rewrite columns that are set apart by at least `least` blanks, keeping quoted text whole."""
    data = re.sub(rb"(?m)^[ \t]+|^# +", b"", data)
    # A clock time stays with the date before it, and a unit in brackets with its name.
    blanks = (
        rb"[ \t]{2,}|\t"
        if least > 1
        else rb"[ \t]{2,}|\t| (?!(?<=[-/.]\d\d )\d\d?:\d\d|(?<=/\d{4} )\d\d?:\d\d|[(\[][^\d])"
    )
    if b'"' in data:
        data = re.sub(rb'("[^"\n]*")|' + blanks, lambda match: match[1] or b"\t", data)
    else:
        data = re.sub(blanks, b"\t", data)
    return data.replace(b"\t\n", b"\n")


def _without_preamble(tail: list[str]) -> list[str]:
    """A short table is outnumbered by the lines above it, but only its own lines hold its separator."""
    for mark in _MARKS:
        table = [line for line in tail if mark in line]
        if len(table) >= 3 and table == tail[-len(table) :] and _has_header(table, mark):
            return table
    return tail


def _has_header(lines: list[str], separator: str) -> bool:
    """Whether a line of names stands right above a line with digits, both as wide as the last line."""
    width = len(_split(lines[-1], separator))
    for above, below in pairwise(lines[:200]):
        names = _split(above, separator)
        if len(names) == len(_split(below, separator)) == width > 1 and re.search(r"\d", below):
            return not any(re.match(r"[-+.]?\d", name) for name in names)
    return False


def _split(line: str, separator: str) -> Row:
    if separator.startswith(" "):
        line, separator = spaces_to_tabs(line.strip().encode(), len(separator)).decode(), "\t"
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _is_one_column(name: str, lines: list[str], separator: str, decimal: str | None) -> bool:
    """Whether lines like `1,5` are single numbers. The header decides, then the lines without a separator."""
    count = 0
    for line in reversed(lines):
        if not (possible_marks(line.strip()) or is_missing(line.strip())):
            break
        count += 1
    if count < min(len(lines) - 1, 5) or count == 0:
        # A word among the numbers must be reported as such, not split the column in two.
        header = _split(lines[0], separator)
        numbers = sum(bool(possible_marks(line.strip())) for line in lines[-30:])
        return len(header) == 1 and not is_value(header[0]) and numbers > 0.8 * len(lines[-30:])
    body = lines[-count:]
    if len({line.count(separator) for line in body}) > 1:
        return True
    if count < len(lines):
        return len(_split(lines[0], separator)) == 1 and len(_split(lines[-count - 1], separator)) == 1
    if separator == "," and decimal is None:
        raise InputError(
            f"{name}: {quoted(body[0])} is ambiguous: one number, or two columns. Pass `decimal='comma'` "
            "for decimal commas or `decimal='point'` for columns, or add a header."
        )
    return separator == "," and decimal == "comma"
