"""Let the running solve's deadline, and Ctrl-C, reach the tests of structure that a loss makes on demand."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Thread
from typing import TypeVar

Outcome = TypeVar("Outcome")

_POLLING_SECONDS = 0.05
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

    At the deadline the call is abandoned. It ends in the background, so it must change nothing.
    """
    future: Future[Outcome] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # it is raised again in the calling thread
            future.set_exception(error)

    Thread(target=run, daemon=True).start()
    while not wait([future], timeout=_POLLING_SECONDS).done:
        keep_time()
    return future.result()
