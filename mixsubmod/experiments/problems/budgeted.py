"""`kind: budgeted`."""

from pathlib import Path
from typing import ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mixsubmod.experiments.problems.budget import BudgetedInstance
from mixsubmod.experiments.problems.instance import Instance, PlainInstance
from mixsubmod.experiments.problems.shapes import ShapeSettings, bursts
from mixsubmod.model.losses import Denoising
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem


class BudgetedSettings(ShapeSettings):
    """bursts in a noisy series or picture, with no charge and a budget that grows with its size"""

    always_has_budget: ClassVar[bool] = True

    smoothness: float = Field(0.8, ge=0)
    noise_sd: float = Field(0.2, ge=0)
    share: float | None = Field(None, ge=0, le=1)

    @model_validator(mode="before")
    @classmethod
    def _share_without_budget(cls, given: dict[str, object]) -> dict[str, object]:
        return given if "budget" in given else {"share": 0.14} | given

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.budget is not None and self.share is not None:
            raise ValueError("`share` and `budget` both set the limit; remove one or set it to null.")
        return self

    def build_plain(self, data: Path | None) -> PlainInstance:
        random = np.random.default_rng(self.seed)
        truth = bursts(self.shape, random)
        y = truth + self.noise_sd * random.standard_normal(self.shape)
        return PlainInstance(Problem(Denoising(y, self.smoothness), Cardinality(0.0)), truth.ravel())

    def build(self, data: Path | None) -> Instance:
        if self.share is None:
            return super().build(data)
        plain = self.build_plain(data)
        return BudgetedInstance(plain, round(self.share * plain.n), "entries")
