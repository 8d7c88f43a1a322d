"""Undo what the back ends' native code does to the whole process."""

import ctypes
import os
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_STDOUT, _STDERR = 1, 2
_redirecting = threading.Lock()


@contextmanager
def ctrl_c_restored() -> Iterator[None]:
    """COPT leaves the system's handler in place of Python's, so the next Ctrl-C would kill Python."""
    handler = signal.getsignal(signal.SIGINT)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, handler)


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """For notices about a licence, which would spoil `--json`."""
    with _redirected(_STDOUT, _STDERR):
        yield


@contextmanager
def stderr_without(note: bytes) -> Iterator[None]:
    """Hold back standard error, and then pass on all lines but those that start with `note`."""
    with tempfile.TemporaryFile() as held:
        try:
            with _redirected(_STDERR, held.fileno()):
                yield
        finally:
            held.seek(0)
            with suppress(OSError):
                os.write(_STDERR, b"".join(line for line in held if not line.startswith(note)))


@contextmanager
def _redirected(stream: int, target: int) -> Iterator[None]:
    with ExitStack() as undo:
        if _redirecting.acquire(blocking=False):  # two threads would restore the streams in the wrong order
            undo.callback(_redirecting.release)
            with suppress(OSError):  # a program without a console has neither stream
                _flush()
                saved = os.dup(stream)
                undo.callback(os.close, saved)
                os.dup2(target, stream)
                undo.callback(os.dup2, saved, stream)
                undo.callback(_flush)
        yield


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    if sys.platform != "win32":
        ctypes.CDLL(None).fflush(None)
