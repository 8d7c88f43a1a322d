"""Raise Ctrl-C only where compiled code can take it."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

# A kernel runs Python code of these modules to hand back an array or a record. numba does not expect
# that code to raise, and the process may crash if it does.
_CALLED_BY_KERNELS = ("numba.core.serialize", "namedtuple_")


class _Handler:
    def __init__(self) -> None:
        self.holds = 0
        self.is_pending = False

    def __call__(self, _: int, frame: FrameType | None) -> None:
        if self.holds:
            self.is_pending = True
        elif _is_called_by_kernel(frame):
            sys.setprofile(_raise_outside_kernels)
        else:
            raise KeyboardInterrupt

    def raise_if_pending(self) -> None:
        if self.is_pending:
            self.is_pending = self.holds > 0  # the holds further out raise it again, in case it is swallowed
            raise KeyboardInterrupt


_handler = _Handler()


def _is_called_by_kernel(frame: FrameType | None) -> bool:
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_CALLED_BY_KERNELS):
            return True
        frame = frame.f_back
    return False


def _raise_outside_kernels(frame: FrameType, *_: object) -> None:
    """A profile function, which Python calls at every call and return until it raises."""
    if not _is_called_by_kernel(frame):
        raise KeyboardInterrupt


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def safe_interrupts() -> Iterator[None]:
    """Within the block, Ctrl-C waits until a kernel has returned. A handler of the program's own stays."""
    if not _is_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, _handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def held_interrupts() -> Iterator[None]:
    """Ctrl-C waits until this block, or one nested in it, begins or ends.

    It is for compiling, where LLVM's callbacks would swallow a KeyboardInterrupt or be left half done.
    """
    if not _is_main_thread():
        yield
        return
    with safe_interrupts():
        _handler.holds += 1
        try:
            _handler.raise_if_pending()
            yield
        finally:
            _handler.holds -= 1
            _handler.raise_if_pending()
