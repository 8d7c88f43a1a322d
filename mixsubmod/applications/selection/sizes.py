"""The best model of each size, with one time limit for all the searches."""

from dataclasses import replace
from functools import partial

from mixsubmod.applications.selection.deadline import Deadline
from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.search import Fit, best_subset
from mixsubmod.applications.selection.structure import Structure


def size_grid(least: int, most: int) -> list[int]:
    """Every size up to 20, and then steps of a tenth."""
    sizes = [least]
    while sizes[-1] < most:
        sizes.append(min(sizes[-1] + max(sizes[-1] // 10, 1), most))
    return sizes


def fits_by_size(design: Design, structure: Structure, fit: Fit, most: int, seconds: float) -> list[Fit]:
    """The best model of each size up to `most`, as far as time allows, under the ridge of `fit`."""
    deadline, fits = Deadline(seconds), []
    sizes = sorted({*size_grid(structure.least_size, most), fit.size})
    for done, size in enumerate(sizes):
        objective = replace(fit.objective, penalty=0.0, max_size=size)
        if size == fit.size:
            fits.append(replace(fit, objective=objective))
        elif deadline.remaining:
            fits.append(deadline.run(partial(best_subset, design, structure, objective), len(sizes) - done))
    return fits
