"""Decode the tables of JCAMP-DX, plain or compressed (McDonald and Wilks, Applied Spectroscopy 42, 1988).

In the compressed forms a letter stands for a number's sign and first digit, and says what the number is:

    SQZ   @ A-I a-i   a value: 0, 1 to 9, -1 to -9
    DIF   % J-R j-r   a difference from the value before, likewise
    DUP   S-Z s       how often the value or difference before occurs in all: 1 to 9
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from mixsubmod.files import limits
from mixsubmod.files.options import quoted


def _leading_digits(positive: str, negative: str) -> dict[str, str]:
    digits = {letter: str(digit) for digit, letter in enumerate(positive)}
    return digits | {letter: str(-digit) for digit, letter in enumerate(negative, 1)}


_VALUES = _leading_digits("@ABCDEFGHI", "abcdefghi")
_DIFFERENCES = _leading_digits("%JKLMNOPQR", "jklmnopqr")
_REPEATS = {letter: str(digit) for digit, letter in enumerate("STUVWXYZs", 1)}

_PLAIN = r"[-+]?(?:\d+\.?\d*|\.\d+)"
# E and e are digits too, so an exponent is told by its sign, or by a table with no other letter.
_PLAIN_TOKEN = re.compile(rf"{_PLAIN}(?:[eE][-+]?\d+)?|[^\s,;]")
_COMPRESSED_TOKEN = re.compile(rf"{_PLAIN}(?:[eE][-+]\d\d)?|[@%A-Za-s]\d*\.?\d*|[^\s,;]")
_COMPRESSION = re.compile(r"[@%A-DF-Za-df-s]|[eE]\d*[eE]")
_CHECK_TOLERANCE = 1e-9


class NumberError(Exception):
    """What is wrong with a table. The reader adds the file's name."""


def ordinates(lines: Sequence[str]) -> np.ndarray:
    """The values in lines of the form (X++(Y..Y)), each of which opens with an abscissa. `?` is NaN."""
    token = _COMPRESSED_TOKEN if any(map(_COMPRESSION.search, lines)) else _PLAIN_TOKEN
    lines = [line for line in lines if line.strip()]
    values: list[float] = []
    awaits_check = False
    for number, line in enumerate(lines, 1):
        fresh, ends_in_difference = _decoded(token.findall(line)[1:], limits.MAX_ROWS - len(values))
        if awaits_check and fresh:
            # After a difference, the next line repeats the last value. Some programs end on a dummy check.
            repeated = fresh.pop(0)
            is_last_check = number == len(lines) and not fresh
            if not is_last_check and not math.isclose(repeated, values[-1], abs_tol=_CHECK_TOLERANCE):
                raise NumberError(f"the line {quoted(line.strip())} fails its check, so the file is damaged")
        values += fresh
        awaits_check = ends_in_difference
    return np.array(values)


def tuples(body: str, size: int) -> np.ndarray:
    """A row for each point of a table like (XY..XY), with its first two entries."""
    words = re.findall(r"[^\s,;()]+", body)
    if len(words) % size:
        raise NumberError(f"its {len(words):,} entries do not make points of {size} each")
    return np.array([[_plain(word) for word in words[position::size]] for position in (0, 1)]).T


def _decoded(tokens: list[str], room: int) -> tuple[list[float], bool]:
    """A line's values, at most `room` of them, and whether the last came as a difference."""
    values: list[float] = []
    difference = None
    for token in tokens:
        letter = token[0]
        if not values and (letter in _DIFFERENCES or letter in _REPEATS):
            raise NumberError(f"a line begins with {quoted(token)}, which needs a value before it")
        if letter in _REPEATS:
            more = _plain(_REPEATS[letter] + token[1:]) - 1
            if len(values) + more > room:
                raise NumberError(f"it has more than the limit of {limits.MAX_ROWS:,} points")
            last = values[-1]
            values.extend(last + (difference or 0) * count for count in range(1, int(more) + 1))
        elif letter in _DIFFERENCES:
            difference = _plain(_DIFFERENCES[letter] + token[1:])
            values.append(values[-1] + difference)
        else:
            difference = None
            values.append(_plain(_VALUES.get(letter, letter) + token[1:]))
    return values, difference is not None


def _plain(word: str) -> float:
    try:
        return math.nan if word == "?" else float(word)
    except ValueError:
        raise NumberError(f"{quoted(word)} is not a number") from None
