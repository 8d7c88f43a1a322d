"""Oracles whose values come with a certificate, because a conic solver cannot give them exactly."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np

from mixsubmod.model.losses.base import Fit
from mixsubmod.oracles.base import Oracle
from mixsubmod.runtime.clock import Clock

_REMEMBERED_BYTES = 5e7


class InexactOracle(Oracle):
    """Remembers its answers: each is slow, and a minimiser must see one value for one set."""

    exact = False

    def __init__(self, n: int, clock: Clock) -> None:
        super().__init__(n, clock)
        self._remembered = lru_cache(int(_REMEMBERED_BYTES / (400 + 24 * n)))(
            lambda lower, upper: self._certify(np.frombuffer(lower), np.frombuffer(upper))
        )

    @abstractmethod
    def _certify(self, lower: np.ndarray, upper: np.ndarray) -> Fit: ...

    def _minimize(self, lower: np.ndarray, upper: np.ndarray) -> tuple[float, np.ndarray]:
        value, x, floor = self._remembered((lower + 0.0).tobytes(), (upper + 0.0).tobytes())
        self.last_error = max(float(value - floor), 0.0)
        return value, x
