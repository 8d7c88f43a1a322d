"""The order in which a search visits its nodes, and the bound that the open ones leave."""

from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.monitor import Monitor

# Beyond this many bytes of open nodes the search goes depth first, which needs no more.
_MAX_BYTES = 2e8


class Node(NamedTuple):
    """The sets between two masks, none of which costs less than `bound`. `hint` is the expander's own."""

    bound: float
    inside: np.ndarray
    allowed: np.ndarray
    hint: Any = None

    @property
    def free(self) -> np.ndarray:
        return np.flatnonzero(self.allowed & ~self.inside)

    def split(self, element: int) -> tuple["Node", "Node"]:
        """The sets with the element, and those without it."""
        inside, allowed = self.inside.copy(), self.allowed.copy()
        inside[element], allowed[element] = True, False
        return self._replace(inside=inside), self._replace(allowed=allowed)


class Tree:
    """Follows each node's first child down to a leaf, and then takes the open node of least bound."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self._closed_bound = np.inf

    @property
    def cutoff(self) -> float:
        """A node with this bound cannot improve on the best point by more than the tolerance."""
        return self.monitor.value - 0.8 * self.monitor.tolerance

    def close(self, bound: float) -> list[Node]:
        """Give up some sets, and keep their bound in the proof. Returns no children."""
        self._closed_bound = min(self._closed_bound, bound)
        return []

    def search(self, size: int, expand: Callable[[Node], list[Node]]) -> None:
        """`expand` offers points to the monitor, and returns or closes every part of its node."""
        monitor, tickets = self.monitor, count()
        heap: list[tuple[float, int, Node]] = []
        stack = [Node(monitor.bound, np.zeros(size, dtype=bool), np.ones(size, dtype=bool))]
        capacity = _MAX_BYTES / (700 + 18 * size)
        while stack or heap:
            node = stack.pop() if stack else heappop(heap)[2]
            if node.bound >= self.cutoff:
                self.close(node.bound)
                continue
            for rank, child in reversed(list(enumerate(expand(node)))):
                if child.bound >= self.cutoff:
                    self.close(child.bound)
                elif rank == 0 or len(heap) > capacity:
                    stack.append(child)
                else:
                    heappush(heap, (child.bound, next(tickets), child))
            open_bounds = [waiting.bound for waiting in stack] + [bound for bound, _, _ in heap[:1]]
            monitor.raise_bound(min(self._closed_bound, monitor.value, *open_bounds))
            monitor.tick()
            if monitor.closed:
                return
        monitor.raise_bound(min(self._closed_bound, monitor.value))
