"""The best model of each size, with one time limit for all the searches."""

import math
import time
from dataclasses import replace

from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.search import Fit, Objective, best_subset
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.model.result import Status

_LEAST_SECONDS = 0.05


class Deadline:
    """Shares out the time that is left."""

    def __init__(self, seconds: float | None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    @property
    def passed(self) -> bool:
        return time.monotonic() >= self._end

    def share(self, parts: float = 1) -> float:
        return max((self._end - time.monotonic()) / parts, _LEAST_SECONDS)


def size_grid(least: int, most: int) -> list[int]:
    """Every size up to 20, and then steps of a tenth."""
    sizes = [least]
    while sizes[-1] < most:
        sizes.append(min(sizes[-1] + max(sizes[-1] // 10, 1), most))
    return sizes


def fit_in_share(
    design: Design, structure: Structure, objective: Objective, deadline: Deadline, parts: float
) -> Fit:
    """Solve in one of `parts` shares of the time left, or in more if that finds no model at all."""
    seconds = deadline.share(parts)
    while True:
        fit = best_subset(design, structure, objective, time_limit=seconds)
        started = fit.result.status is not Status.TIME_LIMIT or fit.result.x.any()
        if started or objective.penalty or deadline.passed:
            return fit
        seconds = min(2 * seconds, deadline.share())


def fits_by_size(design: Design, structure: Structure, fit: Fit, most: int, seconds: float) -> list[Fit]:
    """The best model of each size up to `most`, as far as time allows, under the ridge of `fit`."""
    deadline, fits = Deadline(seconds), []
    sizes = sorted({*size_grid(structure.least_size, most), fit.size})
    for done, size in enumerate(sizes):
        objective = replace(fit.objective, penalty=0.0, max_size=size)
        if size == fit.size:
            fits.append(replace(fit, objective=objective))
        elif not deadline.passed:
            fits.append(fit_in_share(design, structure, objective, deadline, len(sizes) - done))
    return fits
