"""The time since a solve began, with its deadline."""

from concurrent.futures import ThreadPoolExecutor, wait
from copy import copy
from time import perf_counter
from typing import Any

import numpy as np

from mixsubmod.model.result import Status
from mixsubmod.runtime.compile_watch import compile_seconds
from mixsubmod.runtime.compiled import Kernel
from mixsubmod.runtime.interpreter import NOT_INTERPRETED

# A kernel of fewer operations ends within a fraction of a second, and needs no watch.
_QUICK_WORK = 3e8
_POLLING_SECONDS = 0.05
_GRACE_SECONDS = 0.5


class LimitReached(Exception):
    """Unwinds a solve. The monitor already holds the best point and bound."""

    def __init__(self, status: Status) -> None:
        self.status = status


class Clock:
    """Compiling does not count against the limit. Work that needs another limit gets a clock of its own."""

    def __init__(self, time_limit: float | None = None) -> None:
        self._start = perf_counter()
        self._compiled_before = compile_seconds()
        self._limit = np.inf if time_limit is None else time_limit
        self._cancelled = [[False]]  # the flags of this clock's ancestors, and then its own

    @property
    def seconds(self) -> float:
        return perf_counter() - self._start

    @property
    def working_seconds(self) -> float:
        return max(self.seconds - (compile_seconds() - self._compiled_before), 0.0)

    @property
    def remaining(self) -> float:
        return 0.0 if [True] in self._cancelled else max(self._limit - self.working_seconds, 0.0)

    def check(self) -> None:
        if not self.remaining:
            raise LimitReached(Status.TIME_LIMIT)

    def child(self) -> "Clock":
        """The same deadline, on a clock that can be cancelled without this one."""
        child = copy(self)
        child._cancelled = [*self._cancelled, [False]]
        return child

    def cancel(self) -> None:
        """Stop all work on this clock and its children, in any thread, at its next check."""
        self._cancelled[-1][0] = True

    def with_grace(self) -> "Clock":
        """A clock that has at least half a second left, to turn what is known into a point."""
        extended = copy(self)
        extended._limit = max(self._limit, self.working_seconds + _GRACE_SECONDS)
        return extended

    def run(self, kernel: Kernel, *arguments: Any, work: float) -> Any:
        """Call a kernel of up to `work` operations, whose last argument is a flag that tells it to stop.

        Python cannot interrupt compiled code, so a long call goes to a thread while this one keeps watch.
        """
        stop = np.zeros(1, dtype=np.uint8)
        if work < _QUICK_WORK:
            return kernel(*arguments, stop)
        outcome = kernel.interpret(*arguments, stop)
        if outcome is not NOT_INTERPRETED:
            return outcome
        kernel.compile_for(*arguments, stop)  # Ctrl-C can stop a compilation only in the main thread
        with ThreadPoolExecutor(1) as pool:
            call = pool.submit(lambda: kernel(*arguments, stop))
            try:
                while not wait([call], timeout=_POLLING_SECONDS).done:
                    self.check()
            finally:
                stop[0] = 1
            return call.result()
