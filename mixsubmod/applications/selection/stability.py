"""How often each column is chosen when the selection is repeated on a part of the rows."""

from functools import partial
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates
from mixsubmod.applications.selection.deadline import Deadline
from mixsubmod.applications.selection.design import design_of
from mixsubmod.applications.selection.folds import resamples
from mixsubmod.applications.selection.model import Model
from mixsubmod.applications.selection.search import best_subset
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.model.errors import InputError


class Stability(NamedTuple):
    """`shares` has an entry for each predictor. Of the `done` resamples, `unproven` lack a proof."""

    shares: np.ndarray
    done: int
    unproven: int


def stability_of(
    candidates: Candidates,
    structure: Structure,
    model: Model,
    groups: np.ndarray,
    count: int,
    time_limit: float | None,
) -> Stability:
    """Up to `count` resamples of whole `groups` of rows. Each gets its own default charge and ridge."""
    deadline = Deadline(time_limit)
    choices: list[np.ndarray] = []
    unproven = 0
    for drawn, split in enumerate(resamples(groups, count)):
        if choices and not deadline.remaining:
            break
        train = candidates.fold(split).train
        if not model.family.can_fit(train):
            continue
        design = design_of(train, model.family)
        search = partial(best_subset, design, structure, model.settings.posed_on(design).objective)
        fit = deadline.share(search, parts=count - drawn)
        choices.append(candidates.chosen(fit.coefficients, structure))
        unproven += not fit.proven
    if not choices:
        raise InputError("There are too few events for `stability`: no resample holds one.")
    return Stability(np.mean(choices, axis=0), len(choices), unproven)
