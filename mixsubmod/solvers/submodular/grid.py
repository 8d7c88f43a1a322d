"""Cont-Submodular: Bach's method on a grid of k levels for each entry. Its bound holds on the grid only."""

import warnings
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.minimizers import frank_wolfe
from mixsubmod.model.arrays import require_memory
from mixsubmod.model.errors import MixsubmodWarning
from mixsubmod.model.needs import Need
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.compiled import kernel, subroutine
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.lift import lifted_loss, offer_halves
from mixsubmod.solvers.submodular.support_function import two_sided_increments

DEFAULT_LEVELS = 51
GRID_NEEDS = frozenset({Need.QUADRATIC, Need.NON_NEGATIVE, Need.SUBMODULAR_PENALTY})
# About how many vertices the method holds at once.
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


class _Climb(NamedTuple):
    """The loss after each step of a path, and each entry's first and last step; -1 if it has none."""

    losses: np.ndarray
    first_steps: np.ndarray
    last_steps: np.ndarray


class _GridFunction:
    """The cost on the grid. In the lift, the negated second half rises from its top to zero."""

    def __init__(self, problem: Problem, k: int, lifted: bool, monitor: Monitor) -> None:
        self._penalty = problem.penalty
        self._monitor = monitor
        self._lifted = lifted
        self._top_level = k - 1
        loss = problem.quadratic
        top = np.where(np.isinf(problem.upper), 1.0, problem.upper)
        self._bottom = np.zeros(problem.n)
        self._height = top
        self._bottom_charge = 0.0
        if lifted:
            loss = lifted_loss(loss)
            self._bottom = np.append(self._bottom, -top)
            self._height = np.tile(top, 2)
            self._bottom_charge = 0.5 * (problem.penalty.value(top > 0) - problem.empty_charge)
        self.steps = np.where(self._height > 0, self._top_level, 0)
        self._Q = sp.csr_array(loss.Q).sorted_indices()
        self._bottom_gradient = loss.p + 2.0 * (self._Q @ self._bottom)
        self._bottom_loss = float(self._bottom @ (self._Q @ self._bottom + loss.p))

    def point(self, levels: np.ndarray) -> np.ndarray:
        return self._bottom + self._height * (levels / self._top_level)

    def path_values(self, path: np.ndarray) -> np.ndarray:
        Q, size = self._Q, len(self.steps)
        climb = _Climb(np.full(len(path) + 1, self._bottom_loss), np.full(size, -1), np.full(size, -1))
        rises = self._height / self._top_level
        _climb(Q.indptr, Q.indices, Q.data, Q.diagonal(), self._bottom_gradient.copy(), rises, path, climb)
        self._monitor.see_loss(float(climb.losses.min()))
        self._monitor.count_oracle_calls(len(path))
        return climb.losses + self._charges_along(path, climb)

    def _charges_along(self, path: np.ndarray, climb: _Climb) -> np.ndarray:
        """The support changes at a rising entry's first step, and at a negated one's last."""
        size = len(self.steps)
        moments = np.sort(np.where(self._bottom < 0, climb.last_steps, climb.first_steps)[self.steps > 0])
        changes = np.zeros(len(climb.losses))
        if self._lifted:
            start = (self.steps == 0) & (np.arange(size) >= size // 2)
            changes[moments + 1] = 0.5 * two_sided_increments(self._penalty, start, path[moments])
        else:
            changes[moments + 1] = self._penalty.increments(np.zeros(size, dtype=bool), path[moments])
        return self._bottom_charge + changes.cumsum()


@kernel(allocates=False)
def _climb(
    starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    diagonal: np.ndarray,
    gradient: np.ndarray,
    rises: np.ndarray,
    path: np.ndarray,
    climb: _Climb,
) -> None:
    """Raising entry j by r adds r (gradient_j + r Q_jj) to the loss. `gradient` follows the point."""
    for step in range(len(path)):
        j = path[step]
        climb.losses[step + 1] = climb.losses[step] + rises[j] * (gradient[j] + rises[j] * diagonal[j])
        row = slice(starts[j], starts[j + 1])
        _add_row(gradient, 2.0 * rises[j], columns[row], values[row])
        if climb.first_steps[j] < 0:
            climb.first_steps[j] = step
        climb.last_steps[j] = step


@subroutine
def _add_row(vector: np.ndarray, factor: float, columns: np.ndarray, values: np.ndarray) -> None:
    if len(values) == len(vector):  # a full row needs no indices, and so vectorises
        for i in range(len(values)):
            vector[i] += factor * values[i]
    else:
        for i in range(len(values)):
            vector[columns[i]] += factor * values[i]
