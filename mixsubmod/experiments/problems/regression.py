"""`kind: regression`."""

from pathlib import Path

from pydantic import Field

from mixsubmod.applications.regression import regression_problem
from mixsubmod.experiments.problems.budget import ProblemSettings
from mixsubmod.experiments.problems.instance import PlainInstance

MAX_SIZE = 20_000  # the design is dense: 3.2 GB a copy at this size


class RegressionSettings(ProblemSettings):
    """the paper's sparse regression under the range penalty"""

    n: int = Field(100, ge=1, le=MAX_SIZE)
    penalty: float = Field(0.05, ge=0)

    def build_plain(self, data: Path | None) -> PlainInstance:
        return PlainInstance(regression_problem(self.n, self.seed, self.penalty))
