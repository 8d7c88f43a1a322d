"""`kind: denoising`."""

from pathlib import Path
from typing import Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mixsubmod.applications.denoising import paper_signal
from mixsubmod.experiments.problems.instance import PlainInstance
from mixsubmod.experiments.problems.shapes import ShapeSettings, bursts
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem

_GAUSSIAN = {"noise_sd": 0.1}
_COUNTS = {"brightness": 6.0, "background": 1.0}


class DenoisingSettings(ShapeSettings):
    """a noisy series or picture, synthetic or from a file, with any misfit and roughness"""

    default_length: ClassVar[int] = 100

    smoothness: float = Field(0.8, ge=0)
    penalty: float = Field(0.05, ge=0)
    noise_sd: float | None = Field(None, ge=0)
    data: str | None = Field(None, min_length=1)
    column: str | None = None
    # These have no value by default, so that a config without them keeps its instances' identities.
    misfit: Literal["squared", "absolute", "huber", "poisson"] | None = None
    roughness: Literal["squared", "absolute"] | None = None
    background: float | None = None
    edge_penalty: float | None = Field(None, ge=0)
    signed: bool | None = None
    signal: Literal["paper", "bursts"] | None = None
    brightness: float | None = Field(None, ge=0, le=1e12)

    @model_validator(mode="before")
    @classmethod
    def _noise_without_data(cls, given: dict[str, Any]) -> dict[str, Any]:
        if given.get("data"):
            return given
        return (_COUNTS if given.get("misfit") == "poisson" else _GAUSSIAN) | given

    @model_validator(mode="after")
    def _one_signal(self) -> Self:
        if self.data and self.noise_sd is not None:
            raise ValueError("a series from `data` gets no added noise; remove `noise_sd` or set it to null.")
        if self.data and (self.signal or self.brightness is not None):
            raise ValueError("`signal` and `brightness` are for synthetic data; remove them or `data`.")
        if self.column and not self.data:
            raise ValueError("`column` needs `data`, the file that holds it.")
        if self.side and self.signal == "paper":
            raise ValueError("the paper's signal is a series, so it takes `n` and not `side`.")
        return self

    @model_validator(mode="after")
    def _one_noise(self) -> Self:
        if self.misfit == "poisson" and self.noise_sd is not None:
            raise ValueError("counts have no `noise_sd`; set their `brightness` and `background`.")
        if self.misfit == "poisson" and self.background is not None and self.background < 0:
            raise ValueError("the `background` of counts must not be negative.")
        if self.misfit != "poisson" and self.brightness is not None:
            raise ValueError("`brightness` needs `misfit: poisson`.")
        return self

    def build_plain(self, data: Path | None) -> PlainInstance:
        return self._synthetic() if data is None else self._from_file(data)

    def _synthetic(self) -> PlainInstance:
        random = np.random.default_rng(self.seed)
        is_paper = self.side is None and self.signal != "bursts"
        truth = paper_signal(*self.shape) if is_paper else bursts(self.shape, random)
        if self.misfit == "poisson":
            assert self.brightness is not None and self.background is not None
            truth = self.brightness * truth
            y = random.poisson(truth + self.background).astype(float)
        else:
            assert self.noise_sd is not None
            y = truth + self.noise_sd * random.standard_normal(self.shape) + (self.background or 0.0)
        return PlainInstance(self._problem(y), truth.ravel())

    def _from_file(self, data: Path) -> PlainInstance:
        from mixsubmod.files.series import read_series
        from mixsubmod.files.signals import read_signal

        found = read_signal(
            str(data), {"`column`": self.column}, lambda source: read_series(source, self.column)
        )
        if isinstance(found, np.ndarray):
            return PlainInstance(self._problem(self._corner(found, data)))
        if self.side is not None:
            raise InputError(f"`side` is for a picture, but {data.name} holds a series. Use `n`.")
        if self.n is not None and self.n > len(found.values):
            raise InputError(f"n is {self.n}, but {data.name} holds only {len(found.values)} values.")
        labels = [str(label) for label in found.labels[: self.n]]
        return PlainInstance(self._problem(found.values[: self.n]), labels=labels)

    def _corner(self, picture: np.ndarray, data: Path) -> np.ndarray:
        if self.n is not None:
            raise InputError(f"`n` is for a series, but {data.name} holds a picture. Use `side`.")
        height, width = picture.shape
        if self.side is not None and self.side > min(height, width):
            raise InputError(f"side is {self.side}, but {data.name} has only {width} by {height} pixels.")
        return picture[: self.side, : self.side]

    def _problem(self, y: np.ndarray) -> Problem:
        """That of `solve denoising` with the same flags."""
        from mixsubmod.applications.signals import samples_for, signal_problem  # which loads numba

        misfit = self.misfit or "squared"
        return signal_problem(
            samples_for(misfit, y),
            self.smoothness,
            self.penalty,
            bool(self.signed),
            misfit=misfit,
            roughness=self.roughness or "squared",
            background=self.background,
            edge_penalty=self.edge_penalty,
        )
