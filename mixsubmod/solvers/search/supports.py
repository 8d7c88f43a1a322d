"""Search over supports under a knapsack. It needs an oracle and a monotone penalty, and nothing else."""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.solvers.search.tree import Node, Tree
from mixsubmod.solvers.submodular.stacks import note_error
from mixsubmod.solvers.submodular.support_function import SupportFunction


class Relaxation(NamedTuple):
    """The loss alone, minimised over all that a node allows."""

    floor: float
    x: np.ndarray
    drops: np.ndarray  # the least that the loss rises without each element


class SupportSearch:
    """A node costs at least the penalty of what is inside, and the least loss on what is allowed."""

    def __init__(
        self, problem: Problem, function: SupportFunction, knapsack: tuple[np.ndarray, float] | None = None
    ) -> None:
        self.problem, self.function, self.monitor = problem, function, function.monitor
        self.weights: np.ndarray = knapsack[0] if knapsack else np.zeros(function.size)
        self.limit = knapsack[1] if knapsack else 0.0
        self.tree = Tree(self.monitor)

    def run(self) -> None:
        self.monitor.offer(0.0, np.zeros(self.problem.n))
        try:
            self.start()
            self.tree.search(self.function.size, self.expand)
        finally:
            self.monitor.oracle_calls += self.function.oracle.calls
            note_error(self.function.oracle, self.monitor)

    def start(self) -> None:
        """Work to do before the first node."""

    def fit(self, chosen: np.ndarray) -> tuple[float, np.ndarray]:
        """The least loss on a set, and its point, which is offered if it is within the budget."""
        loss, x = self.function.oracle.solve(*self.function.box(chosen))
        self.monitor.see_loss(loss)
        used = self.function.used(x)
        if self.weights @ used <= self.limit:
            self.monitor.offer(loss + self.function.charge(used), x)
        return loss, x

    def drops(self, allowed: np.ndarray, x: np.ndarray) -> np.ndarray:
        return np.zeros(len(allowed))

    def expand(self, node: Node) -> list[Node]:
        room = self.limit - self.weights @ node.inside
        if room < 0:
            return []
        allowed = node.inside | node.allowed & (self.weights <= room)
        relaxation = node.hint
        if relaxation is None or (self.function.used(relaxation.x) & ~allowed).any():
            loss, x = self.fit(allowed)
            relaxation = Relaxation(loss - self.function.oracle.last_error, x, self.drops(allowed, x))
        least = relaxation.floor + self.function.charge(node.inside)
        node = Node(max(node.bound, least), node.inside, allowed, relaxation)
        wanted = np.flatnonzero(self.function.used(relaxation.x) & ~node.inside)
        if node.bound >= self.tree.cutoff or not len(wanted):
            return self.tree.close(node.bound)

        # A set keeps some prefix of this order whole, and then loses at least the next element's drop.
        order = wanted[np.lexsort((-self.function.sizes(relaxation.x)[wanted], -relaxation.drops[wanted]))]
        rises = np.append(relaxation.drops[order], 0.0)
        rises[1:] += self.function.charge_increments(node.inside, order).cumsum()
        affordable = np.searchsorted(self.weights[order].cumsum(), room, side="right")
        node = node._replace(bound=max(node.bound, least + rises[: affordable + 1].min()))
        if node.bound >= self.tree.cutoff:
            return self.tree.close(node.bound)
        return self.branch(node, int(order[0]), room)

    def branch(self, node: Node, element: int, room: float) -> list[Node]:
        """Children for a node that its relaxation leaves open. `element` is the one most missed."""
        least = node.hint.floor + self.function.charge(node.inside) + node.hint.drops[element]
        with_it, without = node.split(element)
        return [with_it, without._replace(bound=max(node.bound, least), hint=None)]
