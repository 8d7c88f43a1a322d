"""The size of a rounding error, and sums that keep theirs small."""

import numpy as np

from mixsubmod.model.errors import InputError

EPS = float(np.finfo(float).eps)
# Stands in for a divisor that may be zero.
TINY = 1e-300
# Long vectors are worked through in slices, since fresh memory of their full size is slow.
SLICE = 2**15
# Up to this length, a plain sum is accurate enough.
_SHORT = 512


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """Summed pairwise. BLAS sums in a few long runs, which can be off by a hundred roundings."""
    first = first.ravel()
    second = second.ravel()
    if len(first) <= _SHORT:
        return float(first @ second)
    parts = [(first[at : at + SLICE] * second[at : at + SLICE]).sum() for at in range(0, len(first), SLICE)]
    return float(np.sum(parts))


def sum_of_squares(name: str, values: np.ndarray) -> float:
    with np.errstate(over="ignore"):
        total = dot(values, values)
    if total == np.inf:
        raise InputError(f"{name} is so large that its square overflows. Use larger units.")
    return total
