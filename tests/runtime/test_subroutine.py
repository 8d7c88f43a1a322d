"""A subroutine gives the same results from Python and from a kernel, and only the first compiles it."""

import numba
import numpy as np

from mixsubmod.runtime.compiled import subroutine


@subroutine
def _scaled_sum(values, count, factor):
    total = 0.0
    for i in range(count):
        total += values[i]
    return total if factor is None else factor * total


def test_a_subroutine_becomes_part_of_its_caller():
    values = np.arange(4.0)
    caller = numba.njit(lambda x: _scaled_sum(x, 3, None) + _scaled_sum(x + 1, len(x), 2.0))
    assert caller(values) == 23.0
    assert not _scaled_sum.dispatcher.signatures
    assert _scaled_sum(values, 4, 0.5) == 3.0
