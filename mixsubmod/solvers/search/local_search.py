"""Good points for a convex quadratic: forward selection, then the best exact addition, removal or swap."""

from contextlib import suppress

import numpy as np
from scipy.linalg import lapack

from mixsubmod.runtime.clock import LimitReached
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.gram import BATCH, Gram
from mixsubmod.solvers.search.tree import Node

# Forward selection goes this many steps past its best set, since some columns only help together.
_LOOKAHEAD = 8
_FLAT = 1e-12
_MOVES_TRIED, _MAX_MOVES, _MAX_REMEMBERED = 3, 100, 100_000


class LocalSearch:
    """Q only ranks the moves. Each point comes from an exact fit, so an estimate can do no harm.

    As a part, it tries the support that an earlier part finds likely.
    """

    def __init__(self, fits: FitBound, gram: Gram) -> None:
        self._fits, self.gram, self._items, self._monitor = fits, gram, fits.items, fits.monitor
        self._problem = fits.problem
        self._tried: set[bytes] = set()

    def __call__(self, node: Node) -> None:
        if node.likely is not None and self.consider(node.likely()):
            self.polish()

    def start(self) -> None:
        """A first point is worth a moment past the deadline."""
        oracle, chosen = self._items.function.oracle, np.zeros(self._items.n, dtype=bool)
        with suppress(LimitReached):
            self._select_forwards(chosen)
        oracle.clock = self._monitor.clock.with_grace()
        try:
            self.consider(chosen)
        finally:
            oracle.clock = self._monitor.clock
        self.polish()

    def consider(self, support: np.ndarray) -> bool:
        """Whether this support, if it is new, gives a better point."""
        support, before = support | self._items.free, self._monitor.value
        if (key := np.flatnonzero(support).tobytes()) not in self._tried:
            if len(self._tried) > _MAX_REMEMBERED:
                self._tried.clear()
            self._tried.add(key)
            self._fits.fit(support)
        return self._monitor.value < before

    def _gains(self, slopes: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
        """What each entry would gain by leaving zero, with the support fitted again."""
        problem, gram = self._problem, self.gram
        curved = (curvatures > _FLAT * gram.diagonal) & ~gram.eliminated
        steps = np.divide(slopes, curvatures, out=np.zeros(slopes.shape), where=curved)
        steps = np.minimum(np.maximum(steps, problem.lower), problem.upper)
        return steps * (2.0 * slopes - curvatures * steps)

    def _select_forwards(self, best: np.ndarray) -> None:
        """Keep in `best` the cheapest set on the path. Each step adds a row to a Cholesky factor."""
        items, gram, clock = self._items, self.gram, self._monitor.clock.with_grace()
        slopes, curvatures, chosen = gram.pull.copy(), gram.diagonal.copy(), gram.eliminated.copy()
        factor, room, deficit, idle = np.empty((16, items.n)), items.limit, 0.0, 0
        for count in range(items.n):
            gains, (prices, weights) = self._gains(slopes, curvatures), items.marginals(chosen)
            net = gains - prices
            scores = np.where(net > 0, net / (weights + 1e-9 * items.limit), net) if items.limit else net
            scores = np.where((gains > 0) & (weights <= room) & ~chosen, scores, -np.inf)
            entry = int(scores.argmax())
            if scores[entry] == -np.inf or idle >= _LOOKAHEAD:
                return
            if gram.slots[entry] < 0:
                gram.fetch(np.array([entry]), _largest(scores, 2 * BATCH), clock)
            clock.check()
            if count == len(factor):
                factor = np.vstack([factor, factor])
            row = gram.rows_of(entry) - factor[:count, entry] @ factor[:count]
            factor[count] = row = row / np.sqrt(curvatures[entry])
            slopes -= row * (slopes[entry] / np.sqrt(curvatures[entry]))
            curvatures -= row * row
            chosen[entry], room, deficit, idle = True, room - weights[entry], deficit - net[entry], idle + 1
            if deficit < 0:
                best[:], deficit, idle = chosen, 0.0, 0

    def polish(self) -> None:
        for _ in range(_MAX_MOVES):
            if not any(map(self.consider, self._neighbours(self._monitor.point))):
                return

    def _neighbours(self, x: np.ndarray) -> list[np.ndarray]:
        """The most promising supports one move away. With the inverse on the support, all are one product."""
        items, gram, problem, chosen = self._items, self.gram, self._problem, x != 0
        members = np.flatnonzero(chosen & ~gram.eliminated)
        if not gram.fetch(members, members[:0], self._monitor.clock):
            return []
        rows = gram.rows_of(members)
        slopes = gram.pull - x[members] @ rows
        inner = (problem.lower[members] < x[members]) & (x[members] < problem.upper[members])
        members, rows = members[inner], rows[inner]
        factor, failed = lapack.dpotrf(rows[:, members], lower=True)
        if failed:  # dependent columns: any of them may go
            return [chosen & (np.arange(items.n) != members[failed - 1])]
        half = lapack.dtrtri(factor, lower=True)[0] if len(members) else factor
        spread, pivots = half @ rows, np.einsum("ij,ij->j", half, half)[:, None]
        response, curvatures = half.T @ spread, gram.diagonal - np.einsum("ij,ij->j", spread, spread)
        (prices, weights), values = items.marginals(chosen), x[members, None]
        # Row 0 removes nothing, and row i the i-th member. The last column adds nothing.
        promise = np.zeros((len(members) + 1, items.n + 1))
        promise[0, :-1] = self._gains(slopes, curvatures)
        promise[1:, :-1] = self._gains(
            slopes + response * (values / pivots), curvatures + response**2 / pivots
        )
        room = items.limit - items.weights @ items.spread(chosen) + np.append(0.0, weights[members])
        promise[:, :-1] -= np.where(chosen | (weights > room[:, None]), np.inf, prices)
        promise[1:] += prices[members, None] - values**2 / pivots
        supports = []
        for place in _largest(promise.ravel(), _MOVES_TRIED):
            leaving, joining = divmod(place, items.n + 1)
            if promise[leaving, joining] > 0:
                supports.append(support := chosen.copy())
                support[members[leaving - 1 : leaving]], support[joining : joining + 1] = False, True
        return supports


def _largest(values: np.ndarray, count: int) -> np.ndarray:
    """The places of the largest values, in falling order."""
    places = np.argpartition(-values, min(count, len(values) - 1))[:count]
    return places[np.argsort(-values[places])]
