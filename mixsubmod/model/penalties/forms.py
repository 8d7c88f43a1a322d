"""The two structured forms of a penalty that the fast methods work on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp


@dataclass(frozen=True)
class ChainCosts:
    """A penalty that one scan from left to right can add up."""

    entry: np.ndarray  # for each nonzero entry
    run: float = 0.0  # for each run of neighbours; never more than an entry costs
    span: float = 0.0  # for each place from the first nonzero entry to the last
    opening: float = 0.0  # once, unless the support is empty

    def __add__(self, other: "ChainCosts") -> "ChainCosts":
        return ChainCosts(
            _sum_of_entries(self.entry, other.entry),
            self.run + other.run,
            self.span + other.span,
            self.opening + other.opening,
        )


def _sum_of_entries(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One number for all entries stays a broadcast one, since fresh memory of the full size is slow."""
    if first.strides == second.strides == (0,):
        return np.broadcast_to(first[:1] + second[:1], len(first))
    return first + second


@dataclass(frozen=True)
class Coverage:
    """A cost for each nonzero entry, and one for each group that the support touches."""

    entry: np.ndarray
    members: sp.csr_array  # groups by entries, with ones
    costs: np.ndarray

    @classmethod
    def of(cls, entry: np.ndarray, sizes: np.ndarray, indices: np.ndarray, costs: np.ndarray) -> "Coverage":
        """From the groups' sizes and their members laid end to end."""
        starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)
        members = sp.csr_array((np.ones(len(indices)), indices, starts), shape=(len(sizes), len(entry)))
        return cls(entry, members, costs)

    def __add__(self, other: "Coverage") -> "Coverage":
        members = sp.vstack([self.members, other.members], format="csr")
        return Coverage(self.entry + other.entry, members, np.concatenate([self.costs, other.costs]))

    @cached_property
    def groups_of(self) -> sp.csr_array:
        """Entries by groups."""
        return sp.csr_array(self.members.T)

    def restricted(self, inside: np.ndarray, entries: np.ndarray) -> "Coverage":
        """What `entries` still cost once the mask `inside` is paid for."""
        unpaid = np.flatnonzero((self.members @ inside == 0) & (self.costs > 0))
        members, costs = self.members[unpaid][:, entries], self.costs[unpaid]
        sizes = np.diff(members.indptr)
        alone, shared = np.flatnonzero(sizes == 1), np.flatnonzero(sizes > 1)
        entry = np.where(inside[entries], 0.0, self.entry[entries]) + costs[alone] @ members[alone]
        return Coverage(entry, members[shared], costs[shared])
