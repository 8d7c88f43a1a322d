"""Where a node's relaxation starts: at its parent's solution, or for the root at the best point."""

from typing import NamedTuple

import numpy as np

from mixsubmod.solvers.search.branch_and_bound import Node
from mixsubmod.solvers.search.items import Items
from mixsubmod.solvers.search.perspective.terms import Iterate


class WarmStart(NamedTuple):
    """A point by its nonzero entries, since many nodes hold one."""

    support: np.ndarray
    values: np.ndarray
    shares: np.ndarray
    price: float

    @classmethod
    def of(cls, x: np.ndarray, shares: np.ndarray, price: float) -> "WarmStart":
        support = x.nonzero()[0]
        return cls(support, x[support], shares, price)

    @classmethod
    def at_root(cls, x: np.ndarray, separable: np.ndarray, items: Items) -> "WarmStart":
        """Under a budget, the least gain in the best point is a first guess at the price."""
        price = 0.0
        if items.has_budget and x.any():
            price = float((separable * x**2)[x != 0].min() / items.weights.max())
        return cls.of(x, np.zeros(len(items.members)), price)

    def iterate(self, node: Node, n: int) -> Iterate:
        x = np.zeros(n)
        x[self.support] = self.values
        return Iterate(node.state, x, self.shares.copy(), use=np.zeros(len(node.state)))
