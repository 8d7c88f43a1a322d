"""Solve the parts of a reduction, and carry their points, bounds, counts and method names up."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from mixsubmod.model.result import Status
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.reductions.reduction import Part, Reduction
from mixsubmod.solvers.settings import settings

# Applies a task to each item, perhaps on several threads.
Map = Callable[[Callable[[Any], Any], Sequence[Any]], Any]

# Several parts together get this share of the tolerance. The rest is for the rounding in their sum.
_SHARE_FOR_PARTS = 0.5
_ROUNDINGS_IN_A_SUM = 4


def solve_reduced(
    reduction: Reduction[Part],
    monitor: Monitor,
    solve: Callable[[Part, Monitor], Any],
    *,
    share: Map | None = None,
    clock: Clock | None = None,
    atol: float | None = None,
) -> Any:
    """Run `solve` on each part. Whether it ends or meets a limit, the monitor then holds all that it found.

    Several parts are solved through `share`, with its `clock`, and split the absolute tolerance `atol`, if
    those are given. They count as running side by side: the whole takes as many iterations as its longest
    part. Returns what `solve` does, if there is a single part.
    """
    if len(reduction.parts) == 1 and reduction.floors is None:
        with reduced_monitor(reduction, monitor) as inner:
            return solve(reduction.parts[0], inner)
    atol = _SHARE_FOR_PARTS * monitor.atol if atol is None else atol
    return _SeveralParts(reduction, monitor, solve, clock or monitor.clock, atol).run(share)


@contextmanager
def reduced_monitor(reduction: Reduction[Any], monitor: Monitor) -> Iterator[Monitor]:
    """The monitor for a reduction's one part. The whole's follows it, iteration by iteration."""

    def report(inner: Monitor) -> None:
        error = inner.error + reduction.error
        monitor.see_loss(reduction.loss + inner.least_loss + error)
        monitor.offer(reduction.offset + inner.value, monitor.point, inner.rounding + error)
        if reduction.proves:
            monitor.raise_bound(reduction.offset + inner.bound - error)

    inner = monitor.child(1.0, report=report, charge_paid=reduction.charge)
    inner.see_loss(monitor.least_loss - reduction.loss)
    if reduction.score is None and reduction.proves:  # a relaxation may lie below the whole's bound
        inner.raise_bound(monitor.proven_bound - reduction.offset - reduction.error)
    try:
        # The way back may be slow, so it is taken once, at the end. Until then only the value goes up.
        with monitor.provisional_offers():
            try:
                yield inner
            finally:
                report(inner)
    finally:
        if inner.point is not None:
            x = reduction.restore(inner.point)
            value = reduction.score(x)[0] if reduction.score else reduction.offset + inner.value
            monitor.offer(value, x, inner.rounding + inner.error + reduction.error)


class _SeveralParts:
    """A short round for every part, and then one without a limit for those that need it."""

    def __init__(
        self,
        reduction: Reduction[Any],
        monitor: Monitor,
        solve: Callable[[Any, Monitor], Any],
        clock: Clock,
        atol: float,
    ) -> None:
        self._reduction = reduction
        self._monitor = monitor
        self._solve = solve
        self._clock = clock
        count = len(reduction.parts)
        self._atol = atol / max(count, 1)
        self._monitors: list[Monitor | None] = [None] * count
        self._limits: list[Status | None] = [None] * count
        self._most_iterations: int | None = None

    def run(self, share: Map | None) -> None:
        monitor = self._monitor
        due = list(range(len(self._monitors)))
        first = settings().reductions.first_iterations
        left = monitor.iterations_left
        # With no limit at all, nothing is gained by visiting a part twice.
        is_hurried = self._clock.remaining < np.inf and len(due) > 1 and (left is None or left > first)
        for self._most_iterations in [first, left] if is_hurried else [left]:
            try:
                list((share or map)(self._solve_part, due))
            finally:
                self._report()
            due = [place for place in due if self._limits[place]]
            if not due or monitor.closed or Status.TIME_LIMIT in self._limits:
                break
        longest = max((inner.iterations for inner in self._monitors if inner), default=0)
        monitor.record(max(longest, 1))
        if due and not monitor.closed:
            raise LimitReached(
                Status.TIME_LIMIT if Status.TIME_LIMIT in self._limits else Status.ITERATION_LIMIT
            )

    def _solve_part(self, place: int) -> None:
        if not self._clock.remaining:
            self._limits[place] = Status.TIME_LIMIT
            return
        inner = self._monitor.child(
            _SHARE_FOR_PARTS, atol=self._atol, clock=self._clock, max_iterations=self._most_iterations
        )
        if self._reduction.floors is not None:
            inner.raise_bound(self._reduction.floors[place])
        if earlier := self._monitors[place]:
            inner.offer(earlier.value, earlier.point, earlier.rounding + earlier.error)
            inner.raise_bound(earlier.proven_bound)
            inner.see_loss(earlier.least_loss + earlier.error)
        self._monitors[place] = inner
        self._limits[place] = None
        try:
            self._solve(self._reduction.parts[place], inner)
        except LimitReached as limit:
            self._limits[place] = limit.status

    def _report(self) -> None:
        reduction, monitor = self._reduction, self._monitor
        assert reduction.score is not None
        solved = [inner for inner in self._monitors if inner]
        x = reduction.restore(*(inner and inner.point for inner in self._monitors))
        value, rounding = reduction.score(x)
        monitor.offer(value, x, max(rounding, sum(inner.rounding for inner in solved)))

        bounds = np.array([inner.proven_bound if inner else -np.inf for inner in self._monitors])
        if reduction.floors is not None:
            bounds = np.maximum(bounds, reduction.floors)
        if reduction.proves:
            monitor.raise_bound(_sum_rounded_down(reduction.offset, bounds) - reduction.error)
        if len(solved) == len(self._monitors):
            losses = np.array([inner.least_loss + inner.error for inner in solved])
            monitor.see_loss(reduction.error - _sum_rounded_down(-reduction.loss, -losses))


def _sum_rounded_down(first: float, others: np.ndarray) -> float:
    size = abs(first) + np.abs(others).sum()
    return float(first + others.sum() - _ROUNDINGS_IN_A_SUM * EPS * size)
