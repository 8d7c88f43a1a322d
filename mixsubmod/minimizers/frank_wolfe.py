"""Bach's pairwise Frank-Wolfe method for a submodular function on a product of chains."""

import numpy as np

from mixsubmod.minimizers.functions import LatticeFunction
from mixsubmod.runtime.compiled import record_type, subroutine
from mixsubmod.runtime.monitor import Monitor

# Convergence is linear at best, and each iteration may keep a vertex.
DEFAULT_ITERATIONS = 2000
# Neighbouring levels that share one value in a falling fit.
_POOL = record_type([("total", float), ("length", np.int64)])


def minimize(function: LatticeFunction, monitor: Monitor) -> None:
    """The monitor ends with the best levels, and a bound that holds on the lattice."""
    monitor.limit_iterations_by_default(DEFAULT_ITERATIONS)
    n = len(function.steps)
    owner = np.repeat(np.arange(n), function.steps)
    ends = np.cumsum(function.steps)
    in_use = np.arange(function.steps.max()) < function.steps[:, None]

    def vertex_for(primal: np.ndarray) -> tuple[float, np.ndarray]:
        ranking = np.argsort(-primal, kind="stable")  # stable keeps each coordinate's levels in order
        path = owner[ranking]
        values = function.path_values(path)
        best = int(values.argmin())
        monitor.offer(float(values[best]), np.bincount(path[:best], minlength=n))
        vertex = np.empty(len(owner))
        vertex[ranking] = np.diff(values)
        return float(values[0]), vertex

    primal = np.zeros(len(owner))
    table = np.zeros(in_use.shape)
    pools = np.empty(len(owner), _POOL)
    bottom, dual = vertex_for(primal)
    active = _ActiveVertices(dual)
    while True:
        table[in_use] = dual
        monitor.raise_bound(bottom + float(table.cumsum(axis=1).min(axis=1, initial=0.0).sum()))
        monitor.tick()
        if monitor.closed:
            return
        _fit_falling_rows(-dual, ends, pools, primal)
        move = active.shift_towards(vertex_for(primal)[1], primal)
        if move is None:
            return
        dual = dual + move


@subroutine
def _fit_falling_rows(values: np.ndarray, ends: np.ndarray, pools: np.ndarray, fit: np.ndarray) -> None:
    """Pool adjacent violators in each row. A call to SciPy for each would cost more than the fit."""
    start = 0
    for end in ends:
        count = 0
        for i in range(start, end):
            total = values[i]
            size = 1
            while count and pools[count - 1].total / pools[count - 1].length <= total / size:
                count -= 1
                total += pools[count].total
                size += pools[count].length
            pools[count].total = total
            pools[count].length = size
            count += 1
        for pool in pools[:count]:
            for _ in range(pool.length):
                fit[start] = pool.total / pool.length
                start += 1


class _ActiveVertices:
    """The vertices whose convex combination is the dual point."""

    def __init__(self, vertex: np.ndarray) -> None:
        self._vertices = np.array([vertex])  # which may have spare rows
        self._weights = [1.0]

    def shift_towards(self, vertex: np.ndarray, primal: np.ndarray) -> np.ndarray | None:
        """Move weight from the worst vertex to this one. Returns the dual's change, if there is any."""
        count = len(self._weights)
        scores = self._vertices[:count] @ primal
        away = int(scores.argmin())
        direction = vertex - self._vertices[away]
        slope = float(primal @ direction)
        if slope <= 0:
            return None
        step = min(slope / float(direction @ direction), self._weights[away])
        nearest = int(np.abs(scores - vertex @ primal).argmin())
        if np.array_equal(self._vertices[nearest], vertex):
            self._weights[nearest] += step
        else:
            if count == len(self._vertices):
                self._vertices = np.vstack([self._vertices, self._vertices])
            self._vertices[count] = vertex
            self._weights.append(step)
        self._weights[away] -= step
        if self._weights[away] <= 0:
            self._vertices[away] = self._vertices[len(self._weights) - 1]
            self._weights[away] = self._weights[-1]
            self._weights.pop()
        return step * direction
