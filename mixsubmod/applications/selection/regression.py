"""Best-subset regression with the paper's defaults, and what those defaults cost."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.candidates import Candidates, readings_of
from mixsubmod.applications.selection.defaults import regression_penalty
from mixsubmod.applications.selection.design import Design, design_of
from mixsubmod.applications.selection.equation import Equation, equation_of
from mixsubmod.applications.selection.forward import forward_selection
from mixsubmod.applications.selection.predictors import Predictor, features_of
from mixsubmod.applications.selection.search import Fit, Objective, best_subset
from mixsubmod.applications.selection.variables import Variable, category, has_too_many_levels
from mixsubmod.model.result import Iteration

_MUCH = 0.05  # a rise in R-squared that is worth a hint
_SAMPLE_CELLS = 2_000_000  # a hint needs no more of a large table
_LEAST_SAMPLE_ROWS = 1000  # however wide the table is


class CategoryGain(NamedTuple):
    """The categories that were left out, and the R-squared that forward selection reaches with them."""

    names: list[str]
    r_squared: float


@dataclass(frozen=True, eq=False)
class Regression:
    """Least squares on numeric columns, with no ridge."""

    candidates: Candidates
    design: Design
    fit: Fit
    equation: Equation

    @property
    def r_squared(self) -> float:
        return self.design.explained(self.fit.deviance)

    def gain_from_signs(self) -> float | None:
        """The R-squared that free signs would reach, if that is much more."""
        explained = _forward_r_squared(self.design, self.fit.objective)
        return explained if explained > self.r_squared + _MUCH else None

    def gain_from_categories(self, ignored: Sequence[str]) -> CategoryGain | None:
        """None unless the categories would explain much more."""
        candidates = self.candidates
        categories = _categories(candidates, ignored)
        if not categories:
            return None
        rows, width = candidates.data.features.shape
        width += sum(len(variable.levels or []) for variable in categories)
        count = min(rows, max(_SAMPLE_CELLS // width, _LEAST_SAMPLE_ROWS))
        sample = np.sort(np.random.default_rng(0).choice(rows, count, replace=False))

        data = candidates.data.rows(sample)
        indicators = _indicators(categories, np.flatnonzero(candidates.used)[sample])
        wider = replace(data, features=np.column_stack([data.features, indicators]))
        objective = replace(self.fit.objective, penalty=self.fit.objective.penalty * count / rows)
        explained = _forward_r_squared(design_of(wider), objective)
        without = max(_forward_r_squared(design_of(data), objective), self.r_squared)
        if explained <= without + _MUCH:
            return None
        return CategoryGain([variable.name for variable in categories], explained)


def fit_regression(
    candidates: Candidates,
    *,
    penalty: float | None,
    max_features: int | None,
    signed: bool,
    groups: Sequence[Sequence[str]],
    solver: str,
    time_limit: float | None,
    progress: Callable[[Iteration], None] | None,
) -> Regression:
    """Without a charge or a limit on the size, the charge is the BIC's. Groups may overlap."""
    structure = candidates.structure(candidates.groups(groups), (), nonnegative=not signed)
    design = design_of(candidates.data)
    if penalty is None:
        penalty = regression_penalty(design) if max_features is None else 0.0
    objective = Objective(penalty=penalty, max_size=max_features)
    fit = best_subset(design, structure, objective, time_limit=time_limit, solver=solver, progress=progress)
    return Regression(candidates, design, fit, equation_of(candidates, fit, structure))


def _forward_r_squared(design: Design, objective: Objective) -> float:
    """What forward selection with free signs explains under the same charge, or the same limit."""
    squares = forward_selection(design).squares
    if objective.max_size is not None:
        squares = squares[: objective.max_size + 1]
    # A tiny charge must not let fitted noise count as a gain.
    least_charge = squares[-1] / design.observations * np.log(design.observations)
    costs = squares + max(objective.penalty, least_charge) * np.arange(len(squares))
    return design.explained(squares[costs.argmin()])


def _categories(candidates: Candidates, ignored: Sequence[str]) -> list[Variable]:
    table = candidates.table
    unwanted = [candidates.target.variable.column, *map(table.column, ignored)]
    texts = [column for column in table.columns if column.kind == "text" and column not in unwanted]
    variables = [category(table, column) for column in texts]
    return [each for each in variables if len(each.levels or []) > 1 and not has_too_many_levels(each)]


def _indicators(categories: list[Variable], rows: np.ndarray) -> np.ndarray:
    sampled = [replace(variable, values=variable.values[rows]) for variable in categories]
    return features_of([Predictor((variable,)) for variable in sampled], readings_of(sampled, fill_from=None))
