"""Problems made from a checked one, which need no checks of their own."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from mixsubmod.model.arrays import Matrix, dense, submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor


class SubLoss(Quadratic):
    """A principal block of the parent's matrix, or a Schur complement. Both inherit its structure."""

    def __init__(self, parent: Quadratic, entries: np.ndarray, Q: Matrix, p: np.ndarray) -> None:
        self._matrix, self.p, self.constant, self.shape = Q, p, 0.0, (len(p),)
        self.is_convex = True
        self.dominance = parent.dominance and (parent.dominance[0][entries], parent.dominance[1][entries])
        if parent.positive_coupling is None:
            self.positive_coupling = None


def loss_on(loss: Quadratic, entries: np.ndarray) -> Quadratic:
    """The dense loss with all other entries at zero."""
    part = SubLoss(loss, entries, dense(submatrix(loss.Q, entries, entries)), loss.p[entries])
    part.frail_factor = loss.frail_factor and (loss.frail_factor[0][:, entries], loss.frail_factor[1])
    return part


class Subproblem(Problem):
    def __init__(self, loss: Quadratic, penalty: Penalty, lower: np.ndarray, upper: np.ndarray) -> None:
        self.loss, self.penalty, self.lower, self.upper, self.n = loss, penalty, lower, upper, len(lower)


@contextmanager
def delegated(
    monitor: Monitor, loss: float, charge: float, expand: Callable[[np.ndarray], np.ndarray]
) -> Iterator[Monitor]:
    """A monitor for what remains of a problem. The rest has this loss and charge; `expand` restores x."""
    known = monitor.value

    def pass_up() -> None:
        monitor.see_loss(loss - inner.scale)
        monitor.value = min(monitor.value, loss + charge + inner.value)
        monitor.raise_bound(loss + charge + inner.bound)
        inner.atol = 0.8 * monitor.tolerance

    def on_iteration(_: object) -> None:
        pass_up()
        monitor.record()

    inner = Monitor(monitor.clock, rtol=0.0, on_iteration=on_iteration)
    inner.details, inner.method = monitor.details, monitor.method
    if monitor.max_iterations is not None:
        inner.max_iterations = monitor.max_iterations - monitor.iterations
    pass_up()
    try:
        yield inner
    finally:
        pass_up()
        monitor.method, monitor.oracle_calls = inner.method, monitor.oracle_calls + inner.oracle_calls
        if inner.point is not None and monitor.value < known:
            monitor.point = expand(inner.point)
