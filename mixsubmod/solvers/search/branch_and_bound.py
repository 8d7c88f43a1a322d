"""The branch and bound itself: the order of its nodes, and the bound that the open ones leave."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.settings import settings

# What a node says of an item: it is undecided, it is charged for and may be used, or it is zero.
OPEN = 0
PAID = 1
BARRED = -1
NO_ITEM = -1

# The rough size of a node with its hints.
_BYTES_OF_A_NODE = 3000
_BYTES_OF_AN_ITEM = 10


@dataclass(slots=True)
class Node:
    """The supports that agree with `state`.

    Attributes:
        bound: None of them costs less.
        state: OPEN, PAID or BARRED for each item.
        hints: What each part keeps, under itself as the key, to start from in this node and its children.
        item: The item to split on, once a part has chosen one.
        if_barred: A bound for the child in which that item is barred.
        likely: Makes a support that is worth a fit, such as a rounded relaxation.
    """

    bound: float
    state: np.ndarray
    hints: dict[Any, Any] = field(default_factory=dict)
    item: int = NO_ITEM
    if_barred: float = -np.inf
    likely: Callable[[], np.ndarray] | None = None

    def child(self, items: Any, choice: int, bound: float = -np.inf) -> "Node":
        child = Node(max(self.bound, bound), self.state.copy(), self.hints.copy())
        child.state[items] = choice
        return child


# A part raises a node's bound, fixes its items, chooses the item to split on, or offers points.
Part = Callable[[Node], None]
# A branching rule returns nodes that cover all that it has not closed. The first is searched next.
Branching = Callable[[Node], list[Node]]


class _OpenNodes:
    """Follows each node's first child down to a leaf, and then takes the open node of least bound."""

    def __init__(self, root: Node) -> None:
        self._stack = [root]
        self._heap: list[tuple[float, int, Node]] = []
        self._tie_breakers = count()
        node_bytes = _BYTES_OF_A_NODE + _BYTES_OF_AN_ITEM * len(root.state)
        self._heap_capacity = settings().search.open_node_bytes / node_bytes

    def __bool__(self) -> bool:
        return bool(self._stack or self._heap)

    def pop(self) -> Node:
        return self._stack.pop() if self._stack else heappop(self._heap)[-1]

    def push(self, node: Node, is_first_child: bool) -> None:
        if is_first_child or len(self._heap) > self._heap_capacity:
            self._stack.append(node)
        else:
            heappush(self._heap, (node.bound, next(self._tie_breakers), node))

    @property
    def least_bound(self) -> float:
        least = min([node.bound for node in self._stack], default=np.inf)
        return min(least, self._heap[0][0]) if self._heap else least


class Tree:
    """Invariant: every support lies in an open node, or costs at least the least bound given to `close`.

    Attributes:
        nodes: How many have been searched, with those of compiled subtrees.
        slack: How far the best support of the root may cost above the problem's optimum.
    """

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.nodes = 0
        self.slack = 0.0
        self._closed_bound = np.inf

    @property
    def cutoff(self) -> float:
        """A node with this bound cannot improve on the best point by more than the tolerance."""
        return self.monitor.value - 0.5 * self.monitor.tolerance

    def close(self, bound: float) -> list[Node]:
        """Give up some supports, and keep their bound in the proof. Returns no children."""
        self._closed_bound = min(self._closed_bound, bound)
        return []

    def split(self, node: Node) -> list[Node]:
        """The plain branching rule: pay for the node's item, or bar it."""
        if node.item == NO_ITEM:
            return self.close(node.bound)
        return [node.child(node.item, PAID), node.child(node.item, BARRED, node.if_barred)]

    def search(self, root: Node, parts: Sequence[Part], branch: Branching, nodes: float = np.inf) -> bool:
        """Run the parts and then the branching rule on each node. False once past `nodes` in all."""
        open_nodes = _OpenNodes(root)
        while open_nodes and not self.monitor.closed:
            node = open_nodes.pop()
            if node.bound >= self.cutoff:
                self.close(node.bound)
                continue
            self.nodes += 1
            if self.nodes > nodes:
                return False
            self._keep(self._children(node, parts, branch), open_nodes)
            self._report(open_nodes.least_bound)
            self.monitor.tick()
        if not open_nodes:
            self._report(np.inf)
        return True

    def _children(self, node: Node, parts: Sequence[Part], branch: Branching) -> list[Node]:
        for part in parts:
            part(node)
            if node.bound >= self.cutoff:
                return self.close(node.bound)
        return branch(node)

    def _keep(self, children: list[Node], open_nodes: _OpenNodes) -> None:
        cutoff = self.cutoff
        for child in reversed(children):
            if child.bound >= cutoff:
                self.close(child.bound)
            else:
                open_nodes.push(child, is_first_child=child is children[0])

    def _report(self, least_open: float) -> None:
        best = self.monitor.value - self.monitor.rounding
        self.monitor.raise_bound(min(self._closed_bound, least_open, best) - self.slack)
