"""The best model of each size, with one time limit for all the searches."""

from dataclasses import replace
from functools import partial

from mixsubmod.applications.selection.deadline import Deadline
from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.search import Fit, best_subset
from mixsubmod.applications.selection.structure import Structure

PATIENCE = 5  # sizes tried beyond the best one
_STEPS_PER_SIZE = 10  # large models that differ by less than a tenth in size fit much alike


def size_grid(least: int, most: int) -> list[int]:
    """Every size up to 20, and then steps of a tenth."""
    sizes = [least]
    while sizes[-1] < most:
        step = max(sizes[-1] // _STEPS_PER_SIZE, 1)
        sizes.append(min(sizes[-1] + step, most))
    return sizes


def fits_by_size(design: Design, structure: Structure, answer: Fit, seconds: float) -> list[Fit]:
    """The best model of each size up to a few past `answer`, under its ridge, as far as time allows.

    At its own size stands `answer` itself.
    """
    most = min(answer.size + PATIENCE, len(structure.groups), design.most_columns)
    sizes = sorted({*size_grid(structure.least_size, max(most, answer.size)), answer.size})
    deadline = Deadline(seconds)
    fits = []
    for done, size in enumerate(sizes):
        objective = replace(answer.objective, penalty=0.0, max_size=size)
        if size == answer.size:
            fits.append(replace(answer, objective=objective))
        elif deadline.remaining:
            search = partial(best_subset, design, structure, objective)
            fits.append(deadline.share(search, parts=len(sizes) - done))
    return fits
