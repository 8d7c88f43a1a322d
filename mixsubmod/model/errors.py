"""The errors and the warning that the package raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class MixsubmodError(Exception):
    """The base class of every error that the package raises on purpose. The message names the cause.

    Its subclasses are in `mixsubmod.model.errors`. Those for bad input and for an unmet assumption
    are also a `ValueError`.
    """


class InputError(MixsubmodError, ValueError):
    """An argument, a config or a file is malformed."""


class AssumptionError(MixsubmodError, ValueError):
    """The problem lacks something that the chosen method needs."""


class UnboundedError(AssumptionError):
    """The cost falls without limit."""


class IllConditionedError(AssumptionError):
    """Double precision is too coarse for the method."""


class BackendError(MixsubmodError):
    """A third-party solver is missing or gave no usable answer."""


class MixsubmodWarning(UserWarning):
    """The answer stands, but deserves a second look."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest valid choice or, failing that, all of them."""
    known = list(choices)
    nearest = get_close_matches(word.lower(), known, n=1)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(known)}." if known else "There are none to choose from."
