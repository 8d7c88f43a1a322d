"""Read the estimators' `groups` and `include`, which give columns by position or by name."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from mixsubmod.applications.selection.arguments import is_list
from mixsubmod.applications.selection.structure import Group, Structure
from mixsubmod.model.errors import InputError, suggestion


def structure_from(groups: Any, include: Any, positive: bool, names: list[str], width: int) -> Structure:
    """`names` is empty where X has none."""
    lists = [] if groups is None else groups
    if not is_list(lists) or not all(map(is_list, lists)):
        raise InputError("groups must be a list of lists of columns, like [[0, 1], [2, 3]].")
    members = [_positions("groups", columns, names, width) for columns in lists]
    grouped = [column for columns in members for column in columns]
    if len(grouped) > len(set(grouped)):
        raise InputError("groups must not overlap.")

    if include is None:
        include = []
    included = _positions("include", include if is_list(include) else [include], names, width)
    return Structure.of(
        [Group(columns) for columns in members if columns], included, np.full(width, positive)
    )


def _positions(argument: str, columns: Iterable[Any], names: list[str], width: int) -> list[int]:
    return sorted({_position(argument, column, names, width) for column in columns})


def _position(argument: str, column: Any, names: list[str], width: int) -> int:
    if isinstance(column, str):
        if column in names:
            return names.index(column)
        cure = suggestion(column, names) if names else "X has no column names; use positions."
        raise InputError(f"{argument} names {column!r}, which is not a column. {cure}")
    if isinstance(column, bool) or not isinstance(column, Integral | int):
        raise InputError(f"{argument} must hold names or positions of columns; got {column!r}.")
    if not 0 <= int(column) < width:
        raise InputError(f"{argument} holds {column}, but positions run from 0 to {width - 1}.")
    return int(column)
