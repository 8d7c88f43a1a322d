"""Tell which character separates the fields of a text table."""

import csv
import re
from itertools import pairwise

from mixsubmod.files.layout import Row, is_value, usual_length
from mixsubmod.files.numbers import is_missing, possible_marks
from mixsubmod.files.options import ReadOptions, quoted
from mixsubmod.model.errors import InputError

ONE_COLUMN = "\x1f"  # a separator that no text holds
# In order of preference. One space stands for any run of blanks, two for runs of at least two.
_MARKS = ("\t", ";", "|", ",")
_CANDIDATES = (*_MARKS, "  ", " ")
_MODEL_LINES = 30
_MOST_FIELDS = 200  # of a line, that are looked at
_HEADER_LINES = 200  # that are searched for a header
_LEAST_TABLE_LINES = 3
_SURE_RUN = 5  # lines that each read as one number
_NUMBER_SHARE = 0.8  # of the lines, in a column of numbers with a few words


def find_separator(name: str, lines: list[str], options: ReadOptions) -> str:
    """The separator that splits the last lines evenly and leaves most of their text as numbers and dates."""
    codes = {code.lower() for code in options.missing_values}
    lines = [line for line in lines if line.strip() and line.strip().lower() not in codes]
    tail = _without_preamble(lines[-_MODEL_LINES:])
    best = ONE_COLUMN
    best_score = -1
    for separator in _CANDIDATES if tail else ():
        if separator.startswith(" ") and best in _MARKS and _has_header(lines, best):
            break  # the spaces lie within cells
        score = _digits_in_values(tail, separator)
        if score is not None and score > best_score and (score or not separator.startswith(" ")):
            best = separator
            best_score = score
    if best in (",", " ") and _is_one_column(name, lines, best, options.decimal):
        return ONE_COLUMN
    if best == ONE_COLUMN and not any(is_value(line.strip(' "')) for line in tail):
        # Rows of uneven length: the reader will name the row that does not fit.
        return next((mark for mark in _MARKS if any(mark in line for line in tail)), best)
    return best


def _digits_in_values(lines: list[str], separator: str) -> int | None:
    """The digits that end up in numbers and dates; None unless most lines split into as many fields."""
    rows = [_split(line, separator) for line in lines]
    length, share = usual_length(rows)
    if length < 2 or 2 * share <= 1:
        return None
    values = (cell for row in rows for cell in row[:_MOST_FIELDS] if is_value(cell))
    return sum(character.isdigit() for cell in values for character in cell)


def spaces_to_tabs(data: bytes, least: int) -> bytes:
    """Rewrite columns that are set apart by at least `least` blanks, keeping quotes and comments whole."""
    data = re.sub(rb"(?m)^[ \t]+", b"", data)
    # A clock time stays with the date before it, and a unit in brackets with its name.
    blanks = (
        rb"[ \t]{2,}|\t"
        if least > 1
        else rb"[ \t]{2,}|\t| (?!(?<=[-/.]\d\d )\d\d?:\d\d|(?<=/\d{4} )\d\d?:\d\d|[(\[][^\d])"
    )
    if b'"' in data or b"# " in data:
        data = re.sub(rb'(?m)("[^"\n]*"|^# .*)|' + blanks, lambda match: match[1] or b"\t", data)
    else:
        data = re.sub(blanks, b"\t", data)
    return data.replace(b"\t\n", b"\n")


def _without_preamble(tail: list[str]) -> list[str]:
    """A short table is outnumbered by the lines above it, but only its own lines hold its separator."""
    for mark in _MARKS:
        table = [line for line in tail if mark in line]
        if len(table) >= _LEAST_TABLE_LINES and table == tail[-len(table) :] and _has_header(table, mark):
            return table
    return tail


def _has_header(lines: list[str], separator: str) -> bool:
    """Whether a line of names stands right above a line with digits, both as wide as the last line."""
    width = len(_split(lines[-1], separator))
    for above, below in pairwise(lines[:_HEADER_LINES]):
        names = _split(above, separator)
        if len(names) == len(_split(below, separator)) == width > 1 and re.search(r"\d", below):
            return not any(re.match(r"[-+.]?\d", name) for name in names)
    return False


def _split(line: str, separator: str) -> Row:
    if separator.startswith(" "):
        line = spaces_to_tabs(line.strip().encode(), len(separator)).decode()
        separator = "\t"
    return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])]


def _is_one_column(name: str, lines: list[str], separator: str, decimal: str | None) -> bool:
    """Whether lines like `1,5` are single numbers. The header decides, then the lines without a separator."""
    count = 0
    for line in reversed(lines):
        if not (possible_marks(line.strip()) or is_missing(line.strip())):
            break
        count += 1
    if count < min(len(lines) - 1, _SURE_RUN) or count == 0:
        # A word among the numbers must be reported as such, not split the column in two.
        header = _split(lines[0], separator)
        numbers = sum(bool(possible_marks(line.strip())) for line in lines[-_MODEL_LINES:])
        return (
            len(header) == 1
            and not is_value(header[0])
            and numbers > _NUMBER_SHARE * len(lines[-_MODEL_LINES:])
        )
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
