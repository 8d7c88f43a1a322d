"""One time limit, shared among several searches."""

from collections.abc import Callable

from mixsubmod.applications.selection.search import Fit
from mixsubmod.model.result import Status
from mixsubmod.runtime.clock import Clock

_LEAST_SECONDS = 0.05  # a shorter search would end before it had found any model


class Deadline(Clock):
    """Compiling does not count, or the first run on a machine would get a worse model than the second."""

    def share(self, search: Callable[..., Fit], parts: float = 1) -> Fit:
        """Give `search` one of `parts` shares of the time left, or more if that finds no model at all."""
        seconds = max(self.remaining / parts, _LEAST_SECONDS)
        while True:
            fit = search(time_limit=seconds)
            if fit.result.status is not Status.TIME_LIMIT or fit.coefficients.any():
                return fit
            if self.remaining <= seconds:
                return fit
            seconds = min(2 * seconds, self.remaining)
