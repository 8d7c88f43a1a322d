"""The charge for a region's area and outline. It stands here and not in `model`, as it needs minimum cuts."""

from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.errors import InputError
from mixsubmod.model.graphs import graph_of
from mixsubmod.model.penalties.base import Penalty
from mixsubmod.model.penalties.forms import ChainCosts, Coverage
from mixsubmod.solvers.pictures.cuts import CutCharge
from mixsubmod.solvers.pictures.increments import Paths


class Boundary(Penalty):
    r"""A charge for the area and the outline of a region T that holds the support S. It favours a few blobs.

    $$g(S) = \min_{T \supseteq S} \; \text{weight} \cdot |T| + \text{edge\_weight} \cdot
    (\text{edges that leave } T)$$

    The region may take in zero entries, such as a hole, where that shortens its outline. The frame of a
    picture is no edge, and costs nothing.

    Args:
        weight: The charge for each entry of the region; at least 0.
        edge_weight: The charge for each edge from the region to an entry outside it; at least 0.
        edges: Pairs of flat indices, each of weight 1, or a sparse matrix of weights of at least 0. By
            default, a sample's neighbours are the two beside it, and a pixel's the four.
    """

    is_known_submodular = True

    def __init__(self, weight: float, edge_weight: float, edges: Any = None) -> None:
        self.weight = real_number("Boundary weight", weight, minimum=0.0)
        self.edge_weight = real_number("Boundary edge_weight", edge_weight, minimum=0.0)
        self.edges = list(edges) if hasattr(edges, "__next__") else edges
        # Masks are flat, so the neighbours come from the shape of the loss that has as many entries.
        self._charges: dict[int, CutCharge] = {}

    def check_shape(self, shape: tuple[int, ...]) -> None:
        n = int(np.prod(shape))
        if n not in self._charges:
            graph = graph_of(self.edges, shape)
            self._charges[n] = CutCharge(graph, np.full(n, self.weight), self.edge_weight * graph.weights)
        earlier = self._charges[n].graph.grid
        if earlier not in (None, shape):
            raise InputError(f"This Boundary has served the shape {earlier}. Make a new one for {shape}.")

    def cut_charge(self, n: int) -> CutCharge:
        """The charge for a region itself. Before any loss has given a shape, the entries are a series."""
        if n not in self._charges:
            return Boundary(self.weight, self.edge_weight, self.edges)._for_series(n)
        return self._charges[n]

    def _for_series(self, n: int) -> CutCharge:
        self.check_shape((n,))
        return self._charges[n]

    def value(self, mask: np.ndarray) -> float:
        charge = self.cut_charge(len(mask))
        return charge.value(charge.best_region(mask))

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        return Paths(self.cut_charge(len(start)), start).add(order)

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        return Paths(self.cut_charge(len(mask)), mask).marginals()

    def estimated_marginals(self, mask: np.ndarray) -> np.ndarray:
        """Those of the best region, as if it could change by one entry only."""
        charge = self.cut_charge(len(mask))
        region = charge.best_region(mask)
        return np.maximum(charge.marginals(region), 0.0) * (region == mask)

    def smallest_charge(self, mask: np.ndarray) -> float:
        return min((weight for weight in (self.weight, self.edge_weight) if weight), default=np.inf)

    def chain_costs(self, n: int) -> ChainCosts | None:
        """With either weight at 0, only the area is charged: a free region would take in everything."""
        return None if self.weight and self.edge_weight else ChainCosts(np.broadcast_to(self.weight, n))

    def coverage(self, n: int) -> Coverage | None:
        if self.weight and self.edge_weight:
            return None
        nothing = np.zeros(0, dtype=np.int64)
        return Coverage.of(np.full(n, self.weight), nothing, nothing, np.zeros(0))
