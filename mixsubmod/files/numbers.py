"""Read a column of numbers as people write them, a whole column at a time."""

import re
import unicodedata
from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "-", "--"}
)

_SIGN = r"(?:(?:US|CA|AU|NZ|HK|[ACR])?[$€£¥₹₩₽₺₪¢]|EUR|USD|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł|Kč|%)"
_SPACES = "[ \u00a0\u202f\u2009]"


def _spelling(decimal: str, thousands: str) -> str:
    separator = f"(?:{thousands}|{_SPACES}|['’])"
    # The second form of grouping is India's 12,34,567.
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{separator}\d{{3}})+|[1-9]\d?(?:{thousands}\d\d)+{thousands}\d{{3}})"
    return rf"^[+-]?(?:{whole}(?:{decimal}\d*)?|{decimal}\d+)(?:[eE][+-]?\d+)?$"


_SPELLINGS = {"point": _spelling(r"\.", ","), "comma": _spelling(",", r"\.")}
_MATCHERS = {mark: re.compile(pattern, re.ASCII).match for mark, pattern in _SPELLINGS.items()}
# Rewrites that leave a bare number, in a syntax that both `re` and Arrow take.
_UNDRESS = (
    ("[−–]", "-"),
    (rf"^([(+-]?){_SPACES}*{_SIGN}{_SPACES}*", r"\1"),
    (rf"{_SPACES}*{_SIGN}(\)?)$", r"\1"),
    (r"^\(([^+-].*)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
    (r"^([+-]?\d*\.\d*)D([+-]\d+)$", r"\1E\2"),  # Fortran's exponent
)
_UNDRESS_CELL = [(re.compile(pattern), replacement) for pattern, replacement in _UNDRESS]
_AXIS_DIGITS = 13
_LONGEST_NUMBER = 400  # characters: the largest float, written in full
_SAMPLE_CELLS = 200
_NOT_A_NUMBER = "is not a number. Correct it or, if it marks a missing value, give it as `missing_value`."


class CellError(Exception):
    """A cell that cannot be read, by its position. The table adds the file, row and column."""

    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def possible_marks(cell: str) -> set[str]:
    """The decimal marks under which a cell is a number: none for text, both for `12` and `1,234`."""
    if len(cell) > _LONGEST_NUMBER:
        return set()
    marks = {mark for mark, match in _MATCHERS.items() if match(cell)}
    if marks:
        return marks
    cell = unicodedata.normalize("NFKC", cell)
    for pattern, replacement in _UNDRESS_CELL:
        cell = pattern.sub(replacement, cell)
    return {mark for mark, match in _MATCHERS.items() if match(cell)}


def blank_to_null(cells: pa.Array) -> pa.Array:
    missing = pc.is_in(pc.ascii_lower(cells), pa.array(MISSING))
    return pc.if_else(missing, None, cells) if missing.true_count else cells


def first_true(mask: pa.Array) -> int | None:
    index = pc.index(mask, True).as_py()
    return None if index < 0 else index


def without_rounding_error(axis: np.ndarray) -> np.ndarray:
    """A computed axis as the file would have written it: 39.9, and not 39.900000000000006."""
    largest = np.abs(axis).max(initial=0.0)
    if not 0 < largest < np.inf:
        return axis
    return np.round(axis, _AXIS_DIGITS - int(np.log10(largest)))


def parse_numbers(cells: pa.Array, decimal: str | None, fallback: Callable[[str], str | None]) -> np.ndarray:
    """Floats, with NaN for missing cells.

    The decimal mark is `decimal` if given, else the one that the column proves. If it proves none, as with
    `1,234`, `fallback` is shown such a cell and returns the mark or None.
    """
    cells = blank_to_null(cells)
    head = cells.drop_null()[:_SAMPLE_CELLS].to_pylist()
    plain = decimal != "comma" and any(possible_marks(cell) == {"point"} for cell in head)
    if plain or not pc.any(pc.match_substring(cells, ".")).as_py():
        try:
            return _floats(cells)
        except pa.ArrowInvalid:
            pass

    valid = _validity(cells)
    if first_true(pc.invert(pc.or_(*valid.values()))) is not None:
        cells = _undressed(cells)
        valid = _validity(cells)
    if (index := first_true(pc.invert(pc.or_(*valid.values())))) is not None:
        raise CellError(index, _NOT_A_NUMBER)

    mark = decimal or _decimal_mark(cells, valid, fallback)
    if (index := first_true(pc.invert(valid[mark]))) is not None:
        reason = "`decimal` says" if decimal else "the rest of the column has"
        raise CellError(index, f"is not a number with a decimal {mark}, as {reason}.")
    cells = pc.replace_substring(cells, "," if mark == "point" else ".", "")
    cells = pc.replace_substring(cells, ",", ".")
    try:
        return _floats(cells)
    except pa.ArrowInvalid:
        return _floats(pc.replace_substring_regex(cells, f"{_SPACES}|['’]", ""))


def _floats(cells: pa.Array) -> np.ndarray:
    return cells.cast(pa.float64()).to_numpy(zero_copy_only=False)


def _validity(cells: pa.Array) -> dict[str, pa.Array]:
    return {mark: pc.match_substring_regex(cells, pattern) for mark, pattern in _SPELLINGS.items()}


def _undressed(cells: pa.Array) -> pa.Array:
    """Without currency signs, and with accountants' and typographers' minus signs made plain."""
    encoded = cells.dictionary_encode()
    distinct = pc.utf8_normalize(encoded.dictionary, "NFKC")
    signs = pc.struct_field(pc.extract_regex(distinct, f"(?P<sign>{_SIGN})"), "sign")
    for pattern, replacement in _UNDRESS:
        distinct = pc.replace_substring_regex(distinct, pattern, replacement)
    signs = pc.if_else(pc.or_(*_validity(distinct).values()), signs, None).take(encoded.indices)
    kinds = signs.drop_null().unique().to_pylist()
    if len(kinds) > 1:
        index = first_true(pc.equal(signs, kinds[1])) or 0
        raise CellError(index, f"is in {kinds[1]}, but cells above it are in {kinds[0]}. Use one unit.")
    if kinds == ["%"] and signs.null_count > cells.null_count:
        raise CellError(first_true(signs.is_valid()) or 0, "is a percentage, but other cells are not.")
    return distinct.take(encoded.indices)


def _decimal_mark(cells: pa.Array, valid: dict[str, pa.Array], fallback: Callable[[str], str | None]) -> str:
    counts = {mark: pc.sum(matches).as_py() or 0 for mark, matches in valid.items()}
    if min(counts.values()) < len(cells) - cells.null_count:
        return max(counts, key=counts.__getitem__)
    index = first_true(pc.match_substring_regex(cells, "[.,]"))
    if index is None:
        return "point"
    if mark := fallback(cells[index].as_py()):
        return mark
    raise CellError(
        index,
        "is ambiguous: its mark may separate decimals or thousands. "
        "Pass `decimal='point'` or `decimal='comma'`.",
    )
