"""The branch and bound itself: the order of its nodes, and the bound that the open ones leave."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from mixsubmod.runtime.monitor import Monitor

OPEN, PAID, BARRED = 0, 1, -1
# Beyond this many bytes of open nodes the search goes depth first, which needs no more.
_MAX_BYTES = 4e8


@dataclass(slots=True)
class Node:
    """The supports that agree with `state`, which says of each item if it is OPEN, PAID or BARRED.

    None of them costs less than `bound`. A part keeps in `hints`, under itself, where to start next.
    It may name the `item` to split on, a bound `if_barred` for that item, and how to make a `likely` support.
    """

    bound: float
    state: np.ndarray
    hints: dict[Any, Any] = field(default_factory=dict)
    item: int = -1
    if_barred: float = -np.inf
    likely: Callable[[], np.ndarray] | None = None

    def child(self, items: Any, choice: int, bound: float = -np.inf) -> "Node":
        child = Node(max(self.bound, bound), self.state.copy(), self.hints.copy())
        child.state[items] = choice
        return child


Part = Callable[[Node], None]
Branching = Callable[[Node], list[Node]]


class Tree:
    """Follows each node's first child down to a leaf, and then takes the open node of least bound.

    The optimum among all that the search covers may lie `slack` above the problem's own.
    """

    def __init__(self, monitor: Monitor) -> None:
        self.monitor, self.slack, self.nodes = monitor, 0.0, 0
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
        if node.item < 0:
            return self.close(node.bound)
        return [node.child(node.item, PAID), node.child(node.item, BARRED, node.if_barred)]

    def search(self, root: Node, parts: Sequence[Part], branch: Branching, nodes: float = np.inf) -> bool:
        """Each part raises a node's bound, fixes items or offers points. False once past `nodes` in all."""
        monitor, tickets, stack = self.monitor, count(), [root]
        heap: list[tuple[float, int, Node]] = []
        capacity = _MAX_BYTES / (3000 + 10 * len(root.state))
        while (stack or heap) and not monitor.closed:
            node = stack.pop() if stack else heappop(heap)[2]
            if node.bound >= self.cutoff:
                self.close(node.bound)
                continue
            self.nodes += 1
            if self.nodes > nodes:
                return False
            for part in parts:
                part(node)
                if node.bound >= (cutoff := self.cutoff):
                    children = self.close(node.bound)
                    break
            else:
                children = branch(node)
            for rank in reversed(range(len(children))):
                child = children[rank]
                if child.bound >= cutoff:
                    self.close(child.bound)
                elif rank == 0 or len(heap) > capacity:
                    stack.append(child)
                else:
                    heappush(heap, (child.bound, next(tickets), child))
            least = min([waiting.bound for waiting in stack], default=np.inf)
            self._report(min(least, heap[0][0]) if heap else least)
            monitor.tick()
        if not (stack or heap):
            self._report(np.inf)
        return True

    def _report(self, least_open: float) -> None:
        monitor = self.monitor
        monitor.raise_bound(
            min(self._closed_bound, least_open, monitor.value - monitor.rounding) - self.slack
        )
