"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np


class Status(StrEnum):
    """Why a solve ended. Only `optimal` is a proof of optimality.

    Each member equals its name in lower case, so `result.status == "optimal"` works.

    Attributes:
        OPTIMAL: The gap between the cost and the lower bound is within the tolerance.
        FEASIBLE: The method ran to its end, and the gap is still open.
        ITERATION_LIMIT: `max_iterations` stopped the solve. The bound is still true.
        TIME_LIMIT: `time_limit` stopped the solve. The bound is still true.
        FAILED: A run of an experiment raised an error, crashed or was killed. `solve` never returns this.
    """

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    FAILED = "failed"


class Iteration(NamedTuple):
    """The state of a solve after one iteration: a step of a minimiser, or a node of a search.

    Attributes:
        iteration: The number of iterations so far.
        cost: The least cost found so far.
        lower_bound: The greatest proven bound so far, or `-inf`.
        seconds: The time since the solve began.
    """

    iteration: int
    cost: float
    lower_bound: float
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    r"""The best point found, with a proven bound on the optimum.

    $$\text{lower bound} \le \text{optimum} \le \text{cost}$$

    Attributes:
        x: The best point, in the shape of the loss. Entries off its support are exactly 0.
        support: The sorted flat indices of the nonzero entries of x.
        cost: f(x) + g(support of x), computed from the problem's own data after the solve.
        lower_bound: A cost that no feasible point can beat, or `-inf` if none is known.
        gap: `cost - lower_bound`: how far the cost may lie above the optimum.
        status: Why the solve ended. Only `optimal` is a proof.
        solver: The name of the solver that was asked for.
        method: What ran under that name, such as `chain` for `auto`.
        iterations: The steps of a minimiser, or the nodes of a search.
        seconds: The wall-clock time of the solve.
        oracle_calls: How often an oracle was asked for the least loss on a support.
        history: An `Iteration` for each iteration, thinned once there are over 20,000.
        details: What only some solves report. Without a proof, `"unproven"` may say why, and `"advice"`
            what would help. The manual's page on the library lists every key.
    """

    x: np.ndarray = field(repr=False)
    cost: float
    lower_bound: float
    status: Status
    solver: str
    method: str
    iterations: int
    seconds: float
    oracle_calls: int = 0
    history: tuple[Iteration, ...] = field(default=(), repr=False)
    details: Mapping[str, Any] = field(default_factory=dict, repr=False)

    @property
    def support(self) -> np.ndarray:
        """The sorted flat indices of the nonzero entries."""
        return np.flatnonzero(self.x)

    @property
    def gap(self) -> float:
        """How far the cost may lie above the optimum."""
        return max(self.cost - self.lower_bound, 0.0)
