"""Check the arguments of `select_columns`, or say what is wrong with them."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mixsubmod.applications.selection.settings import Settings
from mixsubmod.model.arrays import real_number, whole_number
from mixsubmod.model.errors import InputError, suggestion


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def names(value: Any) -> list[str]:
    """One name or several, as text: a DataFrame's columns may be called by numbers."""
    if value is None:
        return []
    return [str(name) for name in value] if is_list(value) else [str(value)]


def name_lists(value: Any) -> list[list[str]]:
    """Lists of names. A flat list is one of them."""
    if value is None:
        return []
    if not is_list(value):
        raise InputError("`group` must be a list of lists of columns, like [['a', 'b'], ['c', 'd']].")
    members = list(value)
    if members and not any(map(is_list, members)):
        return [names(members)]
    return [names(member) for member in members]


def one_of(argument: str, value: Any, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{argument}` cannot be {value!r}. {suggestion(str(value), choices)}")
    return value


def switch(argument: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{argument} must be True or False; got {value!r}.")
    return bool(value)


def optional_amount(argument: str, value: Any) -> float | None:
    return None if value is None else real_number(argument, value, minimum=0.0)


def optional_count(argument: str, value: Any, minimum: int) -> int | None:
    return None if value is None else whole_number(argument, value, minimum=minimum)


def seconds(value: Any) -> float | None:
    """None for no limit."""
    is_infinite = isinstance(value, float) and value == np.inf
    return None if is_infinite else optional_amount("time_limit", value)


def settings_from(penalty: Any, max_features: Any, ridge: Any, solver: str, validates: bool) -> Settings:
    if max_features is not None and penalty is not None:
        raise InputError("`max_features` counts columns and charges none: leave out `penalty`.")
    if solver != "auto" and (max_features is not None or validates):
        raise InputError("`max_features` and `cv` have a search of their own: leave out `solver`.")
    # A user who gives the charge or the size has posed the problem, and gets no ridge unasked.
    is_posed = penalty is not None or (max_features is not None and not validates)
    if ridge is None and is_posed:
        ridge = 0.0
    return Settings(
        penalty=optional_amount("penalty", penalty),
        max_size=optional_count("max_features", max_features, minimum=0),
        ridge=optional_amount("ridge", ridge),
    )
