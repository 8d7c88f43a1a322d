"""Cut functions: a cost for each entry of a region, and one for each edge that leaves it."""

from functools import cached_property

import numpy as np

from mixsubmod.linalg.max_flow import Network
from mixsubmod.model.graphs import Graph
from mixsubmod.model.penalties.base import Penalty, join_times


class CutCharge(Penalty):
    """The charge for a region itself. It is submodular but not monotone, so no `Problem` may have it."""

    def __init__(self, graph: Graph, own_costs: np.ndarray, edge_costs: np.ndarray) -> None:
        self.graph = graph
        self.own_costs = own_costs
        self.edge_costs = edge_costs

    @cached_property
    def network(self) -> Network:
        return Network(self.graph.n, self.graph.tails, self.graph.heads)

    def value(self, mask: np.ndarray) -> float:
        is_cut = mask[self.graph.tails] != mask[self.graph.heads]
        return float(self.own_costs[mask].sum() + self.edge_costs[is_cut].sum())

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        """An edge is charged when its first end joins, and refunded when the second does."""
        directions = np.sign(self.graph.differences(join_times(start, order)))
        return (self.own_costs - self.graph.sums_at_ends(directions * self.edge_costs, -1.0))[order]

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        graph, signs = self.graph, np.where(mask, -1.0, 1.0)
        at_tails = np.bincount(graph.tails, self.edge_costs * signs[graph.heads], graph.n)
        at_heads = np.bincount(graph.heads, self.edge_costs * signs[graph.tails], graph.n)
        return self.own_costs + at_tails + at_heads

    def best_region(self, support: np.ndarray, allowed: np.ndarray | bool = True) -> np.ndarray:
        """The smallest of the cheapest regions that hold the support, and only allowed entries."""
        if not support.any():
            return support.copy()
        capacities = self.edge_costs * ~(support[self.graph.tails] & support[self.graph.heads])
        rewards = np.where(support, np.inf, np.where(allowed, -self.own_costs, -np.inf))
        return self.network.minimum_cut(rewards, capacities, capacities).chosen
