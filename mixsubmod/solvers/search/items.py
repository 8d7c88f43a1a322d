"""What the search decides on: the elements of a set function, and then the groups that share a cost."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.budgets import Knapsack
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.search.tree import BARRED, OPEN, PAID, Node
from mixsubmod.solvers.submodular.support_function import SupportFunction


class Items:
    """Each item has a cost and a weight in the budget. If the penalty is not `additive` in the items,
    their costs only say which have any, and the set function gives the charges.
    """

    def __init__(
        self, function: SupportFunction, knapsack: Knapsack | None, share_costs: bool = True
    ) -> None:
        n, nothing = function.size, np.zeros(function.size, dtype=bool)
        self.n, self.function, self.limit = n, function, knapsack.limit if knapsack else 0.0
        cover = function.coverage()
        if cover is not None and len(cover.costs):
            cover = cover.restricted(nothing, np.arange(n)) if share_costs else None
        self.additive = cover is not None
        self.is_submodular = not function.penalty.audit(len(function.upper)).not_submodular
        if cover is None:
            plain = self.is_submodular and n == len(function.upper) and not function.has_tiers
            cover = _entries_only(function.penalty.marginals(nothing) if plain else np.ones(n))
        load = knapsack.weights if knapsack else _entries_only(np.zeros(n))
        members, costs, weights = _merged_groups(cover, load)
        self.starts, self.members = members.indptr.astype(np.int64), members.indices.astype(np.int64)
        self.owners = n + np.arange(len(costs)).repeat(np.diff(self.starts))
        self.costs, self.weights = np.append(cover.entry, costs), np.append(load.entry, weights)
        self.size, self.has_budget = len(self.costs), bool(self.weights.any())
        # Only an item with a cost or a weight needs a decision.
        self.chargeable = (self.costs > 0) | (self.weights > 0)
        self.free = ~self.chargeable[:n]
        self.free[self.members] = False

    def root(self, bound: float) -> Node:
        state = np.full(self.size, OPEN, dtype=np.int8)
        if not self.function.has_tiers:
            state[: self.n][self.function.lower == self.function.upper] = BARRED
        return Node(bound, state)

    def settle(self, node: Node) -> None:
        """The part that draws the consequences of a node's decisions."""
        if not settle(self.starts, self.members, self.weights, self.limit, node.state):
            node.bound = np.inf

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A value for each item from one for each element: a group takes its members' greatest."""
        spread = np.zeros(self.size, dtype=values.dtype)
        spread[: self.n] = values
        if len(self.members):
            spread[self.n :] = np.maximum.reduceat(values[self.members], self.starts[:-1])
        return spread

    def affords(self, chosen: np.ndarray) -> bool:
        return not self.has_budget or self.weights @ self.spread(chosen) <= self.limit

    def room(self, node: Node) -> float:
        return float(self.limit - self.weights @ (node.state == PAID))

    def paid_charge(self, node: Node) -> float:
        paid = node.state == PAID
        return float(self.costs @ paid) if self.additive else self.function.charge(paid[: self.n])

    def increments(self, node: Node, order: np.ndarray) -> np.ndarray:
        """What each item adds to the charge, as these open ones are paid in turn."""
        if self.additive:
            return self.costs[order]
        steps, elements = np.zeros(len(order)), order < self.n
        steps[elements] = self.function.charge_increments(node.state[: self.n] == PAID, order[elements])
        return steps

    def marginals(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The charge and the weight that each element adds by joining the set, or frees by leaving it."""
        costs, weights = (
            _marginals(self.starts, self.members, each, chosen) for each in (self.costs, self.weights)
        )
        return costs if self.additive else self.function.penalty.marginals(chosen), weights


@kernel
def _marginals(starts: np.ndarray, members: np.ndarray, values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    marginals = values[: len(chosen)].copy()
    for group in range(len(starts) - 1):
        count = 0
        for j in members[starts[group] : starts[group + 1]]:
            count += chosen[j]
        for j in members[starts[group] : starts[group + 1]]:
            marginals[j] += values[len(chosen) + group] * (count == chosen[j])
    return marginals


def _entries_only(values: np.ndarray) -> Coverage:
    nothing = np.zeros(0, dtype=np.int64)
    return Coverage.of(values, nothing, nothing, np.zeros(0))


def _merged_groups(cover: Coverage, load: Coverage) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
    """The groups of a penalty and of a budget, with a cost and a weight each. Equal groups become one."""
    if not len(load.costs):
        return cover.members, cover.costs, np.zeros(len(cover.costs))
    both = cover + load
    both.members.sort_indices()
    places: dict[bytes, int] = {}
    groups = np.split(both.members.indices, both.members.indptr[1:-1])
    first = np.array([places.setdefault(group.tobytes(), k) for k, group in enumerate(groups)])
    kept, is_cost = np.unique(first), np.arange(len(first)) < len(cover.costs)
    costs, weights = (np.bincount(first, both.costs * kind)[kept] for kind in (is_cost, ~is_cost))
    return both.members[kept], costs, weights


@kernel(sums=True)
def settle(
    starts: np.ndarray, members: np.ndarray, weights: np.ndarray, limit: float, state: np.ndarray
) -> bool:
    """Pay the groups of paid entries; bar what is over budget, and the members of barred groups.

    False if the decisions conflict.
    """
    n = len(state) - len(starts) + 1
    for group in range(len(starts) - 1):
        for j in members[starts[group] : starts[group + 1]]:
            if state[j] == PAID:
                if state[n + group] == BARRED:
                    return False
                state[n + group] = PAID
    room = limit
    for item in range(len(state)):
        room -= weights[item] * (state[item] == PAID)
    for item in range(len(state)):
        state[item] = BARRED if state[item] == OPEN and weights[item] > room else state[item]
    for group in range(len(starts) - 1):
        for j in members[starts[group] : starts[group + 1] if state[n + group] == BARRED else 0]:
            state[j] = BARRED
    for group in range(len(starts) - 1):
        strongest = BARRED
        for j in members[starts[group] : starts[group + 1] if state[n + group] == OPEN else 0]:
            strongest = max(strongest, state[j])
        state[n + group] = strongest if state[n + group] == OPEN else state[n + group]
    return room >= 0
