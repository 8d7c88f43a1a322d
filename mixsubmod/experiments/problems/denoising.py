"""`kind: denoising`."""

from pathlib import Path
from typing import Any, Self

from pydantic import Field, model_validator

from mixsubmod.applications.denoising import denoising_problem, noisy_signal, paper_signal
from mixsubmod.experiments.problems.budget import ProblemSettings
from mixsubmod.experiments.problems.instance import PlainInstance
from mixsubmod.model.errors import InputError

MAX_LENGTH = 10_000_000


class DenoisingSettings(ProblemSettings):
    """the paper's noisy signal, or a series from a file, under the interval penalty"""

    n: int | None = Field(None, ge=1, le=MAX_LENGTH)
    smoothness: float = Field(0.8, ge=0)
    penalty: float = Field(0.05, ge=0)
    noise_sd: float | None = Field(None, ge=0)
    data: str | None = Field(None, min_length=1)
    column: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _paper_signal_without_data(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given if given.get("data") else {"n": 100, "noise_sd": 0.1} | given

    @model_validator(mode="after")
    def _one_signal(self) -> Self:
        if self.data and self.noise_sd is not None:
            raise ValueError("a series from `data` gets no added noise; remove `noise_sd` or set it to null.")
        if self.column and not self.data:
            raise ValueError("`column` needs `data`, the file that holds it.")
        return self

    def build_plain(self, data: Path | None) -> PlainInstance:
        if data is None:
            assert self.n is not None and self.noise_sd is not None
            y = noisy_signal(self.n, self.seed, self.noise_sd)
            return PlainInstance(
                denoising_problem(y, self.smoothness, self.penalty), truth=paper_signal(self.n)
            )
        from mixsubmod.files.series import read_series

        series = read_series(data, self.column)
        if self.n is not None and self.n > len(series.values):
            raise InputError(f"n is {self.n}, but {data.name} holds only {len(series.values)} values.")
        problem = denoising_problem(series.values[: self.n], self.smoothness, self.penalty)
        return PlainInstance(problem, labels=[str(label) for label in series.labels[: self.n]])
