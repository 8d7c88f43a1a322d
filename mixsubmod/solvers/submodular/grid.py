"""Cont-Submodular: Bach's method on a grid of k levels for each entry. Its bound holds on the grid only."""

import warnings

import numpy as np
import scipy.sparse as sp

from mixsubmod.minimizers import frank_wolfe
from mixsubmod.model.arrays import require_memory
from mixsubmod.model.errors import MixsubmodWarning
from mixsubmod.model.needs import Need
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.compiled import kernel
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.lift import lifted_loss, offer_halves
from mixsubmod.solvers.submodular.support_function import two_sided_increments

DEFAULT_LEVELS = 51
GRID_NEEDS = frozenset({Need.QUADRATIC, Need.NON_NEGATIVE, Need.SUBMODULAR_PENALTY})
_VECTORS_KEPT = 120


def check_grid_size(problem: Problem, k: int = DEFAULT_LEVELS) -> None:
    what = f"Solver 'cont-submodular' on {problem.n:,} entries with k={k:,}"
    require_memory(_VECTORS_KEPT * problem.n * k, what, "Use solver 'auto', which needs no grid.")


def run_grid(problem: Problem, monitor: Monitor, *, k: int = DEFAULT_LEVELS, lifted: bool = False) -> None:
    function = _GridFunction(problem, k, lifted, monitor)

    def report(inner: Monitor) -> None:
        inner.see_loss(monitor.least_loss)
        monitor.note(grid_gap=inner.value - inner.bound)
        if lifted:
            offer_halves(problem, monitor, function.point(inner.point))
        else:
            monitor.offer(inner.value, function.point(inner.point))

    try:
        frank_wolfe.minimize(function, monitor.child(1.0, report=report))
    finally:
        if monitor.point is not None and (np.isinf(problem.upper) & (monitor.point >= 1.0)).any():
            warnings.warn(
                "The answer touches 1, the top of cont-submodular's grid. Upper bounds widen the grid.",
                MixsubmodWarning,
                stacklevel=2,
            )


class _GridFunction:
    """The cost on the grid. In the lift, the negated second half rises from its top to zero."""

    def __init__(self, problem: Problem, k: int, lifted: bool, monitor: Monitor) -> None:
        self._penalty, self._monitor, self._lifted = problem.penalty, monitor, lifted
        loss, top = problem.quadratic, np.where(np.isinf(problem.upper), 1.0, problem.upper)
        self._bottom, self._height = np.zeros(problem.n), top
        everything = problem.penalty.value(top > 0) - problem.penalty.value(top < 0)
        if lifted:
            loss, self._bottom, self._height = lifted_loss(loss), np.append(0 * top, -top), np.tile(top, 2)
        self.steps, self._last = np.where(self._height > 0, k - 1, 0), k - 1
        self._Q = sp.csr_array(loss.Q).sorted_indices()
        self._slope = loss.p + 2.0 * (self._Q @ self._bottom)
        self._bottom_loss = float(self._bottom @ (self._Q @ self._bottom + loss.p))
        self._bottom_charge = 0.5 * everything if lifted else 0.0

    def point(self, levels: np.ndarray) -> np.ndarray:
        return self._bottom + self._height * (levels / self._last)

    def path_values(self, path: np.ndarray) -> np.ndarray:
        Q, size = self._Q, len(self.steps)
        rises = self._height / self._last
        losses, first, last = _climb(
            Q.indptr, Q.indices, Q.data, Q.diagonal(), self._slope.copy(), rises, path
        )
        losses += self._bottom_loss
        self._monitor.see_loss(float(losses.min()))
        self._monitor.count_oracle_calls(len(path))
        # The support changes at a rising entry's first step, and at a negated one's last.
        moments = np.sort(np.where(self._bottom < 0, last, first)[self.steps > 0])
        charges = np.zeros(len(losses))
        if self._lifted:
            start = (self.steps == 0) & (np.arange(size) >= size // 2)
            charges[moments + 1] = 0.5 * two_sided_increments(self._penalty, start, path[moments])
        else:
            charges[moments + 1] = self._penalty.increments(np.zeros(size, dtype=bool), path[moments])
        return losses + self._bottom_charge + charges.cumsum()


@kernel
def _climb(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    diagonal: np.ndarray,
    slope: np.ndarray,
    rises: np.ndarray,
    path: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The loss along the path, at one column of Q a step, and each entry's first and last step."""
    losses, first, last = np.zeros(len(path) + 1), np.full(len(slope), -1), np.full(len(slope), -1)
    for step in range(len(path)):
        j = path[step]
        losses[step + 1] = losses[step] + rises[j] * (slope[j] + rises[j] * diagonal[j])
        row, push = values[starts[j] : starts[j + 1]], 2.0 * rises[j]
        if len(row) == len(slope):  # a full row needs no indices, and so vectorises
            for i in range(len(row)):
                slope[i] += push * row[i]
        else:
            for i in range(len(row)):
                slope[columns[starts[j] + i]] += push * row[i]
        first[j], last[j] = step if first[j] < 0 else first[j], step
    return losses, first, last
