"""Time a solver, and turn the iterates that a plug-in records into a curve of cost against time."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from mixsubmod.model.errors import InputError
from mixsubmod.model.result import Iteration

# Every iterate is scored up to the 1,000th, and then one in each 0.1% more: 8,000 points for a million.
SCORED_SPACING = 0.001
# Iterates are kept, for curves of metrics, at this spacing, which doubles whenever they outgrow their room.
_KEPT_SPACING = 0.2
_MAX_KEPT_VALUES = 100_000


class Times(NamedTuple):
    wall: float
    cpu: float


class Stopwatch:
    """Wall and CPU seconds since it was made, less its pauses."""

    def __init__(self) -> None:
        self._origin = _now()

    def read(self) -> Times:
        now = _now()
        return Times(now.wall - self._origin.wall, max(now.cpu - self._origin.cpu, 0.0))

    @contextmanager
    def paused(self) -> Iterator[Times]:
        reading = self.read()
        try:
            yield reading
        finally:
            now = _now()
            self._origin = Times(now.wall - reading.wall, now.cpu - reading.cpu)


def _now() -> Times:
    """CPU time covers every thread, and the child processes that have ended."""
    spent = os.times()
    cpu = time.process_time() + spent.children_user + spent.children_system
    return Times(time.perf_counter(), cpu)


def next_after(iteration: int, spacing: float) -> int:
    """The next iteration to keep, so that the number kept grows only with the logarithm of all."""
    return iteration + max(int(iteration * spacing), 1)


class Recorder:
    """The function `record` that a plug-in gets. Its own work is not timed, and its memory is bounded.

    Attributes:
        count: How many iterates were recorded.
        history: The best cost so far, at each iterate that was scored.
        iterates: Some of those iterates, as rows of iterates.parquet.
    """

    def __init__(self, n: int, cost_of: Callable[[np.ndarray], float]) -> None:
        self.count = 0
        self.history: list[Iteration] = []
        self.iterates: list[dict[str, Any]] = []
        self.stopwatch = Stopwatch()
        self._n = n
        self._cost_of = cost_of
        self._best = math.inf
        self._next_scored = 1
        self._next_kept = 1
        self._kept_spacing = _KEPT_SPACING

    def __call__(self, x: Any) -> None:
        self.count += 1
        if self.count < self._next_scored:
            return
        with self.stopwatch.paused() as times:
            self._score(self._as_point(x), times.wall)
            self._next_scored = next_after(self.count, SCORED_SPACING)

    def finish(self, cost: float, seconds: float) -> list[Iteration]:
        """The history, which ends with the answer if the scored iterates do not show it."""
        if cost < self._best or self.history[-1].iteration < self.count:
            return [*self.history, Iteration(self.count, min(cost, self._best), -math.inf, seconds)]
        return self.history

    def _as_point(self, x: Any) -> np.ndarray:
        try:
            point = np.asarray(x, dtype=float).ravel()
        except (TypeError, ValueError):
            raise InputError(f"record takes x, an array of numbers, not this {type(x).__name__}.") from None
        if point.size != self._n:
            raise InputError(f"record takes x, but got {point.size} values for {self._n} entries.")
        return point

    def _score(self, x: np.ndarray, seconds: float) -> None:
        """An iterate that is not feasible is no error: it costs infinity."""
        is_finite = bool(np.isfinite(x).all())
        if is_finite:
            with np.errstate(all="ignore"):
                self._best = min(self._best, self._cost_of(x))
        self.history.append(Iteration(self.count, self._best, -math.inf, seconds))
        if is_finite and self.count >= self._next_kept:
            self._keep(x, seconds)
            self._next_kept = next_after(self.count, self._kept_spacing)

    def _keep(self, x: np.ndarray, seconds: float) -> None:
        support = np.flatnonzero(x)
        if len(support) > _MAX_KEPT_VALUES:
            return
        place = {"iteration": self.count, "seconds": seconds}
        self.iterates.append(place | {"support": support.tolist(), "values": x[support].tolist()})
        while sum(len(iterate["support"]) for iterate in self.iterates) > _MAX_KEPT_VALUES:
            self.iterates = self.iterates[::2]
            self._kept_spacing *= 2
