"""Bound a node of the search, and choose the item on which to split it."""

from dataclasses import dataclass

import numpy as np

from mixsubmod.model.arrays import submatrix
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.design import exact_oracle
from mixsubmod.runtime.monitor import Clock
from mixsubmod.solvers.search import perspective
from mixsubmod.solvers.search.diagonal import definite_inverse, separable_diagonal
from mixsubmod.solvers.search.perspective import BARRED, OPEN, PAID

_PASSES = 60
_WELL_POSED = 1e8


@dataclass(slots=True)
class Node:
    """The state of every item, a bound on all that agree with it, and where to start the next bound."""

    bound: float
    state: np.ndarray
    x: np.ndarray
    shares: np.ndarray

    def child(self, item: int, choice: int) -> "Node":
        child = Node(self.bound, self.state.copy(), self.x.copy(), self.shares.copy())
        child.state[item] = choice
        return child


class NodeBounds:
    """Two bounds: the perspective relaxation, and the loss with all allowed plus the cost of dropping.

    A penalty with no groups to show is bounded below, at each node, by a cost for each entry.
    """

    def __init__(self, problem: Problem, inside: np.ndarray, clock: Clock) -> None:
        self._problem, self._oracle, self.n = problem, exact_oracle(problem.quadratic, clock), problem.n
        self._Q, self._p = problem.quadratic.Q, problem.quadratic.p
        self._box = problem.lower.copy(), problem.upper.copy()
        self._submodular = not problem.penalty.audit(self.n).not_submodular
        self._empty_charge = problem.penalty.value(np.zeros(self.n, dtype=bool))
        self._cover = cover = problem.penalty.coverage(self.n)
        if cover is None:
            self.groups = np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int64)
            self._costs = np.ones(self.n)
        else:
            cover = cover.restricted(inside, np.arange(self.n))
            self.groups = cover.members.indptr.astype(np.int64), cover.members.indices.astype(np.int64)
            self._costs = np.concatenate([cover.entry, cover.costs])
        self._owners = self.n + np.arange(len(self.groups[0]) - 1).repeat(np.diff(self.groups[0]))
        self._diagonal = separable_diagonal(self._Q, np.where(inside, 0.1, 1.0), clock)
        self._exact_tries = self._exact_wins = self._nodes = 0

    def root(self, inside: np.ndarray, x: np.ndarray, bound: float) -> Node:
        state = np.full(len(self._costs), OPEN, dtype=np.int8)
        state[: self.n][self._box[0] == self._box[1]] = BARRED
        state[: self.n][inside] = PAID
        return Node(bound, state, x.copy(), np.zeros(len(self._owners)))

    def open_items(self, node: Node) -> np.ndarray:
        """The mask of the items that are still to be decided; one that costs nothing need not be."""
        return (node.state == OPEN) & (self._costs > 0)

    def tighten(self, node: Node, cutoff: float) -> tuple[int, np.ndarray]:
        """Raise the node's bound. Returns the item to split on, or -1, and a likely support."""
        self._nodes += 1
        if not perspective.settle(*self.groups, node.state):
            node.bound = np.inf
            return -1, node.state[: self.n] == PAID
        costs, paid = self._linear_costs(node)
        scores, likely = None, node.state[: self.n] != BARRED
        if self._diagonal is not None:
            bound, use = perspective.relax(
                self._Q, self._p, self._diagonal, *self._box, *self.groups, costs,
                node.state, node.x, node.shares, cutoff - paid, _PASSES,
            )  # fmt: skip
            node.bound = max(node.bound, paid + bound)
            scores, likely = costs * use * (1.001 - use), use[: self.n] > 0.5
        if node.bound >= cutoff:
            return -1, likely
        # The second bound is dearer, so it is tried seldom unless it often wins.
        if scores is None or self._nodes % 32 == 1 or 4 * self._exact_wins > self._exact_tries:
            bound, drops = self._dropping_bound(node, costs)
            self._exact_tries += 1
            if paid + bound > node.bound or scores is None:
                self._exact_wins += 1
                node.bound, scores = max(node.bound, paid + bound), drops
        candidates = self.open_items(node)
        return int(np.where(candidates, scores, -1.0).argmax()) if candidates.any() else -1, likely

    def _linear_costs(self, node: Node) -> tuple[np.ndarray, float]:
        """The items' costs and a constant, which together never exceed the penalty within the node."""
        if self._cover is not None:
            return self._costs, 0.0
        penalty, inside, costs = self._problem.penalty, node.state == PAID, np.zeros(self.n)
        if self._submodular:  # a vertex of the base polytope, dearest for the entries most in use
            undecided = np.flatnonzero(node.state == OPEN)
            order = undecided[np.argsort(-(node.x**2 * self._Q.diagonal())[undecided])]
            costs[order] = np.maximum(penalty.increments(inside, order), 0.0)
        return costs, penalty.value(inside) - self._empty_charge

    def _dropping_bound(self, node: Node, costs: np.ndarray) -> tuple[float, np.ndarray]:
        """Barring some items raises the loss by at least the most that barring any one of them does."""
        allowed = np.flatnonzero(node.state[: self.n] != BARRED)
        block, self._oracle.last_point = submatrix(self._Q, allowed, allowed), node.x
        loss, point = self._oracle.solve(*np.where(node.state[: self.n] != BARRED, self._box, 0.0))
        x = point[allowed]
        drops, sizes = np.zeros((2, len(costs)))
        sizes[allowed] = x**2 * block.diagonal()
        inverse = definite_inverse(block) if len(allowed) else None
        if inverse is not None and (inverse.diagonal() * block.diagonal()).max() < _WELL_POSED:
            drops[allowed] = x**2 / inverse.diagonal()
        for values in (drops, sizes):
            np.maximum.at(values, self._owners, values[self.groups[1]])
        if self._diagonal is None:
            node.x[:] = point
        undecided = np.flatnonzero(node.state == OPEN)
        order = undecided[np.argsort(-drops[undecided])]
        least_rise = (np.append(0.0, costs[order].cumsum()) + np.append(drops[order], 0.0)).min()
        return loss + costs @ (node.state == PAID) + least_rise, drops if drops.any() else sizes
