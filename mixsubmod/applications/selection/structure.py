"""What the user knows about the columns beforehand: which go together, which must be in, and their signs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Structure:
    """Every column is in a group, perhaps alone. A model's size is the number of groups that it touches."""

    groups: list[list[int]]
    included: np.ndarray
    nonnegative: np.ndarray

    @classmethod
    def of(cls, groups: list[list[int]], included: Iterable[int], nonnegative: np.ndarray) -> "Structure":
        """Columns that are in none of `groups` stand alone."""
        grouped = {column for group in groups for column in group}
        alone = [[column] for column in range(len(nonnegative)) if column not in grouped]
        return cls(groups + alone, np.isin(np.arange(len(nonnegative)), list(included)), nonnegative)

    @cached_property
    def optional(self) -> list[list[int]]:
        """The groups that hold no included column."""
        included = set(np.flatnonzero(self.included).tolist())
        return [group for group in self.groups if included.isdisjoint(group)]

    @property
    def least_size(self) -> int:
        return len(self.groups) - len(self.optional)

    def size(self, x: np.ndarray) -> int:
        support = set(np.flatnonzero(x).tolist())
        return self.least_size + sum(not support.isdisjoint(group) for group in self.optional)
