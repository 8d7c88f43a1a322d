"""Cross-validation. Centring, scaling, the ridge and the columns all come from a fold's training rows."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.deadline import Deadline
from mixsubmod.applications.selection.design import Design, design_of
from mixsubmod.applications.selection.families import LOGISTIC, SQUARED, Family
from mixsubmod.applications.selection.folds import Fold
from mixsubmod.applications.selection.search import Objective, best_subset
from mixsubmod.applications.selection.settings import Settings
from mixsubmod.applications.selection.sizes import PATIENCE, size_grid
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.files.options import counted
from mixsubmod.model.errors import InputError

LOG = logging.getLogger("mixsubmod.selection")
_SIZES_AHEAD = 10  # the time left is shared as if at most this many sizes were to come
_SAME_ERROR = 1e-9  # a relative difference between errors that is only rounding
_NO_ERROR = 1e-20  # of the null error: what rounding leaves of an exact fit


@dataclass(frozen=True, eq=False)
class Validation:
    """The held-out errors of the sizes that were tried. An error is a deviance for each unit of weight.

    Attributes:
        sizes: The limits on the size; a lone `None` where a given charge was validated.
        deviances: The held-out deviance, with a row for each size and a column for each fold.
        weights: The total weight of each fold's held-out rows.
        null_error: The error of the model with no column, on all rows.
        tests: Each fold's held-out rows.
        linear: For each size, and for each fold, the linear predictor of the held-out rows.
        unproven: How many of the searches ended without a proof.
        cut_short: Whether time ran out while larger sizes were still worth trying.
    """

    sizes: list[int | None]
    deviances: np.ndarray
    weights: np.ndarray
    null_error: float
    tests: list[Data] = field(default_factory=list)
    linear: list[list[np.ndarray]] = field(default_factory=list)
    unproven: int = 0
    cut_short: bool = False

    @property
    def errors(self) -> np.ndarray:
        """The held-out error at each size."""
        return self.deviances.sum(axis=1) / self.weights.sum()

    @property
    def fold_errors(self) -> np.ndarray:
        return self.deviances / self.weights

    @property
    def best(self) -> int:
        """The position in `sizes` of the least error."""
        return self._first_least(self.errors)

    @property
    def scored_at(self) -> list[int]:
        """For each fold, the position of the size that the others prefer, since the least error flatters."""
        if len(self.weights) == 1:
            return [self.best]
        others = self.deviances.sum(axis=1, keepdims=True) - self.deviances
        return [self._first_least(deviances / self.weights.sum()) for deviances in others.T]

    @property
    def error(self) -> float:
        """The held-out error of the whole procedure, with its choice of size."""
        deviance = sum(self.deviances[position, fold] for fold, position in enumerate(self.scored_at))
        return float(deviance / self.weights.sum())

    def explained(self, error: float) -> float:
        """The share of the null error that is removed: R-squared, under least squares."""
        return float(1 - error / self.null_error) if self.null_error else 1.0

    def _first_least(self, errors: np.ndarray) -> int:
        """Rounding must not decide for a larger model."""
        allowed = (1 + _SAME_ERROR) * errors.min() + _NO_ERROR * self.null_error
        return int(np.argmax(errors <= allowed))


class _Trial(NamedTuple):
    """A fold, ready to be searched at any size."""

    design: Design
    objective: Objective
    test: Data


def cross_validate(
    design: Design, structure: Structure, settings: Settings, folds: Iterable[Fold], deadline: Deadline
) -> Validation:
    """Score the given charge or, without one, growing sizes until the error has stopped falling."""
    trials = [_trial(fold, design.family, settings) for fold in folds if _has_weight(fold)]
    if not trials:
        raise InputError("No fold has weight on both its training rows and its held-out rows.")
    found = Validation(
        sizes=[],
        deviances=np.zeros((0, len(trials))),
        weights=np.array([trial.test.weights.sum() for trial in trials]),
        null_error=design.null_deviance / design.total_weight,
        tests=[trial.test for trial in trials],
    )
    sizes = _sizes_to_try(trials, structure, settings)
    for done, size in enumerate(sizes):
        if done and done - found.best > PATIENCE:
            break
        if done and not deadline.remaining:
            return replace(found, cut_short=True)
        sizes_left = min(len(sizes) - done, _SIZES_AHEAD)
        found = _with_size(found, size, trials, structure, deadline, sizes_left)
        _log_latest(found, design.family)
    return found


def _has_weight(fold: Fold) -> bool:
    return bool(fold.train.weights.any() and fold.test.weights.any())


def _trial(fold: Fold, family: Family, settings: Settings) -> _Trial:
    if not family.can_fit(fold.train):
        lack = "only one class" if family is LOGISTIC else "only zeros"
        raise InputError(
            f"A fold's training rows hold {lack}, so there are too few events to cross-validate."
        )
    design = design_of(fold.train, family)
    uncharged = replace(settings, penalty=settings.penalty or 0.0)
    return _Trial(design, uncharged.posed_on(design).objective, fold.test)


def _sizes_to_try(trials: list[_Trial], structure: Structure, settings: Settings) -> list[int | None]:
    if settings.penalty is not None:
        return [settings.max_size]
    most = settings.max_size
    if most is None:
        most = min(trial.design.most_columns for trial in trials)
    return [*size_grid(structure.least_size, min(most, len(structure.groups)))]


def _with_size(
    found: Validation,
    size: int | None,
    trials: list[_Trial],
    structure: Structure,
    deadline: Deadline,
    sizes_left: int,
) -> Validation:
    """`found`, with the best model of one more size in every fold."""
    linear = []
    deviances = []
    unproven = 0
    for done, trial in enumerate(trials):
        search = partial(best_subset, trial.design, structure, replace(trial.objective, max_size=size))
        fit = deadline.share(search, parts=len(trials) * sizes_left - done)
        linear.append(fit.linear(trial.test.features))
        deviances.append(trial.design.family.deviance(trial.test, linear[-1]))
        unproven += not fit.proven
    return replace(
        found,
        sizes=[*found.sizes, size],
        deviances=np.vstack([found.deviances, deviances]),
        linear=[*found.linear, linear],
        unproven=found.unproven + unproven,
    )


def _log_latest(found: Validation, family: Family) -> None:
    size = found.sizes[-1]
    models = "the given penalty" if size is None else counted(size, "column")
    score = "R-squared" if family is SQUARED else "deviance explained"
    LOG.info("Cross-validating: %s, held-out %s %.4f", models, score, found.explained(found.errors[-1]))
