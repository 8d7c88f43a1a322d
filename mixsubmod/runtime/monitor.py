"""The stopping rule that all methods share, and the record of their progress."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from time import perf_counter
from typing import Any

import numpy as np

from mixsubmod.model.result import Iteration, Status

# No tolerance is tighter than this share of the scale: floating point cannot prove more.
FINEST_TOLERANCE = 1e-12
_QUICK_WORK = 3e8
_MAX_HISTORY = 20_000


class LimitReached(Exception):
    """Unwinds a solve. The monitor already holds the best point and bound."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Clock:
    """The time since a solve began, and its deadline."""

    def __init__(self, time_limit: float | None = None) -> None:
        self._start = perf_counter()
        self.limit = np.inf if time_limit is None else time_limit

    @property
    def seconds(self) -> float:
        return perf_counter() - self._start

    def check(self) -> None:
        if self.seconds >= self.limit:
            raise LimitReached(Status.TIME_LIMIT)

    def run(self, kernel: Callable[..., Any], *arguments: Any, work: float) -> Any:
        """Call a kernel of up to `work` operations, whose last argument is a flag that tells it to stop.

        Python cannot interrupt compiled code, so a long call goes to a thread while this one keeps watch.
        """
        stop = np.zeros(1, dtype=np.uint8)
        if work < _QUICK_WORK:
            return kernel(*arguments, stop)
        with ThreadPoolExecutor(1) as pool:
            call = pool.submit(kernel, *arguments, stop)
            try:
                while not wait([call], timeout=0.05).done:
                    self.check()
            finally:
                stop[0] = 1
            return call.result()


class Monitor:
    """The best value, point and bound of one minimisation. Values count from the cost at x = 0.

    `scale` is f(0) less the best f seen; the tolerance on the gap is atol + rtol · scale.
    """

    def __init__(
        self,
        clock: Clock | None = None,
        *,
        atol: float = 0.0,
        rtol: float = 1e-8,
        max_iterations: int | None = None,
        on_iteration: Callable[[Iteration], None] | None = None,
    ) -> None:
        self.clock = clock or Clock()
        self.atol, self.rtol, self.max_iterations = atol, rtol, max_iterations
        self.on_iteration = on_iteration
        self.value, self.bound, self.scale = np.inf, -np.inf, 0.0
        self.point: Any = None
        self.iterations = self.oracle_calls = 0
        self.history: list[Iteration] = []
        self.method = ""
        self.details: dict[str, Any] = {}
        self._stride = 1

    def child(self, share: float = 0.5, on_iteration: Callable[[Iteration], None] | None = None) -> "Monitor":
        """A monitor for a subproblem: the same clock and scale, and a share of the tolerance."""
        child = Monitor(self.clock, atol=share * self.atol, rtol=share * self.rtol, on_iteration=on_iteration)
        child.scale = self.scale
        return child

    def offer(self, value: float, point: Any) -> None:
        if value < self.value:
            self.value, self.point = value, point

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound

    def see_loss(self, loss: float) -> None:
        """Note a value of f - f(0) at a feasible point."""
        if -loss > self.scale:
            self.scale = -loss

    @property
    def tolerance(self) -> float:
        return self.atol + max(self.rtol, FINEST_TOLERANCE) * self.scale

    @property
    def closed(self) -> bool:
        # The margin leaves room for rounding between here and the final, independent evaluation.
        return self.value - self.bound <= 0.9 * self.tolerance

    def record(self) -> None:
        """Count an iteration, and note where it leaves the value and the bound."""
        self.iterations += 1
        record = Iteration(self.iterations, self.value, self.bound, self.clock.seconds)
        if self.iterations % self._stride == 0:
            self.history.append(record)
            if len(self.history) >= _MAX_HISTORY:
                self.history, self._stride = self.history[1::2], 2 * self._stride
        if self.on_iteration:
            self.on_iteration(record)

    def tick(self) -> None:
        """End an iteration: record it, and unwind if the gap is open at a limit."""
        self.record()
        if not self.closed:
            if self.max_iterations is not None and self.iterations >= self.max_iterations:
                raise LimitReached(Status.ITERATION_LIMIT)
            self.clock.check()
