"""What every loss offers."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from mixsubmod.model.errors import InputError

EPS = float(np.finfo(float).eps)
# Long vectors are worked through in slices, since fresh memory of their full size is slow.
SLICE, _SHORT = 2**15, 512


class Loss(ABC):
    """A function of a vector, or of an image, of the given shape."""

    shape: tuple[int, ...]
    # A sum of squares is convex and at least zero without a test.
    sum_of_squares = False

    @property
    def n(self) -> int:
        """The number of entries."""
        return int(np.prod(self.shape))

    @abstractmethod
    def value(self, x: np.ndarray) -> float:
        """f at the flat vector x."""

    @property
    def baseline(self) -> float:
        """The constant that solvers leave out, so that it takes no digits from what x changes."""
        return 0.0 if self.sum_of_squares else self.value(np.zeros(self.n))

    @cached_property
    def is_ill_conditioned(self) -> bool:
        """Whether Q, made from other data, has lost digits that a proof needs."""
        return False

    def change(self, x: np.ndarray) -> float:
        """f(x) - f(0)."""
        return self.value(x) - self.value(0 * x)

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        """f(x) less the baseline, and a bound on the rounding error in that."""
        change = self.change(x)
        return change, 16 * EPS * (abs(change) + abs(self.baseline))


def dot(first: np.ndarray, second: np.ndarray) -> float:
    """Summed pairwise. BLAS sums in a few long runs, which can be off by a hundred roundings."""
    first, second = first.ravel(), second.ravel()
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
