"""Time work against a yardstick in the same run, since a machine's speed drifts."""

import gc
import tracemalloc
from dataclasses import dataclass
from statistics import median
from time import perf_counter


@dataclass(frozen=True)
class Comparison:
    seconds: float
    yardstick_seconds: float
    result: object
    yardstick_result: object

    @property
    def ratio(self):
        return self.seconds / self.yardstick_seconds


def timed(work):
    gc.collect()
    start = perf_counter()
    result = work()
    return perf_counter() - start, result


def compare(work, yardstick, repeats=5, budget=20.0):
    """Medians of alternating runs after one to warm up. A pair past the budget in seconds is not repeated."""
    start, pairs = perf_counter(), []
    while len(pairs) <= repeats and (not pairs or perf_counter() - start < budget):
        pairs.append((timed(work), timed(yardstick)))
    ours, theirs = zip(*(pairs[1:] or pairs), strict=True)
    return Comparison(
        median(run[0] for run in ours), median(run[0] for run in theirs), ours[-1][1], theirs[-1][1]
    )


def peak_bytes(work):
    """The most memory that the work holds at once, as NumPy and numba allocate it."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"
