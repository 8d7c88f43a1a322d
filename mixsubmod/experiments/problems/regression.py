"""`kind: regression`."""

from pathlib import Path

import numpy as np
from pydantic import Field

from mixsubmod.applications.regression import regression_problem
from mixsubmod.experiments.problems.budget import ProblemSettings
from mixsubmod.experiments.problems.instance import PlainInstance
from mixsubmod.model.arrays import require_memory

MAX_SIZE = 20_000  # the design is dense: 3.2 GB a copy at this size
_COPIES = 4  # of the design, while it is drawn and factorised


class RegressionSettings(ProblemSettings):
    """the paper's sparse regression under the range penalty"""

    n: int = Field(100, ge=1, le=MAX_SIZE)
    penalty: float = Field(0.05, ge=0)

    def build_plain(self, data: Path | None) -> PlainInstance:
        """The target has no noise, so the truth is the x that fits it exactly. That x is not negative."""
        from scipy.linalg import solve_triangular

        require_memory(_COPIES * self.n**2, "The design", "Lower `n`.")
        problem = regression_problem(self.n, self.seed, self.penalty)
        loss = problem.loss.as_least_squares
        assert loss is not None
        truth = solve_triangular(np.asarray(loss.D), loss.b, check_finite=False)
        return PlainInstance(problem, truth)
