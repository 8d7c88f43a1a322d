"""`kind: differences`."""

from pathlib import Path
from typing import Self

import numpy as np
import scipy.sparse as sp
from pydantic import Field, model_validator

from mixsubmod.experiments.problems.budget import ProblemSettings
from mixsubmod.experiments.problems.instance import FittedInstance, PlainInstance
from mixsubmod.experiments.problems.shapes import MAX_LENGTH, bursts
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem

MAX_ORDER = 8  # Q's condition number grows as 4 to this power


def difference_matrix(n: int, order: int = 1) -> sp.csr_array:
    """The matrix that does what `np.diff(x, order)` does."""
    stencil = np.diff(np.eye(order + 1), order, axis=0)[0]
    return sp.diags_array(list(stencil), offsets=range(order + 1), shape=(n - order, n), format="csr")


class DifferencesSettings(ProblemSettings):
    """bursts in noise, smoothed by second or higher differences, which make Q banded"""

    n: int = Field(1000, ge=2, le=MAX_LENGTH)
    order: int = Field(2, ge=1, le=MAX_ORDER)
    smoothness: float = Field(1.0, ge=0)
    penalty: float = Field(0.02, ge=0)
    noise_sd: float = Field(0.2, ge=0)
    nonnegative: bool = False

    @model_validator(mode="after")
    def _long_enough(self) -> Self:
        if self.n <= self.order:
            raise ValueError(f"`n` is {self.n}, but it must be above `order`, which is {self.order}.")
        return self

    def build_plain(self, data: Path | None) -> PlainInstance:
        """The loss is ½‖x - y‖² + smoothness · ‖differences of x‖²."""
        random = np.random.default_rng(self.seed)
        truth = bursts((self.n,), random)
        y = truth + self.noise_sd * random.standard_normal(self.n)
        differences = difference_matrix(self.n, self.order)
        Q = 0.5 * sp.eye_array(self.n) + self.smoothness * (differences.T @ differences)
        loss = Quadratic(Q, -y, 0.5 * float(y @ y))
        problem = Problem(loss, Cardinality(self.penalty), lower=0.0 if self.nonnegative else -np.inf)
        return FittedInstance(problem, truth, samples=y)
