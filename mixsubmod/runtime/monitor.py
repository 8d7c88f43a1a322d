"""The stopping rule that all methods share, and the record of their progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from mixsubmod.model.result import Iteration, Status
from mixsubmod.runtime.clock import Clock, LimitReached

# No tolerance is tighter than this share of the scale: floating point cannot prove more.
_FINEST_RTOL = 1e-12
_MAX_HISTORY = 20_000


class Monitor:
    """The best value, point and bound of one minimisation. Values are net costs (`Problem.net_cost`).

    `rounding` bounds the error in the best point's value. `error` bounds that in every value and bound
    that the method works with, where it does not allow for that itself.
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
        self.value, self.bound, self.least_loss = np.inf, -np.inf, np.inf
        self.rounding = self.error = 0.0
        self.point: Any = None
        self.iterations = self.oracle_calls = 0
        self.history: list[Iteration] = []
        self.method = ""
        self.details: dict[str, Any] = {}
        self._stride, self._paid = 1, 0.0

    def offer(self, value: float, point: Any, rounding: float = 0.0) -> None:
        if value + rounding < self.value + self.rounding:
            self.value, self.point, self.rounding = value, point, rounding

    def raise_bound(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound

    def see_loss(self, loss: float) -> None:
        """Note the loss at any point within the bounds."""
        if loss < self.least_loss:
            self.least_loss = loss

    def allow_for(self, error: float) -> None:
        if error > self.error:
            self.error = error

    @property
    def proven_bound(self) -> float:
        return self.bound - self.error

    @property
    def scale(self) -> float:
        """The best cost less the least loss seen: what the choice of support is about."""
        scale = self.value + self._paid - self.least_loss
        return scale if 0 < scale < np.inf else 0.0

    def tolerance_at(self, scale: Any) -> Any:
        """The gap that the caller accepts."""
        return self.atol + max(self.rtol, _FINEST_RTOL) * scale

    @property
    def tolerance(self) -> float:
        """The gap that the caller accepts, and the gap that rounding leaves."""
        return self.tolerance_at(self.scale) + 4.0 * self.rounding + self.error

    @property
    def closed(self) -> bool:
        # The margin leaves room for rounding between here and the final, independent evaluation.
        return self.value - self.bound <= 0.9 * self.tolerance

    def record(self) -> None:
        """Count an iteration, and note where it leaves the value and the bound."""
        self.iterations += 1
        record = Iteration(self.iterations, self.value, self.proven_bound, self.clock.seconds)
        if self.iterations % self._stride == 0:
            self.history.append(record)
            if len(self.history) >= _MAX_HISTORY:
                self.history, self._stride = self.history[1::2], 2 * self._stride
        if self.on_iteration:
            self.on_iteration(record)

    def check_limits(self) -> None:
        if self.max_iterations is not None and self.iterations >= self.max_iterations:
            raise LimitReached(Status.ITERATION_LIMIT)
        self.clock.check()

    def tick(self) -> None:
        """End an iteration: record it, and unwind if the gap is open at a limit."""
        self.record()
        if not self.closed:
            self.check_limits()

    def child(self, share: float = 0.5, report: Callable[["Monitor"], None] | None = None) -> "Monitor":
        """A monitor for another minimisation, with the same clock and a share of the tolerance.

        With `report`, its iterations count here too, and `report(child)` updates this monitor after each.
        """
        child = Monitor(self.clock, atol=share * self.atol, rtol=share * self.rtol)
        if report:

            def on_iteration(_: Iteration) -> None:
                report(child)
                self.record()

            child.on_iteration, child.details, child.method = on_iteration, self.details, self.method
            child.max_iterations = self.max_iterations and self.max_iterations - self.iterations
        return child

    @contextmanager
    def delegate(
        self, expand: Callable[[Any], Any], loss: float = 0.0, charge: float = 0.0, proves: bool = True
    ) -> Iterator["Monitor"]:
        """A monitor for an equivalent problem, whose costs lack this loss and this charge.

        `expand` turns its points into this monitor's. Unless it `proves`, its bounds are ignored.
        """
        known = self.value, self.point, self.rounding

        def report(inner: Monitor) -> None:
            self.see_loss(loss + inner.least_loss + inner.error)
            self.offer(loss + charge + inner.value, self.point, inner.rounding + inner.error)
            if proves:
                self.raise_bound(loss + charge + inner.proven_bound)

        inner = self.child(1.0, report)
        inner.least_loss, inner._paid = self.least_loss - loss, self._paid + charge
        try:
            yield inner
        finally:
            report(inner)
            self.method, self.oracle_calls = inner.method, self.oracle_calls + inner.oracle_calls
            self.value, self.point, self.rounding = known
            if inner.point is not None:
                self.offer(loss + charge + inner.value, expand(inner.point), inner.rounding + inner.error)
