"""The stopping rule that all methods share, and the record of their progress."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from operator import attrgetter
from types import MappingProxyType
from typing import Any

import numpy as np

from mixsubmod.model.result import Iteration, Status
from mixsubmod.runtime.clock import Clock, LimitReached

# No tolerance is tighter than this share of the scale: floating point cannot prove more.
_FINEST_RTOL = 1e-12
# A gap within this many roundings of the best value is as small as a method can see.
_ROUNDINGS_IN_TOLERANCE = 4.0
# Methods stop at this share of the tolerance, which leaves room for the final, independent evaluation.
_CLOSING_SHARE = 0.9
# At this length, every other record of the history is dropped.
_MAX_HISTORY = 20_000


def _read_only(name: str, meaning: str) -> Any:
    return property(attrgetter(f"_{name}"), doc=meaning)


class Monitor:
    """The best point and the best bound of one minimisation. Only its own methods change them.

    Values are net costs (`Problem.net_cost`). A method reports points by `offer` and bounds by
    `raise_bound`, declares its rounding by `allow_for`, and ends each iteration by `tick`.
    """

    clock: Clock = _read_only("clock", "The deadline.")
    atol: float = _read_only("atol", "The absolute part of the tolerance.")
    rtol: float = _read_only("rtol", "The part of the tolerance that multiplies `scale`.")
    max_iterations: int | None = _read_only("max_iterations", "The most iterations, if there is a limit.")
    point: Any = _read_only("point", "The best point, or None before the first offer.")
    value: float = _read_only("value", "The best point's value.")
    rounding: float = _read_only("rounding", "The most that the method's rounding moved that value.")
    bound: float = _read_only("bound", "The greatest lower bound, before `error` comes off it.")
    error: float = _read_only("error", "What `allow_for` declared: it still has to come off `bound`.")
    least_loss: float = _read_only("least_loss", "The least loss seen at any point within the bounds.")
    iterations: int = _read_only("iterations", "The iterations so far.")
    oracle_calls: int = _read_only("oracle_calls", "The oracle calls so far, with those of its children.")

    def __init__(
        self,
        clock: Clock | None = None,
        *,
        atol: float = 0.0,
        rtol: float = 1e-8,
        max_iterations: int | None = None,
        on_iteration: Callable[[Iteration], None] | None = None,
    ) -> None:
        self._clock = clock or Clock()
        self._atol = atol
        self._rtol = rtol
        self._max_iterations = max_iterations
        self._on_iteration = on_iteration

        self._point: Any = None
        self._value = np.inf
        self._rounding = 0.0
        self._bound = -np.inf
        self._error = 0.0
        self._least_loss = np.inf
        self._charge_paid_outside = 0.0

        self._iterations = 0
        self._oracle_calls = 0
        self._history: list[Iteration] = []
        self._history_stride = 1
        self._methods: list[str] = []
        self._details: dict[str, Any] = {}
        self._parent: Monitor | None = None
        self._report: Callable[[Monitor], None] | None = None

    # Points and bounds

    def offer(self, value: float, point: Any, rounding: float = 0.0) -> None:
        """Keep the point if it is surely better than the best so far."""
        if value + rounding < self._value + self._rounding:
            self._keep(value, point, rounding)

    def raise_bound(self, bound: float) -> None:
        if bound > self._bound:
            self._bound = bound

    def see_loss(self, loss: float) -> None:
        """Note the loss at any point within the bounds."""
        if loss < self._least_loss:
            self._least_loss = loss

    def allow_for(self, error: float) -> None:
        """Declare rounding that the method does not take off its own bounds."""
        if error > self._error:
            self._error = error

    def restate(self, value: float, point: Any, rounding: float, bound: float) -> None:
        """Replace the point and the bound by what an independent check found, better or worse."""
        self._keep(value, point, rounding)
        self._bound = bound
        self._error = 0.0

    @contextmanager
    def provisional_offers(self) -> Iterator[None]:
        """Offers within the block are forgotten after it. They show progress before the point is known."""
        value, point = self._value, self._point
        rounding = self._rounding
        try:
            yield
        finally:
            self._keep(value, point, rounding)

    def _keep(self, value: float, point: Any, rounding: float) -> None:
        self._value = value
        self._point = point
        self._rounding = rounding

    # The stopping rule

    @property
    def proven_bound(self) -> float:
        return self._bound - self._error

    @property
    def scale(self) -> float:
        """The best cost less the least loss seen: what the choice of support is about."""
        scale = self._value + self._charge_paid_outside - self._least_loss
        return scale if 0 < scale < np.inf else 0.0

    def tolerance_at(self, scale: Any) -> Any:
        """The gap that the caller accepts."""
        return self._atol + max(self._rtol, _FINEST_RTOL) * scale

    @property
    def tolerance(self) -> float:
        """The gap that the caller accepts, and the gap that rounding leaves."""
        return self.tolerance_at(self.scale) + _ROUNDINGS_IN_TOLERANCE * self._rounding + self._error

    @property
    def closed(self) -> bool:
        """Whether the gap is within the tolerance."""
        return self._value - self._bound <= _CLOSING_SHARE * self.tolerance

    @property
    def iterations_left(self) -> int | None:
        return None if self._max_iterations is None else self._max_iterations - self._iterations

    def limit_iterations_by_default(self, most: int) -> None:
        """For a method that may never close its gap. A limit that the caller gave stays."""
        if self._max_iterations is None:
            self._max_iterations = most

    def record(self, iterations: int = 1) -> None:
        """Count iterations, and note where they leave the value and the bound."""
        self._iterations += iterations
        record = Iteration(self._iterations, self._value, self.proven_bound, self._clock.seconds)
        if self._iterations % self._history_stride == 0:
            self._history.append(record)
        if len(self._history) >= _MAX_HISTORY:
            self._history = self._history[1::2]
            self._history_stride *= 2
        if self._on_iteration:
            self._on_iteration(record)
        if self._report and self._parent:
            self._report(self)
            self._parent.record(iterations)

    def check_limits(self) -> None:
        if self._max_iterations is not None and self._iterations >= self._max_iterations:
            raise LimitReached(Status.ITERATION_LIMIT)
        self._clock.check()

    def tick(self) -> None:
        """End an iteration: record it, and unwind if the gap is open at a limit."""
        self.record()
        if not self.closed:
            self.check_limits()

    # What the result reports

    @property
    def history(self) -> tuple[Iteration, ...]:
        return tuple(self._history)

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods that did some of the work, in the order in which they began."""
        return tuple(self._methods)

    @property
    def details(self) -> Mapping[str, Any]:
        return MappingProxyType(self._details)

    def credit(self, method: str) -> None:
        """Name a method in the result, or several with commas between them."""
        for name in method.split(", "):
            if name not in self._methods:
                self._methods.append(name)

    def uncredit(self, method: str) -> None:
        """Take back the name of a method that turned out to do nothing."""
        self._methods[:] = [name for name in self._methods if name not in method.split(", ")]

    def note(self, **details: Any) -> None:
        """Set keys of the result's `details`."""
        self._details.update(details)

    def count_oracle_calls(self, calls: int) -> None:
        self._oracle_calls += calls
        if self._parent:
            self._parent.count_oracle_calls(calls)

    # Other minimisations

    def child(
        self,
        share: float = 0.5,
        *,
        report: Callable[["Monitor"], None] | None = None,
        max_iterations: int | None = None,
        atol: float | None = None,
        clock: Clock | None = None,
        charge_paid: float = 0.0,
        is_apart: bool = False,
    ) -> "Monitor":
        """A monitor for another minimisation. To solve a smaller form of this one, use `reductions`.

        Args:
            share: Its share of the tolerance.
            report: Updates this monitor from the child after each of its iterations. With it, those count
                here too, and against this monitor's limit.
            max_iterations: Its own limit, where there is no `report`.
            atol: Its absolute tolerance, in place of a share of this one's.
            clock: Its clock, in place of this one's.
            charge_paid: A charge that its values lack, and that still belongs to their scale.
            is_apart: Whether it solves another problem, whose methods and details the result omits.
        """
        child = Monitor(
            clock or self._clock,
            atol=share * self._atol if atol is None else atol,
            rtol=share * self._rtol,
            max_iterations=self.iterations_left if report else max_iterations,
        )
        child._parent = self
        child._report = report
        if report:
            child._charge_paid_outside = self._charge_paid_outside + charge_paid
        if not is_apart:
            child._methods = self._methods
            child._details = self._details
        return child
