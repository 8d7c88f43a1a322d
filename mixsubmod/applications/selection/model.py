"""From data to a model: settle what the user left open, and search."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from mixsubmod.applications.selection.deadline import Deadline
from mixsubmod.applications.selection.defaults import Defaults, defaults_for
from mixsubmod.applications.selection.design import Data, Design, design_of
from mixsubmod.applications.selection.search import Fit, Objective, best_subset
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.applications.selection.validation import Folds, Validation, cross_validate
from mixsubmod.model.errors import InputError
from mixsubmod.model.result import Iteration

_VALIDATION_SHARE = 2 / 3  # of the time limit; the rest is kept for the search on all rows


@dataclass(frozen=True, eq=False)
class Model:
    """`defaults` is there if it set the charge or the ridge, and `validation` if there were folds."""

    design: Design
    fit: Fit
    defaults: Defaults | None
    validation: Validation | None


def choose_model(
    data: Data,
    structure: Structure,
    *,
    penalty: float | None = None,
    max_size: int | None = None,
    ridge: float | None = None,
    standardised: bool = True,
    folds: Folds | None = None,
    time_limit: float | None = None,
    solver: str = "auto",
    progress: Callable[[Iteration], None] | None = None,
    report: Callable[[Validation], None] | None = None,
) -> Model:
    """The best subset under the settings that are given, with the others chosen from the data.

    Args:
        data: The rows.
        structure: The groups, the included columns and the signs.
        penalty: The charge for each group. `None` is the default charge, unless a size takes its place.
        max_size: The most groups.
        ridge: `None` is the default ridge.
        standardised: Whether a given ridge is for unit columns, as the default ridge always is.
        folds: Training and held-out rows, which choose the size unless there is a `penalty`.
        time_limit: Seconds for all the searches together.
        solver: The solver for a search that has no limit on the size.
        progress: Called after each iteration of the search on all rows.
        report: Called after each size that the folds have scored.
    """
    if max_size is not None and max_size < structure.least_size:
        raise InputError(
            f"The included columns count as {structure.least_size}, "
            f"which is more than the limit of {max_size} on the features."
        )
    design = design_of(data)
    choose_charge = penalty is None and max_size is None and folds is None
    defaults = defaults_for(design) if choose_charge or ridge is None else None
    objective = Objective(
        penalty=defaults.penalty if defaults and choose_charge else penalty or 0.0,
        max_size=max_size,
        ridge=defaults.ridge if defaults and ridge is None else ridge or 0.0,
        standardised=standardised or ridge is None,
    )
    validation = None
    if folds is not None:
        deadline = Deadline(time_limit and _VALIDATION_SHARE * time_limit)
        validation = cross_validate(
            data,
            structure,
            objective,
            folds,
            choose_size=penalty is None,
            choose_ridge=ridge is None,
            deadline=deadline,
            report=report,
        )
        objective = replace(objective, max_size=validation.sizes[validation.best])
        time_limit = time_limit and deadline.remaining + (1 - _VALIDATION_SHARE) * time_limit
    search = partial(best_subset, design, structure, objective, solver=solver, progress=progress)
    return Model(design, Deadline(time_limit).run(search), defaults, validation)
