"""What the search decides on. The items are the elements of a set function, and then groups of them.

An element is an entry of x, or under a tiered penalty one tier of an entry. A group shares a cost, or a
weight in the budget, which is due once any of its members is used.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.budgets import Knapsack
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.runtime.compiled import kernel, subroutine
from mixsubmod.solvers.search.branch_and_bound import BARRED, OPEN, PAID, Node
from mixsubmod.solvers.submodular.support_function import SupportFunction

# The relative error of a sum of charges, which comes off it wherever it enters a bound.
CHARGE_ROUNDING = 1e-15


class Charges(NamedTuple):
    """The items as kernels take them. Group g has the elements members[starts[g] : starts[g + 1]]."""

    starts: np.ndarray
    members: np.ndarray
    costs: np.ndarray  # of each item
    weights: np.ndarray  # of each item in the budget
    limit: float  # of the budget, or 0 without one


class Marginals(NamedTuple):
    """The charge and the weight that each element adds by joining a set, or frees by leaving it."""

    costs: np.ndarray
    weights: np.ndarray


class Items:
    """The items of a problem, with a cost and a weight for each.

    Attributes:
        n: The number of elements. Item n + g is group g.
        size: The number of items.
        additive: Whether the penalty is the sum of the costs of the items in use. If not, the costs only
            say which items have any, and the set function gives the charges.
        owners: The item of the group that each of `members` belongs to.
        chargeable: Which items have a cost or a weight. Only they need a decision.
        free: Which elements can be used at no cost and no weight.
    """

    def __init__(
        self, function: SupportFunction, knapsack: Knapsack | None, share_costs: bool = True
    ) -> None:
        self.function = function
        self.n = function.size
        self.is_submodular = not function.penalty.audit(len(function.upper)).not_submodular
        penalty = _as_coverage(function, share_costs)
        self.additive = penalty is not None
        if penalty is None:
            penalty = _entries_only(self._stand_in_costs())
        budget = _without_groups_of_one(knapsack.weights) if knapsack else _entries_only(np.zeros(self.n))
        self.limit = knapsack.limit if knapsack else 0.0

        groups, group_costs, group_weights = _merged_groups(penalty, budget)
        self.starts = groups.indptr.astype(np.int64)
        self.members = groups.indices.astype(np.int64)
        self.owners = self.n + np.arange(len(group_costs)).repeat(np.diff(self.starts))
        self.costs = np.append(penalty.entry, group_costs)
        self.weights = np.append(budget.entry, group_weights)
        self.charges = Charges(self.starts, self.members, self.costs, self.weights, self.limit)

        self.size = len(self.costs)
        self.has_budget = bool(self.weights.any())
        self.chargeable = (self.costs > 0) | (self.weights > 0)
        self.free = ~self.chargeable[: self.n]
        self.free[self.members] = False

    def _stand_in_costs(self) -> np.ndarray:
        """Under a submodular penalty, an entry that is free on its own is free beside any others."""
        function = self.function
        if self.is_submodular and self.n == len(function.upper) and not function.has_tiers:
            return function.penalty.marginals(np.zeros(self.n, dtype=bool))
        return np.ones(self.n)

    # Nodes

    def root(self, bound: float) -> Node:
        state = np.full(self.size, OPEN, dtype=np.int8)
        if not self.function.has_tiers:
            state[: self.n][self.function.lower == self.function.upper] = BARRED
        return Node(bound, state)

    def settle(self, node: Node) -> None:
        """The part that draws the consequences of a node's decisions."""
        if not settle(self.charges, node.state):
            node.bound = np.inf

    def allowed(self, node: Node) -> np.ndarray:
        """The elements that are not barred."""
        return node.state[: self.n] != BARRED

    def undecided(self, node: Node) -> np.ndarray:
        """The items that still need a decision."""
        return (node.state == OPEN) & self.chargeable

    def owing(self, node: Node) -> np.ndarray:
        """The open elements whose use would add a cost or a weight, of their own or of an open group."""
        owes = self.chargeable[: self.n].copy()
        owes[self.members[node.state[self.owners] == OPEN]] = True
        return owes & (node.state[: self.n] == OPEN)

    def room(self, node: Node) -> float:
        """What the paid items leave of the budget."""
        return float(self.limit - self.weights @ (node.state == PAID))

    def paid_charge(self, node: Node) -> float:
        is_paid = node.state == PAID
        return float(self.costs @ is_paid) if self.additive else self.function.charge(is_paid[: self.n])

    def increments(self, node: Node, order: np.ndarray) -> np.ndarray:
        """What each item adds to the charge, as these open ones are paid in turn."""
        if self.additive:
            return self.costs[order]
        is_element = order < self.n
        steps = np.zeros(len(order))
        steps[is_element] = self.function.charge_increments(node.state[: self.n] == PAID, order[is_element])
        return steps

    def linear_charges(self, node: Node, x: np.ndarray, curvatures: np.ndarray) -> tuple[Charges, float]:
        """Costs for the items and a constant, which together never exceed the penalty within the node.

        For a submodular penalty, the costs are a vertex of its base polytope: the increments of the open
        elements in falling order of curvature · x², which is tight near x.
        """
        if self.additive:
            return self.charges, 0.0
        costs = np.zeros(self.size)
        if self.is_submodular:
            elements = np.flatnonzero(node.state[: self.n] == OPEN)
            order = elements[np.argsort(-(curvatures * x**2)[elements])]
            costs[order] = np.maximum(self.increments(node, order), 0.0)
        return self.charges._replace(costs=costs), self.paid_charge(node)

    # Sets of elements

    def spread(self, values: np.ndarray) -> np.ndarray:
        """A value for each item from one for each element: a group takes its members' greatest."""
        spread = np.zeros(self.size, dtype=values.dtype)
        spread[: self.n] = values
        if len(self.members):
            spread[self.n :] = np.maximum.reduceat(values[self.members], self.starts[:-1])
        return spread

    def group_sums(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.owners - self.n, values[self.members], self.size - self.n)

    def members_of(self, group: int) -> np.ndarray:
        return self.members[self.starts[group] : self.starts[group + 1]]

    def weight_of(self, chosen: np.ndarray) -> float:
        return float(self.weights @ self.spread(chosen))

    def affords(self, chosen: np.ndarray) -> bool:
        return not self.has_budget or self.weight_of(chosen) <= self.limit

    def marginals(self, chosen: np.ndarray) -> Marginals:
        weights = _marginals(self.starts, self.members, self.weights, chosen)
        if self.additive:
            return Marginals(_marginals(self.starts, self.members, self.costs, chosen), weights)
        return Marginals(self.function.penalty.marginals(chosen), weights)

    def completed(self, chosen: np.ndarray) -> np.ndarray:
        """The set with the free elements, and with those that its groups have made free."""
        if not len(self.members):
            return chosen | self.free
        costs, weights = self.marginals(chosen)
        return chosen | ((costs == 0) & (weights == 0))

    def rounded(self, use: np.ndarray) -> np.ndarray:
        """The elements most in use: those over a half, or as many as fill the budget."""
        use = use[: self.n]
        if self.weights[self.n :].any() or not self.has_budget:
            return use > 0.5
        used = use.nonzero()[0]
        order = used[np.argsort(-use[used])]
        chosen = np.zeros(self.n, dtype=bool)
        chosen[order[self.weights[order].cumsum() <= self.limit]] = True
        return chosen


def _as_coverage(function: SupportFunction, share_costs: bool) -> Coverage | None:
    """The penalty as costs of elements and of groups, if it is that. A group of one becomes an element."""
    coverage = function.coverage()
    if coverage is None or (len(coverage.costs) and not share_costs):
        return None
    return _without_groups_of_one(coverage)


def _without_groups_of_one(coverage: Coverage) -> Coverage:
    if not len(coverage.costs):
        return coverage
    n = len(coverage.entry)
    return coverage.restricted(np.zeros(n, dtype=bool), np.arange(n))


def _entries_only(values: np.ndarray) -> Coverage:
    nothing = np.zeros(0, dtype=np.int64)
    return Coverage.of(values, nothing, nothing, np.zeros(0))


def _merged_groups(penalty: Coverage, budget: Coverage) -> tuple[sp.csr_array, np.ndarray, np.ndarray]:
    """The groups of a penalty and of a budget, with their costs and weights. Equal groups become one."""
    if not len(budget.costs):
        return penalty.members, penalty.costs, np.zeros(len(penalty.costs))
    both = penalty + budget
    both.members.sort_indices()
    groups = np.split(both.members.indices, both.members.indptr[1:-1])
    places: dict[bytes, int] = {}
    first_equal = np.array([places.setdefault(group.tobytes(), place) for place, group in enumerate(groups)])
    kept = np.unique(first_equal)
    is_of_penalty = np.arange(len(groups)) < len(penalty.costs)
    costs = np.bincount(first_equal, both.costs * is_of_penalty)
    weights = np.bincount(first_equal, both.costs * ~is_of_penalty)
    return both.members[kept], costs[kept], weights[kept]


@kernel
def _marginals(starts: np.ndarray, members: np.ndarray, values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """An element's own value, plus that of each of its groups in which no other member is chosen."""
    n = len(chosen)
    marginals = values[:n].copy()
    for group in range(len(starts) - 1):
        group_members = members[starts[group] : starts[group + 1]]
        chosen_count = 0
        for j in group_members:
            chosen_count += chosen[j]
        for j in group_members:
            if chosen_count == chosen[j]:
                marginals[j] += values[n + group]
    return marginals


@subroutine(sums=True)
def settle(charges: Charges, state: np.ndarray) -> bool:
    """Draw the consequences of the decisions in `state`. False if they conflict or exceed the budget.

    Afterwards the groups of paid elements are paid; open items fit the budget one by one; the members of
    barred groups are barred; and each open group has an open member.
    """
    if not _pay_groups_in_use(charges, state):
        return False
    room = charges.limit
    for item in range(len(state)):
        room -= charges.weights[item] * (state[item] == PAID)  # with no branch, this vectorises
    for item in range(len(state)):
        is_too_heavy = (state[item] == OPEN) & (charges.weights[item] > room)
        state[item] = BARRED if is_too_heavy else state[item]
    _bar_with_groups(charges, state)
    return room >= 0


@subroutine
def _pay_groups_in_use(charges: Charges, state: np.ndarray) -> bool:
    group_count = len(charges.starts) - 1
    n = len(state) - group_count
    for group in range(group_count):
        for place in range(charges.starts[group], charges.starts[group + 1]):
            if state[charges.members[place]] == PAID:
                if state[n + group] == BARRED:
                    return False
                state[n + group] = PAID
    return True


@subroutine
def _bar_with_groups(charges: Charges, state: np.ndarray) -> None:
    """Bar the members of barred groups, and then the open groups that have no member left."""
    group_count = len(charges.starts) - 1
    n = len(state) - group_count
    for group in range(group_count):
        if state[n + group] == BARRED:
            for place in range(charges.starts[group], charges.starts[group + 1]):
                state[charges.members[place]] = BARRED
    for group in range(group_count):
        if state[n + group] == OPEN:
            has_member = False
            for place in range(charges.starts[group], charges.starts[group + 1]):
                has_member |= state[charges.members[place]] != BARRED
            if not has_member:
                state[n + group] = BARRED
