"""What a solve returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np


class Status(StrEnum):
    """Why a solve ended. Only `optimal` is a proof of optimality."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    FAILED = "failed"


class Iteration(NamedTuple):
    """The best cost and the best proven bound after one iteration."""

    iteration: int
    cost: float
    lower_bound: float
    seconds: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The best point found, with a proven bound on the optimum (`-inf` if there is none).

    `solver` is the name that was asked for, and `method` what ran under it. `details` holds what only
    some methods know, such as `lift_exact`.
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
