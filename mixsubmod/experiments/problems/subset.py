"""`kind: subset`."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mixsubmod.experiments.problems.budget import ProblemSettings
from mixsubmod.experiments.problems.designs import (
    Pattern,
    planted_linear_model,
    planted_regression,
    standardize,
)
from mixsubmod.experiments.problems.instance import PlainInstance
from mixsubmod.model.arrays import require_memory
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.losses.base import Loss
from mixsubmod.model.losses.huber import Huber
from mixsubmod.model.losses.logistic import Logistic
from mixsubmod.model.losses.poisson import Poisson
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Result

MAX_ENTRIES = 400_000_000  # the design is dense: 3.2 GB a copy at this size
_SYNTHETIC = {"rows": 500, "correlation": 0.1, "pattern": "constant", "true_columns": 10, "snr": 5.0}
_SQUARED_DEFAULTS = {"penalty": 0.024}
_LINEAR_MODEL_DEFAULTS = {"penalty": 3.0, "snr": 1.0}  # that price is about the BIC's, on 500 rows
_MAX_POISSON_SNR = 16  # beyond it, the largest mean counts pass a million


class SubsetInstance(PlainInstance):
    def curves(self, result: Result) -> dict[str, Any]:
        """The rows have no order that a curve could follow, so only the coefficients are drawn."""
        return {"labels": self.labels}


class SubsetSettings(ProblemSettings):
    """a regression with a price or a budget on its n columns, synthetic or from a table"""

    n: int | None = Field(None, ge=1)
    rows: int | None = Field(None, ge=2)
    correlation: float | None = Field(None, ge=0, lt=1)
    pattern: Pattern | None = None
    true_columns: int | None = Field(None, ge=1)
    snr: float | None = Field(None, ge=1e-100)
    ridge: float = Field(0.0, ge=0)
    penalty: float | None = Field(None, ge=0)
    nonnegative: bool = False
    data: str | None = Field(None, min_length=1)
    target: str | None = None
    ignore: list[str] | None = None
    # These have no value by default, so that a config without them keeps its instances' identities.
    loss: Literal["squared", "logistic", "poisson", "huber"] | None = None
    delta: float | None = Field(None, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _synthetic_without_data(cls, given: dict[str, Any]) -> dict[str, Any]:
        own = _SQUARED_DEFAULTS if given.get("loss", "squared") == "squared" else _LINEAR_MODEL_DEFAULTS
        defaults = {} if given.get("data") else {"n": 50, **_SYNTHETIC, **own}
        return defaults | ({"penalty": 0.0} if "budget" in given else {}) | given

    @model_validator(mode="after")
    def _one_design(self) -> Self:
        if self.budget_of not in (None, "entries") and not self.nonnegative:
            raise ValueError(f"`budget_of: {self.budget_of}` needs `nonnegative: true`.")
        if self.data:
            if unused := [key for key in _SYNTHETIC if getattr(self, key) is not None]:
                raise ValueError(f"`{unused[0]}` is for a synthetic design; remove it or set it to null.")
            if self.target is None:
                raise ValueError("`data` needs `target`, the name of the column to predict.")
            if self.penalty is None:
                raise ValueError("`data` needs `penalty`, the price of a column, or `budget`.")
            return self
        assert self.n and self.rows and self.true_columns
        if self.target is not None or self.ignore is not None:
            raise ValueError("`target` and `ignore` need `data`, the file that holds those columns.")
        if self.true_columns > self.n:
            raise ValueError(f"`true_columns` is {self.true_columns}, but `n` is only {self.n}.")
        if self.rows * self.n > MAX_ENTRIES:
            raise ValueError(f"`rows` times `n` may be at most {MAX_ENTRIES:,}.")
        return self

    @model_validator(mode="after")
    def _fits_the_loss(self) -> Self:
        if self.delta is not None and self.loss != "huber":
            raise ValueError("`delta` needs `loss: huber`.")
        if self.loss == "poisson" and self.snr is not None and self.snr > _MAX_POISSON_SNR:
            raise ValueError(
                f"`snr`, the variance of the log of the mean, may be at most {_MAX_POISSON_SNR}."
            )
        return self

    @property
    def _is_squared(self) -> bool:
        return self.loss in (None, "squared")

    def build_plain(self, data: Path | None) -> PlainInstance:
        if data is not None:
            design, target, labels = self._from_table(data)
            return SubsetInstance(self._problem(design, target), labels=labels)
        assert self.n and self.rows
        require_memory(
            2 * self.rows * self.n, "The design, with the loss's copy of it,", "Lower `rows` or `n`."
        )
        recipe = self.model_dump(include={*_SYNTHETIC, "seed"})
        if self._is_squared:
            planted = planted_regression(columns=self.n, **recipe)
        else:
            planted = planted_linear_model(str(self.loss), columns=self.n, **recipe)
        return SubsetInstance(self._problem(planted.design, planted.target), planted.truth)

    def _problem(self, design: np.ndarray, target: np.ndarray) -> Problem:
        lower = 0.0 if self.nonnegative else -np.inf
        return Problem(self._loss(design, target), Cardinality(self.penalty), lower)

    def _loss(self, design: np.ndarray, target: np.ndarray) -> Loss:
        if self._is_squared:
            return LeastSquares(design, target, ridge=self.ridge)
        if self.loss == "huber":
            kink = {} if self.delta is None else {"delta": self.delta}
            return Huber(design, target, ridge=self.ridge, intercept=True, **kink)
        family = Logistic if self.loss == "logistic" else Poisson
        return family(design, target, ridge=self.ridge, intercept=True)

    def _from_table(self, data: Path) -> tuple[np.ndarray, np.ndarray, list[str]]:
        from mixsubmod.applications.selection.tables import numeric_candidates
        from mixsubmod.files.reader import read_table

        assert self.target is not None
        table = read_table(data, expected=[self.target])
        found = numeric_candidates(table, self.target, self.ignore or [], intercept=True)
        names = found.names
        target = found.data.target
        if self.n is not None and self.n > len(names):
            raise InputError(f"n is {self.n}, but {data.name} has only {len(names)} columns to choose from.")
        design = standardize(np.array(found.data.features[:, : self.n], order="F"))
        if self._is_squared:
            return design, target - target.mean(), names[: self.n]
        return design * np.sqrt(len(target)), target, names[: self.n]
