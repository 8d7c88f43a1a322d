"""Costs that groups of entries share."""

from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_array
from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.base import Penalty, join_times
from mixsubmod.model.penalties.forms import ChainCosts, Coverage


class Groups(Penalty):
    r"""A fixed charge for each group that holds a nonzero entry. S is the support.

    $$g(S) = \sum_{k : S \cap \text{groups}_k \ne \emptyset} \text{costs}_k$$

    Args:
        groups: Lists of flat indices, from 0. Groups may overlap, and an entry in no group is free.
        costs: One charge for all groups, or one for each; at least 0.
    """

    is_known_submodular = True

    def __init__(self, groups: Any, costs: Any) -> None:
        try:
            self.groups = [_indices(number, group) for number, group in enumerate(groups)]
        except TypeError:
            raise InputError("groups must be a list of lists of indices.") from None
        given = real_array("Groups costs", costs)
        if given.shape not in ((), (len(self.groups),)):
            raise InputError(f"There are {len(self.groups)} groups, but costs has shape {given.shape}.")
        if (given < 0).any():
            raise InputError(f"Groups costs must not be negative; got {given.min():g}.")
        self.costs = np.full(len(self.groups), given)
        self._coverings: dict[int, Covering] = {}

    def _covering(self, n: int) -> "Covering":
        if n not in self._coverings:
            sizes = np.array([len(group) for group in self.groups], dtype=np.int64)
            members = np.concatenate([np.zeros(0, dtype=np.int64), *self.groups])
            cover = Coverage.of(np.zeros(n), sizes, members, self.costs)
            self._coverings[n] = Covering(cover.restricted(np.zeros(n, dtype=bool), np.arange(n)))
        return self._coverings[n]

    def value(self, mask: np.ndarray) -> float:
        return self._covering(len(mask)).value(mask)

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        return self._covering(len(start)).increments(start, order)

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        return self._covering(len(mask)).marginals(mask)

    def chain_costs(self, n: int) -> ChainCosts | None:
        return self._covering(n).chain_costs(n)

    def coverage(self, n: int) -> Coverage:
        return self._covering(n).cover

    def restricted(self, inside: np.ndarray, entries: np.ndarray) -> Penalty:
        return self._covering(len(inside)).restricted(inside, entries)

    def check_shape(self, shape: tuple[int, ...]) -> None:
        n = int(np.prod(shape))
        for number, group in enumerate(self.groups):
            if len(group) and group[-1] >= n:
                raise InputError(
                    f"Group {number} holds index {group[-1]}, but indices run from 0 to {n - 1}."
                )


def _indices(number: int, group: Any) -> np.ndarray:
    members = list(group)
    if not all(isinstance(index, int | np.integer) and not isinstance(index, bool) for index in members):
        raise InputError(f"Group {number} must be a list of whole-number indices.")
    if members and not 0 <= min(members) <= max(members) < 2**62:
        raise InputError(f"Group {number} holds a negative or impossibly large index.")
    return np.unique(np.array(members, dtype=np.int64))


class Covering(Penalty):
    """The penalty of a coverage form that has no empty group."""

    is_known_submodular = True

    def __init__(self, cover: Coverage) -> None:
        self.cover = cover

    def value(self, mask: np.ndarray) -> float:
        return float(self.cover.entry @ mask + self.cover.costs @ (self.cover.members @ mask > 0))

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        members, steps = self.cover.members, self.cover.entry[order]
        if not len(self.cover.costs):
            return steps
        touched_at = np.minimum.reduceat(join_times(start, order)[members.indices], members.indptr[:-1])
        return steps + np.bincount(touched_at + 1, self.cover.costs, len(order) + 2)[1:-1]

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        cover, touches = self.cover, self.cover.members @ mask
        untouched, held_by_one = (cover.groups_of @ (cover.costs * (touches == count)) for count in (0, 1))
        return cover.entry + np.where(mask, held_by_one, untouched)

    def chain_costs(self, n: int) -> ChainCosts | None:
        return None if len(self.cover.costs) else ChainCosts(self.cover.entry)

    def coverage(self, n: int) -> Coverage:
        return self.cover

    def restricted(self, inside: np.ndarray, entries: np.ndarray) -> Penalty:
        return Covering(self.cover.restricted(inside, entries))
