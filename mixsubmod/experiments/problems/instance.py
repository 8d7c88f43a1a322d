"""A built instance: how to solve it, score an answer, and draw that answer.

The solvers are imported on use, so that a worker that runs only plug-ins starts without numba.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mixsubmod.experiments.plugins import is_plugin
from mixsubmod.experiments.problems.shuffled import in_original_order, reordered
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

SHUFFLE = "shuffle"  # the option of any built-in solver that seeds a random order of the entries


class Instance(ABC):
    """What the runner needs of anything that it solves. Lower costs are better.

    Attributes:
        problem: What a plug-in solver or a metric gets.
        truth: The flat x that generated the data, if they are synthetic.
    """

    problem: Problem
    truth: np.ndarray | None

    @property
    @abstractmethod
    def n(self) -> int: ...

    @abstractmethod
    def validate(self, solver: str, options: Mapping[str, Any]) -> None:
        """Raise if the solver, built in or plugged in, cannot take this instance."""

    @abstractmethod
    def precompile(self, solver: str) -> None:
        """Import and compile what a built-in solver will use."""

    @abstractmethod
    def solve(self, solver: str, options: Mapping[str, Any], stop: Mapping[str, Any]) -> Result:
        """Run a built-in solver."""

    @abstractmethod
    def score(self, result: Result) -> float:
        """The cost of the answer."""

    @abstractmethod
    def curves(self, result: Result) -> dict[str, Any]:
        """The columns of `solutions.parquet` beside x and the truth."""

    @property
    def picture_width(self) -> int | None:
        """The length of a row, if the signal among the curves is a picture."""
        return None

    def plugin_arguments(self) -> dict[str, Any]:
        """What a plug-in solver gets beside the problem, if its signature names it."""
        return {}

    def iterate_cost(self, x: np.ndarray) -> float:
        """The cost of a flat, finite x; infinity if it is not feasible."""
        return float(self.problem.cost(x))


@dataclass(frozen=True)
class PlainInstance(Instance):
    """A `Problem`, for any solver. `labels` name the entries."""

    problem: Problem
    truth: np.ndarray | None = None
    labels: Sequence[str] | None = None

    @property
    def n(self) -> int:
        return self.problem.n

    @property
    def picture_width(self) -> int | None:
        loss = self.problem.loss
        return loss.shape[1] if len(loss.shape) == 2 and loss.as_field else None

    def validate(self, solver: str, options: Mapping[str, Any]) -> None:
        if not is_plugin(solver):
            from mixsubmod.solvers.solve import validate

            problem, _ = self._as_posed(options)
            validate(problem, solver, **_solver_options(options))

    def precompile(self, solver: str) -> None:
        from mixsubmod.solvers.precompile import precompile

        precompile(solver, self.problem)

    def solve(self, solver: str, options: Mapping[str, Any], stop: Mapping[str, Any]) -> Result:
        from mixsubmod.solvers.registry import check_solver
        from mixsubmod.solvers.solve import solve

        # Timings compare only if a solver that can use several threads takes no more than it is granted.
        usual = {"threads": 1} if "threads" in check_solver(solver, {}).options else {}
        problem, order = self._as_posed(options)
        result = solve(problem, solver, **{**stop, **usual, **_solver_options(options)})
        return result if order is None else replace(result, x=in_original_order(result.x, order))

    def _as_posed(self, options: Mapping[str, Any]) -> tuple[Problem, np.ndarray | None]:
        """The problem that the solver sees, and the order of its entries if they are shuffled."""
        if options.get(SHUFFLE) is None:
            return self.problem, None
        order = np.random.default_rng(options[SHUFFLE]).permutation(self.n)
        return reordered(self.problem, order), order

    def score(self, result: Result) -> float:
        """The problem's own verdict, whatever the solver says."""
        if result.x.size != self.n:
            raise InputError(f"the solver returned {result.x.size} values for {self.n} entries.")
        if not np.isfinite(result.x).all():
            raise InputError("the solver returned NaN or infinity.")
        cost = self.problem.cost(result.x.ravel())
        if not np.isfinite(cost):
            raise InputError("the solver returned a point outside the bounds.")
        return float(cost)

    def curves(self, result: Result) -> dict[str, Any]:
        loss = self.problem.loss
        curves: dict[str, Any] = {"labels": self.labels}
        if regression := loss.as_least_squares:
            return curves | {"signal": regression.b, "fitted": regression.D @ result.x.ravel()}
        if field := loss.as_field:
            observed = True if field.observed is None else field.observed
            return curves | {"signal": np.where(observed, field.samples, np.nan)}
        return curves


@dataclass(frozen=True, kw_only=True)
class FittedInstance(PlainInstance):
    """A problem whose first entries fit a series or a picture of `samples`, which its loss does not keep."""

    samples: np.ndarray

    @property
    def picture_width(self) -> int | None:
        return self.samples.shape[1] if self.samples.ndim == 2 else None

    def curves(self, result: Result) -> dict[str, Any]:
        is_whole_fit = self.samples.size == self.n
        return {"signal": self.samples, "fitted": None if is_whole_fit else result.x[: self.samples.size]}


def _solver_options(options: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in options.items() if key != SHUFFLE}
