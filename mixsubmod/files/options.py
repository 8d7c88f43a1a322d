"""What the user can say about a file that is ambiguous, and how the reader speaks back."""

import warnings
from dataclasses import dataclass
from typing import Literal

from mixsubmod.model.errors import MixsubmodWarning


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Each field settles one ambiguity; `None` leaves it to the evidence in the file.

    `missing_values` are words or numbers that mark a missing value, besides the usual ones. `block` picks,
    from 1, one of a file's blocks of data or one of its pictures.
    """

    decimal: Literal["point", "comma"] | None = None
    day_first: bool | None = None
    encoding: str | None = None
    sheet: str | None = None
    missing_values: tuple[str, ...] = ()
    block: int | None = None


DETECT = ReadOptions()
_LONGEST_QUOTE = 60


def warn(message: str) -> None:
    warnings.warn(message, MixsubmodWarning, stacklevel=2)


def quoted(text: object) -> str:
    """A user's text for a message: escaped, and cut so that one cell cannot flood the terminal."""
    text = str(text)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - len("...")] + "...")


def listed(names: list[str], most: int = 12) -> str:
    shown = ", ".join(quoted(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
