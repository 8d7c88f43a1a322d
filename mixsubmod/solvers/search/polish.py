"""Turn supports into points, and improve the best by local moves."""

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.oracles.design import exact_oracle
from mixsubmod.runtime.monitor import Monitor

_MOVES_TRIED = 12
_MAX_REMEMBERED = 100_000


class Incumbent:
    """Offers the monitor the best point on each support that it is given."""

    def __init__(self, problem: Problem, inside: np.ndarray, monitor: Monitor) -> None:
        self._problem, self._inside, self._monitor = problem, inside, monitor
        self._oracle = exact_oracle(problem.quadratic, monitor.clock)
        self._empty_charge = problem.penalty.value(np.zeros(problem.n, dtype=bool))
        self._tried: set[bytes] = set()

    def solve(self, support: np.ndarray) -> tuple[float, np.ndarray]:
        """The least loss on the support, and its point."""
        problem, monitor, support = self._problem, self._monitor, support | self._inside
        loss, x = self._oracle.solve(
            np.where(support, problem.lower, 0.0), np.where(support, problem.upper, 0.0)
        )
        monitor.oracle_calls += 1
        monitor.see_loss(loss)
        monitor.offer(loss + problem.penalty.value(x != 0) - self._empty_charge, x)
        return loss, x

    def consider(self, support: np.ndarray) -> bool:
        """Whether this support, if it is new, gives a better point."""
        key, before = np.packbits(support | self._inside).tobytes(), self._monitor.value
        if key not in self._tried:
            if len(self._tried) > _MAX_REMEMBERED:
                self._tried.clear()
            self._tried.add(key)
            self.solve(support)
        return self._monitor.value < before

    def polish(self) -> None:
        """Add or drop the entries that look best by themselves, while one of them helps."""
        problem, loss = self._problem, self._problem.quadratic
        diagonal = np.maximum(loss.Q.diagonal(), 1e-300)
        while True:
            x = self._monitor.point
            support, pull = x != 0, diagonal * x - 0.5 * loss.p - loss.Q @ x
            with np.errstate(over="ignore", invalid="ignore"):
                best = np.clip(pull / diagonal, problem.lower, problem.upper)
                net = best * (2.0 * pull - diagonal * best) - problem.penalty.marginals(support)
            promise = np.where(self._inside | (best == 0), -np.inf, np.where(support, -net, net))
            moves = (
                support ^ (np.arange(problem.n) == entry) for entry in np.argsort(-promise)[:_MOVES_TRIED]
            )
            if not any(map(self.consider, moves)):
                return
