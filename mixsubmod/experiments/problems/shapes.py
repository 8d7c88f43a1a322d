"""The size of a series or a picture, and the sparse signals that synthetic ones hold."""

from typing import Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from mixsubmod.experiments.problems.budget import ProblemSettings

MAX_LENGTH = 10_000_000
MAX_SIDE = 3_000
_CELL = 50  # samples, or pixels a side, that hold one burst
_CENTRES = (12, 38)  # within the cell; with the radii, these keep a burst inside it
_RADII = (5, 11)
_HEIGHTS = (0.5, 1.5)


class ShapeSettings(ProblemSettings):
    """The settings of a kind on a series of `n` samples, or on a square picture of `side` pixels a side."""

    default_length: ClassVar[int] = 1000

    n: int | None = Field(None, ge=1, le=MAX_LENGTH)
    side: int | None = Field(None, ge=2, le=MAX_SIDE)

    @model_validator(mode="before")
    @classmethod
    def _series_by_default(cls, given: dict[str, Any]) -> dict[str, Any]:
        return given if given.get("data") or "side" in given else {"n": cls.default_length} | given

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.n is not None and self.side is not None:
            raise ValueError("`n` is for a series and `side` for a picture; remove one or set it to null.")
        return self

    @property
    def shape(self) -> tuple[int, ...]:
        """That of synthetic data."""
        if self.side is not None:
            return self.side, self.side
        assert self.n is not None
        return (self.n,)


def bursts(shape: tuple[int, ...], random: np.random.Generator) -> np.ndarray:
    """Zero, but for one cosine bump of a random place, radius and height in each cell of 50 samples a side.

    A shape that is smaller than a cell gets one that is shrunk to fit.
    """
    cell = min(_CELL, *shape)
    cell_counts = tuple(-(-length // cell) for length in shape)
    positions = np.indices(shape, sparse=True)
    own_cell = tuple(position // cell for position in positions)

    squared_distance = np.zeros(shape)
    for position in positions:
        centres = random.uniform(*_CENTRES, cell_counts)
        squared_distance += (position % cell * (_CELL / cell) - centres[own_cell]) ** 2
    reach = np.sqrt(squared_distance) / random.uniform(*_RADII, cell_counts)[own_cell]
    heights = random.uniform(*_HEIGHTS, cell_counts)[own_cell]
    return np.where(reach < 1, heights * np.cos(np.pi / 2 * reach), 0.0)
