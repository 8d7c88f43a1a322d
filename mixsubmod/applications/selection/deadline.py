"""One time limit, shared among several searches."""

import math
import time
from collections.abc import Callable

from mixsubmod.applications.selection.search import Fit
from mixsubmod.model.result import Status

_LEAST_SECONDS = 0.05  # a shorter search would end before it had found any model


class Deadline:
    """Compiling does not count, or the first run on a machine would get a worse model than the second."""

    def __init__(self, seconds: float | None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def remaining(self) -> float:
        return max(self._end - time.monotonic(), 0.0)

    def run(self, search: Callable[..., Fit], parts: float = 1) -> Fit:
        """Give `search` one of `parts` shares of the time left, or more if that finds no model at all."""
        seconds = max(self.remaining / parts, _LEAST_SECONDS)
        while True:
            fit, compiling = self._timed(search, seconds)
            if fit.result.status is not Status.TIME_LIMIT:
                return fit
            if compiling >= seconds / 2:
                continue
            if fit.coefficients.any() or self.remaining <= seconds:
                return fit
            seconds = min(2 * seconds, self.remaining)

    def _timed(self, search: Callable[..., Fit], seconds: float) -> tuple[Fit, float]:
        """The fit, and the seconds that it spent compiling, by which the deadline moves."""
        from numba.core.event import install_timer

        durations: list[float] = []
        with install_timer("numba:compile", durations.append):
            fit = search(time_limit=seconds)
        self._end += sum(durations)
        return fit, sum(durations)
