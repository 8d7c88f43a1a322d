"""A stronger bound on a grid, from solving its rows and its columns exactly (dual decomposition).

Each direction gets a copy of x, its own couplings, and an equal share of the margins, of p and of the
charges. A copy is a set of chains or trees, which a dynamic program solves. See `directions` and `prices`.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import Matrix, submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import QuadraticForm, Subproblem
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.sparse.directions import Direction
from mixsubmod.solvers.screening.sparse.graph import Graph
from mixsubmod.solvers.screening.sparse.prices import Prices
from mixsubmod.solvers.screening.sparse.ranges import Map

# Far above the rounding in splitting the problem, as a share of the sizes of all terms.
_ROUNDING = 1e-12

Solve = Callable[[Problem, Monitor], None]


class _Copy(NamedTuple):
    """One direction's moving entries, chain after chain, each measured from its value nearest to zero."""

    order: np.ndarray  # their places among the moving entries
    loss: Quadratic
    low: np.ndarray
    high: np.ndarray


class Decomposition:
    """For a Q with no positive coupling. Each entry of `centre` is near its best value if that is not 0."""

    def __init__(
        self, graph: Graph, diagonal: np.ndarray, directions: list[Direction], centre: np.ndarray
    ) -> None:
        self.centre = centre
        self._graph = graph
        self._diagonal = diagonal
        self._directions = directions
        self._matrices = _split_matrix(diagonal, directions, graph.weights)
        self._moving = np.arange(len(centre))  # the entries that the prices are for
        # The first prices give all copies the same gradient at the centre.
        on_values = np.array([-2.0 * (matrix @ centre) for matrix in self._matrices])
        self._prices = Prices(on_values, np.zeros_like(on_values), np.zeros(len(centre)))

    @property
    def steps(self) -> int:
        return self._prices.steps

    @property
    def mostly_used(self) -> np.ndarray:
        """The mask of the open entries that were mostly nonzero in the latest copies."""
        mask = np.zeros(len(self.centre), dtype=bool)
        mask[self._moving] = self._prices.usage > 0.5
        return mask

    def ascend(self, steps: int, solve: Solve, share: Map, clock: Clock) -> Iterator[float]:
        """Take steps within the present screening bounds, and yield the bound at each."""
        graph, prices = self._graph, self._prices
        origin = np.clip(0.0, graph.low, graph.high)
        is_paid = graph.inside | (origin != 0)
        places = np.flatnonzero((graph.low < graph.high)[self._moving])
        moving = self._moving = self._moving[places]
        charges = np.where(is_paid, 0.0, graph.charges)[moving]
        prices.keep(places, charges > 0)
        if not len(moving):
            return

        count = len(self._directions)
        copies = [self._copy(k, origin) for k in range(count)]
        reach = np.maximum(graph.high, -graph.low)
        cost_at_origin = origin @ (sum(matrix @ origin for matrix in self._matrices) + graph.p)
        cost_at_origin += graph.charges[is_paid & (reach > 0)].sum()
        # |Q| is at most twice its diagonal, and a value is moved to the origin and back.
        size = reach @ (4.0 * self._diagonal * reach + np.abs(graph.p)) + graph.charges[reach > 0].sum()
        centre, curvatures = self.centre[moving], self._diagonal[moving]
        reach = reach[moving]
        x = np.empty((count, len(moving)))
        for _ in range(steps):
            shares = charges / count + prices.on_support

            def minimize(k: int, shares: np.ndarray = shares) -> float:
                return _minimize(copies[k], prices.on_values[k], shares[k], x[k], solve, clock)

            least = sum(share(minimize, range(count)))
            price_sizes = (np.abs(prices.on_values) @ reach).sum() + np.abs(prices.on_support).sum()
            yield float(cost_at_origin + least - _ROUNDING * (size + price_sizes))
            used = ((x != 0) | (shares < 0)) & (charges > 0)
            prices.step(x, used, centre, curvatures, charges)

    def _copy(self, k: int, origin: np.ndarray) -> _Copy:
        graph, matrix = self._graph, self._matrices[k]
        order = self._directions[k].chain_order(self._moving)
        entries = self._moving[order]
        p = graph.p / len(self._matrices) + 2.0 * (matrix @ origin)
        loss = Quadratic(submatrix(matrix, entries, entries), p[entries])
        loss.is_convex = True
        return _Copy(order, loss, (graph.low - origin)[entries], (graph.high - origin)[entries])


def _split_matrix(diagonal: np.ndarray, directions: list[Direction], weights: np.ndarray) -> list[Matrix]:
    """Each direction gets the part of the diagonal that just dominates it, and a share of what is left."""
    needed = [-(direction.couplings @ weights) / weights for direction in directions]
    spare = (diagonal - sum(needed)) / len(directions)
    return [
        sp.csr_array(direction.couplings + sp.diags_array(own + spare))
        for direction, own in zip(directions, needed, strict=True)
    ]


def _minimize(
    copy: _Copy, prices: np.ndarray, charges: np.ndarray, x: np.ndarray, solve: Solve, clock: Clock
) -> float:
    """A bound on the copy's least cost at these prices on x and these charges. Fills in x."""
    loss = QuadraticForm(copy.loss, copy.loss.p + prices[copy.order])
    penalty = Cardinality(np.maximum(charges[copy.order], 0.0))
    monitor = Monitor(clock)
    solve(Subproblem(loss, penalty, copy.low, copy.high), monitor)
    x[copy.order] = monitor.point
    return monitor.proven_bound + np.minimum(charges, 0.0).sum()  # a negative charge is taken, even at x = 0
