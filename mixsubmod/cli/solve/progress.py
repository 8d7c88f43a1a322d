"""Signs of life on standard error while a solve runs."""

import logging
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import click

from mixsubmod.model.result import Iteration

QUIET_SECONDS = 3.0


@contextmanager
def listening(logger: str, handler: logging.Handler) -> Iterator[None]:
    """Within the block, the handler gets that logger's notes too, and not only its warnings."""
    log = logging.getLogger(logger)
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


class _Announcer(logging.Handler):
    announced = False

    def emit(self, record: logging.LogRecord) -> None:
        if not self.announced:
            click.echo("Compiling the solver for this machine; later runs skip this.", err=True)
        self.announced = True


def compile_notice() -> AbstractContextManager[None]:
    """Say once that kernels are being compiled. Loading them from the cache is no news."""
    return listening("mixsubmod.compiling", _Announcer())


class _Notes(logging.Handler):
    """Keeps what screening last logged: how many entries are still open."""

    latest = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.latest = f", {record.getMessage()}"


@contextmanager
def progress_line(task: str) -> Iterator[Callable[[Iteration], None]]:
    """Yield the solver's callback. A thread prints, so that time shows even under a silent solver."""
    latest: list[Iteration] = []
    notes = _Notes()
    done = threading.Event()
    started = time.monotonic()
    on_terminal = sys.stderr.isatty()

    def note(iteration: Iteration) -> None:
        latest[:] = [iteration]

    def show() -> None:
        pause, width = QUIET_SECONDS, 0
        while not done.wait(pause):
            line = f"{task}: {time.monotonic() - started:.0f} s" + "".join(map(_standing, latest))
            line += notes.latest
            click.echo(f"\r{line:<{width}}" if on_terminal else line, nl=not on_terminal, err=True)
            pause, width = 0.5 if on_terminal else 10.0, max(width, len(line))
        if on_terminal and width:
            click.echo(f"\r{'':<{width}}\r", nl=False, err=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        with listening("mixsubmod.screening", notes):
            yield note
    finally:
        done.set()
        thread.join()


def _standing(iteration: Iteration) -> str:
    gap = max(iteration.cost - iteration.lower_bound, 0.0)
    return f", best cost {iteration.cost:.8g}" + (f", gap {gap:.3g}" if math.isfinite(gap) else "")
