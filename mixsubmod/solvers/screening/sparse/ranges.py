"""Share out a sparse problem's entries between threads, with the same outcome for any number of them."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any, NamedTuple

from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.interpreter import interpreting
from mixsubmod.solvers.screening.sparse.graph import BLOCK
from mixsubmod.solvers.settings import settings

# A task may write this part of a range's length past either end of its own, and read as far again.
_REACHES_IN_A_RANGE = 4
# The even ranges run together, and then the odd ones. So a multiple of this keeps two threads equally busy.
_RANGES_IN_A_ROUND = 4

Map = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


class Workers(NamedTuple):
    share: Map  # a `map` over threads
    clock: Clock  # for its tasks, which it stops on the way out, as after Ctrl-C


class Range(NamedTuple):
    """A task's own entries, and those that it may write to. Ranges two apart never touch the same entry."""

    first: int
    last: int  # one past the last
    reach: int
    n: int

    @property
    def own(self) -> slice:
        return slice(self.first, self.last)

    def widened(self, reach: int | None = None) -> tuple[int, int]:
        reach = self.reach if reach is None else reach
        return max(self.first - reach, 0), min(self.last + reach, self.n)


def ranges(n: int, bandwidth: int, rows: int = 0) -> list[Range]:
    """Consecutive ranges. On an image, each has at least this many rows."""
    limits = settings().screening
    least_length = max(limits.range_entries, max(rows, limits.range_rows) * bandwidth)
    count = max(n // least_length, 1)
    if count > _RANGES_IN_A_ROUND:
        count -= count % _RANGES_IN_A_ROUND
    unit = _REACHES_IN_A_RANGE * BLOCK
    length = unit * -(-n // (unit * count))
    return [
        Range(first, min(first + length, n), length // _REACHES_IN_A_RANGE, n)
        for first in range(0, n, length)
    ]


def allowed_threads() -> int:
    """The cores that this process may use, within any limit set on BLAS, such as OMP_NUM_THREADS."""
    from threadpoolctl import threadpool_info

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(pool["num_threads"] for pool in threadpool_info())])


@contextmanager
def workers(threads: int | None, clock: Clock) -> Iterator[Workers]:
    pool = _Pool(threads, clock.child())
    try:
        yield Workers(pool.share, pool.clock)
    finally:
        pool.close()


class _Pool:
    """Threads that are counted and started only when two tasks first wait."""

    def __init__(self, threads: int | None, clock: Clock) -> None:
        self.clock = clock
        self._threads = threads
        self._executor: ThreadPoolExecutor | None = None

    def share(self, task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if len(items) > 1 and not self._threads:
            self._threads = allowed_threads()
        threads = self._threads or 1
        if len(items) < 2 or threads == 1:
            return [task(item) for item in items]
        self._executor = self._executor or ThreadPoolExecutor(threads - 1)
        waiting = iter(range(len(items)))
        outcomes = [None] * len(items)

        def work() -> None:
            for place in waiting:
                outcomes[place] = task(items[place])

        # This thread works too, since waking a sleeping one takes as long as a short task.
        calls = [self._executor.submit(work) for _ in range(min(threads, len(items)) - 1)]
        try:
            with interpreting(None):  # undoing a call would also undo what the other threads wrote
                work()
        except KeyboardInterrupt:
            self.clock.cancel()
            raise
        finally:
            wait(calls)  # so that none is still writing when a limit is raised
        for call in calls:
            call.result()
        return outcomes

    def close(self) -> None:
        self.clock.cancel()
        if self._executor:
            self._executor.shutdown()
