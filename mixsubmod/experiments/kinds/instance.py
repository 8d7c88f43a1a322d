"""A built instance: how to solve it, score an answer, and draw that answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import Denoising, LeastSquares
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result


@dataclass(frozen=True)
class Instance:
    """A plain problem. `truth` is the noiseless signal, and `labels` name a real series' entries.

    The solvers are imported on use, so that a worker that runs only plug-ins starts without numba.
    """

    problem: Problem
    truth: np.ndarray | None = None
    labels: Sequence[str] | None = None

    @property
    def n(self) -> int:
        return self.problem.n

    def validate(self, solver: str, options: Mapping[str, Any]) -> None:
        """Raise if a built-in solver cannot take this instance."""
        from mixsubmod.solvers.solve import validate

        validate(self.problem, solver, **options)

    def validate_plugin(self) -> None:
        """Raise if a plug-in solver, which is given only the problem, would not see all of the instance."""

    def warm_up(self, solver: str) -> None:
        from mixsubmod.solvers.warm import warm_up

        warm_up(solver)

    def solve(self, solver: str, options: Mapping[str, Any], stop: Mapping[str, Any]) -> Result:
        from mixsubmod.solvers.solve import solve

        return solve(self.problem, solver, **stop, **on_one_thread(solver, options))

    def score(self, result: Result) -> float:
        """The cost of the answer, whatever the solver says it is."""
        if result.x.size != self.n:
            raise InputError(f"the solver returned {result.x.size} values for {self.n} entries.")
        if not np.isfinite(result.x).all():
            raise InputError("the solver returned NaN or infinity.")
        cost = self.problem.cost(result.x.ravel())
        if not np.isfinite(cost):
            raise InputError("the solver returned a point outside the bounds.")
        return float(cost)

    def curves(self, result: Result) -> dict[str, Any]:
        """The columns of `solutions.parquet` beside x."""
        loss = self.problem.loss
        signal = fitted = None
        if isinstance(loss, LeastSquares):
            signal, fitted = loss.b, loss.D @ result.x
        elif isinstance(loss, Denoising):
            signal = loss.y
        return {"signal": signal, "fitted": fitted, "truth": self.truth, "labels": self.labels}


def on_one_thread(solver: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Timings compare only if a solver that can use several threads takes no more than the config grants."""
    from mixsubmod.solvers.table import check_solver

    return ({"threads": 1} if "threads" in check_solver(solver, {}).options else {}) | dict(options)
