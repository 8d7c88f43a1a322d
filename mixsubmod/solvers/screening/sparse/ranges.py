"""Share out a sparse problem's entries between threads, with the same outcome for any number of them."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import Any

from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.screening.sparse.graph import BLOCK

# A range has at least this many entries, and on an image this many rows.
RANGE_ENTRIES, RANGE_ROWS = 2**15, 32

Map = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


def allowed_threads() -> int:
    """The cores that this process may use, within any limit set on BLAS, such as OMP_NUM_THREADS."""
    from threadpoolctl import threadpool_info

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(pool["num_threads"] for pool in threadpool_info())])


@contextmanager
def workers(threads: int | None, clock: Clock) -> Iterator[tuple[Map, Clock]]:
    """A `map` over threads, and a clock for its tasks that stops them on the way out, as after Ctrl-C."""
    own, count, pool = clock.child(), threads or 0, None

    def share(task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        nonlocal count, pool
        if len(items) < 2 or (count := count or allowed_threads()) == 1:
            return [task(item) for item in items]
        pool = pool or ThreadPoolExecutor(count - 1)
        waiting, outcomes = iter(range(len(items))), [None] * len(items)

        def work() -> None:
            for place in waiting:
                outcomes[place] = task(items[place])

        # This thread works too, since waking a sleeping one takes as long as a short task.
        calls = [pool.submit(work) for _ in range(min(count, len(items)) - 1)]
        try:
            work()
        except KeyboardInterrupt:
            own.cancel()
            raise
        finally:
            wait(calls)  # so that none is still writing when a limit is raised
        for call in calls:
            call.result()
        return outcomes

    try:
        yield share, own
    finally:
        own.cancel()
        if pool:
            pool.shutdown()


def ranges(n: int, bandwidth: int, rows: int = 0) -> tuple[list[tuple[int, int]], int]:
    """Consecutive ranges, and how far past its range a task may write.

    Ranges two apart then never touch the same entry, so the even ones run at once, and then the odd ones.
    """
    least = max(RANGE_ENTRIES, max(rows, RANGE_ROWS) * bandwidth)
    count = max(n // least // 4 * 4, min(n // least, 3), 1)  # fours keep two threads equally busy
    length = 4 * BLOCK * -(-n // (4 * BLOCK * count))
    return [(first, min(first + length, n)) for first in range(0, n, length)], length // 4
