"""What the user knows about the columns beforehand: which go together, which must be in, and their signs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Group:
    """Columns that are chosen together. Under the default charge, the group pays `charges` times."""

    columns: list[int]
    charges: int = 1


@dataclass(frozen=True, eq=False)
class Structure:
    """Every column is in a group, perhaps alone. A model's size is the number of groups that it touches.

    `included` and `nonnegative` are masks of the columns.
    """

    groups: list[Group]
    included: np.ndarray
    nonnegative: np.ndarray

    @classmethod
    def of(cls, groups: list[Group], included: Iterable[int], nonnegative: np.ndarray) -> "Structure":
        """Columns that are in none of `groups` stand alone."""
        columns = range(len(nonnegative))
        grouped = {column for group in groups for column in group.columns}
        alone = [Group([column]) for column in columns if column not in grouped]
        return cls(groups + alone, np.isin(columns, list(included)), nonnegative)

    @cached_property
    def forced(self) -> list[Group]:
        """The groups that hold an included column."""
        return [group for group in self.groups if self.included[group.columns].any()]

    @cached_property
    def optional(self) -> list[Group]:
        """The other groups."""
        return [group for group in self.groups if not self.included[group.columns].any()]

    @property
    def least_size(self) -> int:
        return len(self.forced)

    def used(self, x: np.ndarray) -> list[Group]:
        """The groups in the model with these coefficients."""
        support = set(np.flatnonzero(x).tolist())
        return self.forced + [group for group in self.optional if not support.isdisjoint(group.columns)]

    def size(self, x: np.ndarray) -> int:
        return len(self.used(x))
