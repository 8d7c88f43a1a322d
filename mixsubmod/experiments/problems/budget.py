"""The settings `budget` and `budget_of`, which put a limit on any built-in `Problem`."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mixsubmod.applications.denoising import denoising_problem, noisy_signal
from mixsubmod.experiments.problems.instance import Instance, PlainInstance, require_plain_auto
from mixsubmod.experiments.problems.settings import Settings
from mixsubmod.model.budgets import ContinuousBudget, SupportBudget
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

Spent = Literal["entries", "sum", "squares"]
_ROUNDING = 1 + 1e-9


def _budget(limit: float, spent: Spent) -> SupportBudget | ContinuousBudget:
    if spent == "entries":
        return SupportBudget(limit)
    return ContinuousBudget(limit) if spent == "sum" else ContinuousBudget(limit, quadratic=1.0)


@dataclass(frozen=True)
class BudgetedInstance(Instance):
    plain: PlainInstance
    limit: float
    spent: Spent

    @property
    def n(self) -> int:
        return self.plain.n

    def validate(self, solver: str, options: Mapping[str, Any]) -> None:
        require_plain_auto(solver, options, "a problem with a budget")
        self.solve(solver, options, {"time_limit": 0.0})  # which makes its checks and stops

    def precompile(self, solver: str) -> None:
        self.plain.precompile(solver)
        _warm_up(self.spent)

    def solve(self, solver: str, options: Mapping[str, Any], stop: Mapping[str, Any]) -> Result:
        from mixsubmod.solvers.budgets.solve import solve_budget

        return solve_budget(self.plain.problem, _budget(self.limit, self.spent), **stop)

    def score(self, result: Result) -> float:
        if _budget(self.limit, self.spent).spending(result.x) > self.limit * _ROUNDING:
            raise InputError("the solver returned a point beyond the budget.")
        return self.plain.score(result)

    def curves(self, result: Result) -> dict[str, Any]:
        return self.plain.curves(result)


@cache
def _warm_up(spent: Spent) -> None:
    random = np.random.default_rng(0)
    columns = Problem(LeastSquares(random.normal(size=(20, 12)), random.normal(size=20)), Cardinality(0.0))
    for problem in (denoising_problem(noisy_signal(30, seed=0)), columns):  # each has its own search
        BudgetedInstance(PlainInstance(problem), 3.0, spent).solve("auto", {}, {"max_iterations": 20})


class ProblemSettings(Settings):
    """The settings of a kind that is a `Problem`."""

    budget: float | None = Field(None, ge=0)
    budget_of: Spent | None = None

    @model_validator(mode="after")
    def _has_a_limit(self) -> Self:
        if self.budget_of and self.budget is None:
            raise ValueError("`budget_of` needs `budget`, the limit.")
        return self

    @abstractmethod
    def build_plain(self, data: Path | None) -> PlainInstance:
        """The instance without its budget."""

    def build(self, data: Path | None) -> Instance:
        plain = self.build_plain(data)
        if self.budget is None:
            return plain
        return BudgetedInstance(plain, self.budget, self.budget_of or "entries")
