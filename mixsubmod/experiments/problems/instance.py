"""A built instance: how to solve it, score an answer, and draw that answer.

The solvers are imported on use, so that a worker that runs only plug-ins starts without numba.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixsubmod.experiments.plugins import is_plugin
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import Denoising, LeastSquares
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result


class Instance(ABC):
    """What the runner needs of anything that it solves. Lower costs are better."""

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
        """The columns of `solutions.parquet` beside x."""


@dataclass(frozen=True)
class PlainInstance(Instance):
    """A `Problem`, for any solver. `truth` is the noiseless signal, and `labels` name the entries."""

    problem: Problem
    truth: np.ndarray | None = None
    labels: Sequence[str] | None = None

    @property
    def n(self) -> int:
        return self.problem.n

    def validate(self, solver: str, options: Mapping[str, Any]) -> None:
        if not is_plugin(solver):
            from mixsubmod.solvers.solve import validate

            validate(self.problem, solver, **options)

    def precompile(self, solver: str) -> None:
        from mixsubmod.solvers.precompile import precompile

        precompile(solver, self.problem)

    def solve(self, solver: str, options: Mapping[str, Any], stop: Mapping[str, Any]) -> Result:
        from mixsubmod.solvers.registry import check_solver
        from mixsubmod.solvers.solve import solve

        # Timings compare only if a solver that can use several threads takes no more than it is granted.
        usual = {"threads": 1} if "threads" in check_solver(solver, {}).options else {}
        return solve(self.problem, solver, **{**stop, **usual, **options})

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
        signal = fitted = None
        if isinstance(loss, LeastSquares):
            signal, fitted = loss.b, loss.D @ result.x.ravel()
        elif isinstance(loss, Denoising):
            signal = loss.y
        return {"signal": signal, "fitted": fitted, "truth": self.truth, "labels": self.labels}


def require_plain_auto(solver: str, options: Mapping[str, Any], what: str) -> None:
    """For the instances that have one method, which a config calls `auto`."""
    if solver != "auto" or options:
        raise InputError(f"{what} takes only the solver auto, with no options but those of `stop`.")
