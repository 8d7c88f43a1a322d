"""Let the running solve's deadline, and Ctrl-C, reach the tests of structure that a loss makes on demand."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Outcome = TypeVar("Outcome")

_POLLING_SECONDS = 0.05
_THREAD_NAME = "mixsubmod: interruptible call"
_check: ContextVar[Callable[[], None] | None] = ContextVar("deadline", default=None)


@contextmanager
def keeping_to(check: Callable[[], None]) -> Iterator[None]:
    """Within the block, `keep_time` calls `check`, which raises at the deadline."""
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def keep_time() -> None:
    if check := _check.get():
        check()


def interruptibly(work: Callable[[], Outcome]) -> Outcome:
    """Run a library call that cannot be stopped, such as a factorisation, while this thread keeps time.

    At the deadline the call is abandoned. It ends in the background, so it must change nothing. Python waits
    for it before it exits, since tearing down a thread inside SuperLU would free memory that is in use.
    """
    future: Future[Outcome] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # it is raised again in the calling thread
            future.set_exception(error)

    threading.Thread(target=run, name=_THREAD_NAME).start()
    while not wait([future], timeout=_POLLING_SECONDS).done:
        keep_time()
    return future.result()


def is_abandoned_call_running() -> bool:
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
