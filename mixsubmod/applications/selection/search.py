"""Pose one best-subset problem to the solver, and give its answer in the user's units."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

import mixsubmod as ms
from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.structure import Group, Structure
from mixsubmod.applications.selection.ties import simplest
from mixsubmod.model.arrays import Matrix
from mixsubmod.model.budgets import GroupBudget, SupportBudget
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.result import Iteration, Result, Status

_LEAST_SECOND_SHARE = 1 / 3  # of the time limit, for a second search: the first may have used all of it


@dataclass(frozen=True, kw_only=True)
class Objective:
    """Deviance + ridge · ‖x‖² + a charge for each group used.

    Attributes:
        penalty: The charge.
        per_level: Whether a category pays it for each level beyond its first, or only once.
        max_size: The most groups.
        ridge: The weight of ‖x‖².
        fallback_ridge: The ridge of a second search, if the first ends on columns that have no finite fit.
        standardised: Whether x holds the coefficients of the unit columns, or those in the user's units.
    """

    penalty: float = 0.0
    per_level: bool = False
    max_size: int | None = None
    ridge: float = 0.0
    fallback_ridge: float = 0.0
    standardised: bool = True

    def charge(self, groups: Iterable[Group]) -> float:
        return self.penalty * sum(group.charges if self.per_level else 1 for group in groups)

    def scales(self, design: Design) -> np.ndarray:
        """What each unit column is multiplied by, so that the ridge falls on the right coefficients."""
        if self.ridge and not self.standardised:
            return design.lengths
        return np.ones(len(design.lengths))


@dataclass(frozen=True, eq=False)
class Fit:
    """A model. `result.x` holds its coefficients in the user's units, and `size` counts its groups."""

    objective: Objective
    result: Result
    intercept: float
    deviance: float
    size: int

    @property
    def coefficients(self) -> np.ndarray:
        return self.result.x

    @property
    def proven(self) -> bool:
        return self.result.status is Status.OPTIMAL

    @property
    def separated(self) -> bool:
        """Whether the chosen columns predict some rows perfectly, so that no finite fit is best."""
        return bool(self.result.details.get("separated"))

    def linear(self, features: Matrix) -> np.ndarray:
        """Each row's linear predictor."""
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
    fit = _search(design, structure, objective, time_limit, solver, progress)
    if objective.ridge or not objective.fallback_ridge or not fit.separated:
        return fit
    if time_limit is not None:
        time_limit = max(time_limit - fit.result.seconds, _LEAST_SECOND_SHARE * time_limit)
    objective = replace(objective, ridge=objective.fallback_ridge)
    return _search(design, structure, objective, time_limit, solver, progress)


def _search(
    design: Design,
    structure: Structure,
    objective: Objective,
    time_limit: float | None,
    solver: str,
    progress: Callable[[Iteration], None] | None,
) -> Fit:
    # With nothing to choose from, one column of zeros still makes a problem.
    kept = np.flatnonzero(design.varies) if design.columns else np.zeros(1, dtype=int)
    groups = _renumbered(structure.optional, kept)
    scales = objective.scales(design)[kept]
    problem = ms.Problem(
        design.loss(kept, scales, objective.ridge),
        _penalty(groups, objective, len(kept)),
        lower=np.where(structure.nonnegative[kept], 0.0, -np.inf),
    )
    room = len(groups) if objective.max_size is None else objective.max_size - structure.least_size
    if room >= len(groups):
        result = ms.solve(problem, solver, time_limit=time_limit, progress=progress)
    else:
        budget = _budget(groups, room, len(kept))
        result = ms.solve_budget(problem, budget, time_limit=time_limit, progress=progress)

    x = np.zeros(len(design.lengths))
    x[kept] = result.x * scales
    return _fit_from(design, structure, objective, result, x * design.varies)


def _renumbered(groups: list[Group], kept: np.ndarray) -> list[Group]:
    """The groups over the positions in `kept`. One that has no such column goes."""
    position = {column: index for index, column in enumerate(kept.tolist())}
    renumbered = [
        replace(group, columns=[position[column] for column in group.columns if column in position])
        for group in groups
    ]
    return [group for group in renumbered if group.columns]


def _penalty(groups: list[Group], objective: Objective, width: int) -> Penalty:
    members = [group.columns for group in groups]
    charges = [objective.charge([group]) for group in groups]
    if _are_lone(groups):
        return ms.Cardinality(_for_each_column(groups, charges, width))
    return ms.Groups(members, charges)


def _budget(groups: list[Group], room: int, width: int) -> SupportBudget:
    if _are_lone(groups):
        return SupportBudget(room, _for_each_column(groups, [1.0] * len(groups), width))
    return GroupBudget(room, [group.columns for group in groups])


def _are_lone(groups: list[Group]) -> bool:
    return all(len(group.columns) == 1 for group in groups)


def _for_each_column(lone_groups: list[Group], amounts: list[float], width: int) -> np.ndarray:
    return np.bincount([group.columns[0] for group in lone_groups], amounts, minlength=width)


def _fit_from(
    design: Design, structure: Structure, objective: Objective, result: Result, x: np.ndarray
) -> Fit:
    """Break ties, add the charges of the included columns, and go from unit columns to the user's."""
    simple = x if objective.ridge else simplest(design, structure, x)
    saved = objective.charge(structure.used(x)) - objective.charge(structure.used(simple))
    paid = objective.charge(structure.forced)
    cost = result.cost + paid - saved

    coefficients = simple / design.lengths
    level = result.details.get("intercept", design.target_mean)
    intercept = float(level - design.means @ coefficients)
    details = dict(result.details)
    if "intercept" in details:
        details["intercept"] = intercept
    bound = min(result.lower_bound + paid, cost)
    result = replace(result, x=coefficients, cost=cost, lower_bound=bound, details=details)
    return Fit(objective, result, intercept, design.deviance(simple, level), structure.size(simple))
