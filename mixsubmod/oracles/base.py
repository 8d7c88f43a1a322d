"""What every oracle offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mixsubmod.model.needs import Need
from mixsubmod.runtime.clock import Clock


class Steps(NamedTuple):
    """A walk through boxes: step k sets the bounds of entries[k] to lower[k] and upper[k]."""

    entries: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


class Oracle(ABC):
    """The least net loss over a box. H(S) is that over the box which pins the rest at zero."""

    summary: ClassVar[str]
    needs: ClassVar[frozenset[Need]]
    options: ClassVar[Mapping[str, Callable[[Any], Any]]] = {}  # each with the check of its value
    # A returned value is that of a feasible point. It lies at most `last_error` above the true minimum,
    # and `error` is the most of that so far.
    exact = True
    error = last_error = 0.0
    last_rounding = 0.0  # in the last value, where the oracle works that out
    # Whether the values along a walk are solved apart, so that each has a rounding error of its own.
    solves_each_step = True

    def __init__(self, n: int, clock: Clock) -> None:
        self.clock = clock
        self.calls = 0
        self.last_point = np.zeros(n)

    @abstractmethod
    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]: ...

    def solve(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        """The minimum and a minimiser."""
        self.clock.check()
        self.calls += 1
        value, self.last_point = self._minimize(lower, upper)
        self.error = max(self.error, self.last_error)
        return value, self.last_point

    def notes(self, tolerance: float) -> dict[str, Any]:
        """What a result's `details` should say of this oracle."""
        return {} if self.exact else {"oracle_error": self.error}

    def step_bounds(self, lower: np.ndarray, upper: np.ndarray, steps: Steps) -> np.ndarray | None:
        """The most that each step alone adds to the minimum over the box. None asks for a solve each."""
        return None

    def walk(self, lower: np.ndarray, upper: np.ndarray, steps: Steps) -> np.ndarray:
        """The minimum over the given box, and after each step."""
        lower, upper = lower.copy(), upper.copy()
        values = [self.solve(lower, upper)[0]]
        for entry, low, high in zip(*steps, strict=True):
            lower[entry], upper[entry] = low, high
            values.append(self.solve(lower, upper)[0])
        return np.array(values)
