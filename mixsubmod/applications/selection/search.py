"""Pose one best-subset problem to the solver, and give its answer in the user's units."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

import mixsubmod as ms
from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.applications.selection.ties import simplest
from mixsubmod.model.budgets import GroupBudget
from mixsubmod.model.result import Iteration, Result, Status


@dataclass(frozen=True, kw_only=True)
class Objective:
    """Residual sum of squares + ridge · ‖x‖² + penalty · size, over sizes of at most `max_size`.

    x holds the coefficients of the unit columns or, unless `standardised`, those in the user's units.
    """

    penalty: float = 0.0
    max_size: int | None = None
    ridge: float = 0.0
    standardised: bool = True


@dataclass(frozen=True, eq=False)
class Fit:
    """A model. `result.x` holds its coefficients in the user's units, and `residual` is a sum of squares."""

    objective: Objective
    result: Result
    intercept: float
    residual: float
    size: int

    @property
    def coefficients(self) -> np.ndarray:
        return self.result.x

    @property
    def proven(self) -> bool:
        return self.result.status is Status.OPTIMAL

    def predict(self, features: np.ndarray) -> np.ndarray:
        support = self.result.support
        return features[:, support] @ self.coefficients[support] + self.intercept


def best_subset(
    design: Design,
    structure: Structure,
    objective: Objective,
    *,
    time_limit: float | None,
    solver: str = "auto",
    progress: Callable[[Iteration], None] | None = None,
) -> Fit:
    """Included columns are charged and counted like any others."""
    # With nothing to choose from, one column of zeros still makes a problem.
    kept = np.flatnonzero(design.varies) if design.columns else np.zeros(1, dtype=int)
    position = {column: index for index, column in enumerate(kept.tolist())}
    groups = [[position[column] for column in group if column in position] for group in structure.optional]
    groups = [group for group in groups if group]
    scales = design.lengths[kept] if objective.ridge and not objective.standardised else 1.0
    loss = ms.LeastSquares(design.matrix[:, kept] * scales, design.target, ridge=objective.ridge)
    lower = np.where(structure.nonnegative[kept], 0.0, -np.inf)

    lone = all(len(group) == 1 for group in groups)
    counts = np.bincount([column for group in groups for column in group], minlength=len(kept))
    charge = ms.Cardinality(objective.penalty * counts) if lone else ms.Groups(groups, objective.penalty)
    problem = ms.Problem(loss, charge, lower=lower)
    room = len(groups) if objective.max_size is None else objective.max_size - structure.least_size
    if room >= len(groups):
        result = ms.solve(problem, solver, time_limit=time_limit, progress=progress)
    else:
        budget = ms.SupportBudget(room, counts) if lone else GroupBudget(room, groups)
        result = ms.solve_budget(problem, budget, time_limit=time_limit, progress=progress)

    x = np.zeros(len(design.lengths))
    x[kept] = result.x * scales
    x *= design.varies
    size = structure.size(x)
    if not objective.ridge:
        x = simplest(design, structure, x)
    paid = objective.penalty * structure.least_size
    cost = result.cost + paid - objective.penalty * (size - structure.size(x))
    slopes = x / design.lengths
    result = replace(result, x=slopes, cost=cost, lower_bound=min(result.lower_bound + paid, cost))
    intercept = float(design.means[-1] - design.means[:-1] @ slopes)
    return Fit(objective, result, intercept, design.residual(x), structure.size(x))
