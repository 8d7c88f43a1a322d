"""From data to a model: settle what the user left open, and search."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.deadline import Deadline
from mixsubmod.applications.selection.defaults import Defaults
from mixsubmod.applications.selection.design import Design, design_of
from mixsubmod.applications.selection.families import SQUARED, Family, Huber
from mixsubmod.applications.selection.folds import Fold
from mixsubmod.applications.selection.noise import huber_for
from mixsubmod.applications.selection.search import Fit, best_subset
from mixsubmod.applications.selection.settings import Settings
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.applications.selection.validation import Validation, cross_validate
from mixsubmod.model.errors import InputError
from mixsubmod.model.result import Iteration

_VALIDATION_SHARE = 2 / 3  # of the time limit; the rest is kept for the search on all rows


@dataclass(frozen=True, eq=False)
class Model:
    """A fit on all rows, and how it was reached.

    Attributes:
        design: The rows.
        settings: The user's, with the size that cross-validation chose.
        fit: The best subset.
        defaults: There if they set the charge or the ridge.
        validation: There if there were folds.
    """

    design: Design
    settings: Settings
    fit: Fit
    defaults: Defaults | None
    validation: Validation | None

    @property
    def family(self) -> Family:
        return self.design.family

    @property
    def has_ridge_against_separation(self) -> bool:
        is_chosen = self.settings.ridge is None and self.fit.objective.ridge > 0
        return is_chosen and self.defaults is not None and self.defaults.shape in ("tall", "separable")

    @property
    def explained(self) -> float:
        return self.design.explained(self.fit.deviance)


def choose_model(
    data: Data,
    structure: Structure,
    settings: Settings,
    *,
    family: Family = SQUARED,
    folds: Iterable[Fold] | None = None,
    time_limit: float | None = None,
    solver: str = "auto",
    progress: Callable[[Iteration], None] | None = None,
) -> Model:
    """The best subset under the settings that are given, with the others chosen from the data.

    Args:
        data: The rows.
        structure: The groups, the included columns and the signs.
        settings: The charge, the limit on the size and the ridge.
        family: The kind of regression. Huber's noise is measured here.
        folds: Training and held-out rows, which choose the size unless there is a charge.
        time_limit: Seconds for all the searches together.
        solver: The solver for a search that has no limit on the size.
        progress: Called after each iteration of the search on all rows.
    """
    if settings.max_size is not None and settings.max_size < structure.least_size:
        raise InputError(
            f"The included columns count as {structure.least_size}, "
            f"which is more than the {settings.max_size} of `max_features`."
        )
    if isinstance(family, Huber):
        family = huber_for(data)
    design = design_of(data, family)

    validation = None
    if folds is not None:
        deadline = Deadline(time_limit and _VALIDATION_SHARE * time_limit)
        validation = cross_validate(design, structure, settings, folds, deadline)
        settings = replace(settings, max_size=validation.sizes[validation.best])
        if time_limit:
            time_limit = deadline.remaining + (1 - _VALIDATION_SHARE) * time_limit

    posed = settings.posed_on(design)
    search = partial(best_subset, design, structure, posed.objective, solver=solver, progress=progress)
    return Model(design, settings, Deadline(time_limit).share(search), posed.defaults, validation)
