"""The candidate columns of a user's table, and the flags that name them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from mixsubmod.applications.selection.design import Data
from mixsubmod.applications.selection.predictors import Predictor
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.files.table import Table, names_of
from mixsubmod.model.errors import InputError


@dataclass(frozen=True, eq=False)
class Candidates:
    """The candidate columns of a table, and its usable rows, which `used` marks."""

    table: Table
    predictors: list[Predictor]
    target_name: str
    data: Data
    used: np.ndarray
    incomplete_rows: int

    @property
    def names(self) -> list[str]:
        return [predictor.name for predictor in self.predictors]

    @cached_property
    def spans(self) -> list[list[int]]:
        """Each predictor's columns in the data."""
        edges = accumulate((predictor.width for predictor in self.predictors), initial=0)
        return [list(range(start, end)) for start, end in pairwise(edges)]

    def positions(self, flag: str, names: Sequence[str]) -> list[int]:
        """Where the named columns stand among the predictors."""
        candidates = [predictor.column for predictor in self.predictors]
        members = [self.table.column(name) for name in names]
        if strangers := [column for column in members if column not in candidates]:
            raise InputError(f"{flag}: {names_of(strangers)} is not among the candidate columns.")
        return sorted({candidates.index(column) for column in members})

    def group(self, names: str) -> list[int]:
        """The predictors in a list like `s1,s2,s3`."""
        if not (members := [name.strip() for name in names.split(",") if name.strip()]):
            raise InputError("--group needs column names, like --group a,b,c.")
        return self.positions("--group", members)

    def structure(self, groups: list[list[int]], included: Sequence[int], nonnegative: bool) -> Structure:
        """A category's signs are never held, since they depend on the level that it is measured from."""
        whole = Structure.of(groups, (), np.zeros(len(self.predictors), dtype=bool))
        held = [nonnegative and predictor.levels is None for predictor in self.predictors]
        return Structure.of(
            [[column for member in group for column in self.spans[member]] for group in whole.groups],
            [column for member in included for column in self.spans[member]],
            np.repeat(held, [predictor.width for predictor in self.predictors]),
        )
