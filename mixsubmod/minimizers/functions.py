"""What a minimiser may ask of the function that it minimises."""

from typing import Protocol

import numpy as np

from mixsubmod.runtime.monitor import Monitor


class SetFunction(Protocol):
    """A function of the subsets of range(size), which are Boolean masks."""

    size: int

    def value(self, chosen: np.ndarray) -> float: ...

    def prefix_values(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        """The values at `start` and as each element of `order` joins it: len(order) + 1 in all."""

    def flip_bounds(self, chosen: np.ndarray) -> np.ndarray | None:
        """The most that adding or dropping each element alone can add, if one evaluation tells."""


class LatticeFunction(Protocol):
    """A function on a product of chains, in which coordinate i has the levels 0 to steps[i]."""

    steps: np.ndarray

    def path_values(self, path: np.ndarray) -> np.ndarray:
        """The values at the bottom and as each coordinate in `path` rises one level: len(path) + 1."""


def greedy_vertex(
    function: SetFunction, start: np.ndarray, free: np.ndarray, ranking: np.ndarray, monitor: Monitor
) -> tuple[float, np.ndarray]:
    """F(start), and the base polytope's vertex for the order free[ranking]. Offers the best prefix."""
    order = free[ranking]
    values = function.prefix_values(start, order)
    best = int(values.argmin())
    if values[best] < monitor.value:
        chosen = start.copy()
        chosen[order[:best]] = True
        monitor.offer(float(values[best]), chosen)
    vertex = np.empty(len(free))
    vertex[ranking] = values[1:] - values[:-1]
    return float(values[0]), vertex
