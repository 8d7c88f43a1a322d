"""Watch over compiling: keep its time out of time limits, and keep Ctrl-C from being lost in it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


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


class _Interrupts:
    """Ctrl-C waits until a function's compilation begins or ends, which is never far off.

    In between, LLVM's callbacks would swallow a KeyboardInterrupt, or be left half done by it.
    """

    def __init__(self) -> None:
        self._is_pending = False

    @contextmanager
    def kept(self) -> Iterator[None]:
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        is_outermost = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if is_outermost:
            signal.signal(signal.SIGINT, self._on_interrupt)
        try:
            self._raise_if_pending()
            yield
        finally:
            if is_outermost:
                signal.signal(signal.SIGINT, signal.default_int_handler)
            self._raise_if_pending(clear=is_outermost)

    def _on_interrupt(self, *_: object) -> None:
        self._is_pending = True

    def _raise_if_pending(self, clear: bool = False) -> None:
        if self._is_pending:
            self._is_pending = not clear
            raise KeyboardInterrupt


_stopwatch = _Stopwatch()
_interrupts = _Interrupts()


def compile_seconds() -> float:
    """How long this process has spent on compiling and loading kernels."""
    return _stopwatch.seconds


@contextmanager
def compiling() -> Iterator[None]:
    with _stopwatch.running(), _interrupts.kept():
        yield
