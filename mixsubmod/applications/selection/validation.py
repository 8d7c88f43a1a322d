"""Cross-validation. Centring, scaling, the ridge and the columns all come from a fold's training rows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mixsubmod.applications.selection.deadline import Deadline
from mixsubmod.applications.selection.defaults import defaults_for
from mixsubmod.applications.selection.design import Data, design_of
from mixsubmod.applications.selection.search import Objective, best_subset
from mixsubmod.applications.selection.sizes import size_grid
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.model.errors import InputError

Folds = Sequence[tuple[np.ndarray, np.ndarray]]
PATIENCE = 5  # sizes tried beyond the best so far
_SIZES_AHEAD = 10  # the time left is shared as if at most this many sizes were to come


@dataclass(frozen=True, eq=False)
class Validation:
    """The held-out errors of the sizes that were tried.

    Attributes:
        sizes: The limits on the size; a lone `None` where a given charge was validated.
        squares: The weighted sum of squared errors, with a row for each size and a column for each fold.
        weights: The total weight of each fold's held-out rows.
        variance: The target's weighted variance.
        unproven: How many of the searches ended without a proof.
        cut_short: Whether time ran out while larger sizes were still worth trying.
    """

    sizes: list[int | None]
    squares: np.ndarray
    weights: np.ndarray
    variance: float
    unproven: int = 0
    cut_short: bool = False

    @property
    def errors(self) -> np.ndarray:
        """The held-out mean squared error at each size."""
        return self.squares.sum(axis=1) / self.weights.sum()

    @property
    def fold_errors(self) -> np.ndarray:
        return self.squares / self.weights

    @property
    def best(self) -> int:
        """The position in `sizes` of the least error."""
        return self._first_least(self.errors)

    @property
    def r_squared(self) -> float:
        """Each fold is scored at the size that the others prefer, since the least error flatters."""
        others = (self.squares.sum(axis=1, keepdims=True) - self.squares) / self.weights.sum()
        if len(self.weights) == 1:
            others = self.fold_errors
        squares = sum(
            own[self._first_least(rest)] for own, rest in zip(self.squares.T, others.T, strict=True)
        )
        return self.explained(squares / self.weights.sum())

    def explained(self, error: float) -> float:
        return float(1 - error / self.variance) if self.variance else 1.0

    def _first_least(self, errors: np.ndarray) -> int:
        """Rounding must not decide for a larger model."""
        return int(np.argmax(errors <= (1 + 1e-9) * errors.min() + 1e-20 * self.variance))


def shuffled_folds(rows: int, count: int) -> Folds:
    """The same folds on every run."""
    if count > rows:
        raise InputError(f"{count:,} folds need at least as many rows, but there are {rows:,}.")
    fold = np.random.default_rng(0).permutation(rows) % count
    return [(np.flatnonzero(fold != index), np.flatnonzero(fold == index)) for index in range(count)]


def cross_validate(
    data: Data,
    structure: Structure,
    objective: Objective,
    folds: Folds,
    *,
    choose_size: bool,
    choose_ridge: bool,
    deadline: Deadline,
    report: Callable[[Validation], None] | None = None,
) -> Validation:
    """Score `objective` or, with `choose_size`, growing sizes until the error has stopped falling."""
    folds = [(train, test) for train, test in folds if data.weights[train].any() and data.weights[test].any()]
    if not folds:
        raise InputError("No fold has weight on both its training rows and its held-out rows.")
    designs = [design_of(data.rows(train)) for train, _ in folds]
    tests = [data.rows(test) for _, test in folds]
    ridges = [defaults_for(design).ridge if choose_ridge else objective.ridge for design in designs]
    sizes: list[int | None] = [objective.max_size]
    if choose_size:
        most = min(design.most_columns for design in designs) if sizes[0] is None else sizes[0]
        sizes = [*size_grid(structure.least_size, min(most, len(structure.groups)))]

    weights = np.array([test.weights.sum() for test in tests])
    found = Validation([], np.zeros((0, len(folds))), weights, data.total_squares() / data.weights.sum())
    for done, size in enumerate(sizes):
        if done and done - found.best > PATIENCE:
            break
        if done and not deadline.remaining:
            return replace(found, cut_short=True)
        searches = len(folds) * min(len(sizes) - done, _SIZES_AHEAD)
        fits = []
        for fold, (design, ridge) in enumerate(zip(designs, ridges, strict=True)):
            search = partial(best_subset, design, structure, replace(objective, max_size=size, ridge=ridge))
            fits.append(deadline.run(search, searches - fold))
        squares = [test.squares(fit.predict(test.features)) for test, fit in zip(tests, fits, strict=True)]
        found = replace(
            found,
            sizes=[*found.sizes, size],
            squares=np.vstack([found.squares, squares]),
            unproven=found.unproven + sum(not fit.proven for fit in fits),
        )
        if report:
            report(found)
    return found
