"""The settings `budget` and `budget_of`, which put a limit on any `Problem`."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mixsubmod.applications.denoising import denoising_problem, noisy_signal
from mixsubmod.experiments.plugins import is_plugin
from mixsubmod.experiments.problems.instance import SHUFFLE, Instance, PlainInstance
from mixsubmod.experiments.problems.settings import Settings
from mixsubmod.experiments.reading.fields import Section
from mixsubmod.model.budgets import ContinuousBudget, SupportBudget
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

Spent = Literal["entries", "sum", "squares"]
_ROUNDING = 1 + 1e-9  # a sum that is meant to meet the limit may pass it by this factor


def _budget(limit: float, spent: Spent) -> SupportBudget | ContinuousBudget:
    if spent == "entries":
        return SupportBudget(limit)
    return ContinuousBudget(limit) if spent == "sum" else ContinuousBudget(limit, quadratic=1.0)


class BudgetedInstance(Instance):
    """A plain instance whose answers may spend at most `limit`."""

    def __init__(self, plain: PlainInstance, limit: float, spent: Spent) -> None:
        self.plain = plain
        self.problem = plain.problem
        self.truth = plain.truth
        self.spent = spent
        self.budget = _budget(limit, spent)

    @property
    def n(self) -> int:
        return self.plain.n

    @property
    def picture_width(self) -> int | None:
        return self.plain.picture_width

    def validate(self, solver: str, options: Mapping[str, Any]) -> None:
        if is_plugin(solver):
            return
        if SHUFFLE in options:
            raise InputError(f"a problem with a budget takes no `{SHUFFLE}`.")
        self.solve(solver, options, {"time_limit": 0.0})  # which makes its checks and stops

    def precompile(self, solver: str) -> None:
        self.plain.precompile(solver)
        _warm_up(self.spent)

    def solve(self, solver: str, options: Mapping[str, Any], stop: Mapping[str, Any]) -> Result:
        from mixsubmod.solvers.budgets.solve import solve_budget

        return solve_budget(self.problem, self.budget, solver=solver, **stop, **options)

    def score(self, result: Result) -> float:
        cost = self.plain.score(result)
        if not self._affords(result.x):
            spending = self.budget.spending(result.x)
            raise InputError(
                f"the solver returned a point beyond the budget: it spends {spending:.10g} "
                f"of {self.budget.limit:.10g} ({self.spent})."
            )
        return cost

    def curves(self, result: Result) -> dict[str, Any]:
        return self.plain.curves(result)

    def plugin_arguments(self) -> dict[str, Any]:
        """A number of entries is an int, so that it can index an array."""
        limit = int(self.budget.limit) if self.spent == "entries" else self.budget.limit
        return {"budget": limit, "budget_of": self.spent}

    def iterate_cost(self, x: np.ndarray) -> float:
        return super().iterate_cost(x) if self._affords(x) else np.inf

    def _affords(self, x: np.ndarray) -> bool:
        return self.budget.spending(x) <= self.budget.limit * _ROUNDING


@cache
def _warm_up(spent: Spent) -> None:
    random = np.random.default_rng(0)
    columns = Problem(LeastSquares(random.normal(size=(20, 12)), random.normal(size=20)), Cardinality(0.0))
    for problem in (denoising_problem(noisy_signal(30, seed=0)), columns):  # each has its own search
        BudgetedInstance(PlainInstance(problem), 3.0, spent).solve("auto", {}, {"max_iterations": 20})


class BudgetSettings(Section):
    """The two settings that limit a problem, be it built in or a plug-in."""

    budget: float | None = Field(None, ge=0)
    budget_of: Spent | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.budget_of and self.budget is None:
            raise ValueError("`budget_of` needs `budget`, the limit.")
        return self

    def limited(self, plain: PlainInstance) -> Instance:
        if self.budget is None:
            return plain
        return BudgetedInstance(plain, self.budget, self.budget_of or "entries")


class ProblemSettings(BudgetSettings, Settings):
    """The settings of a kind that is a `Problem`."""

    @abstractmethod
    def build_plain(self, data: Path | None) -> PlainInstance:
        """The instance without its budget."""

    def build(self, data: Path | None) -> Instance:
        return self.limited(self.build_plain(data))
