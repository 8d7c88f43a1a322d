"""Time the compiling of kernels, so that time limits can leave it out."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from mixsubmod.runtime.interrupts import held_interrupts


class _Stopwatch:
    """Runs while any thread compiles a kernel or loads one. Compilations nest, as kernels call kernels."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._depth = 0
        # The seconds up to the last stop, and the time of the last start if it is running. One value, so
        # that another thread can read both without the lock.
        self._reading: tuple[float, float | None] = (0.0, None)

    @property
    def seconds(self) -> float:
        before, started = self._reading
        return before if started is None else before + perf_counter() - started

    @contextmanager
    def running(self) -> Iterator[None]:
        self._change_depth(1)
        try:
            yield
        finally:
            self._change_depth(-1)

    def _change_depth(self, change: int) -> None:
        with self._lock:
            self._depth += change
            self._reading = (self.seconds, perf_counter() if self._depth else None)


_stopwatch = _Stopwatch()


def compile_seconds() -> float:
    """How long this process has spent on compiling and loading kernels, or on interpreting them instead."""
    return _stopwatch.seconds


off_the_clock = _stopwatch.running


@contextmanager
def compiling() -> Iterator[None]:
    with off_the_clock(), held_interrupts():
        yield
