"""The one shape that every reduction returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

# A `Problem`, or whatever else the function that solves the parts takes, such as screening bounds.
Part = TypeVar("Part")


@dataclass(frozen=True)
class Reduction(Generic[Part]):
    """Smaller problems whose optima add up to that of the whole.

        the whole's optimum  >=  loss + charge + Σ the parts' optima - error

    With one part, a point that the part finds costs `loss + charge` more in the whole. With several, or
    if the part is only a relaxation, `score` says what it costs.

    Attributes:
        parts: The smaller problems, easy ones first.
        restore: The way back. It takes a point for each part, and returns the whole's. Of several parts,
            one that a limit left without a point gives None.
        loss: The part of the net loss that the parts lack.
        charge: The part of the charge that they lack.
        error: The most that rounding in the reduction moved a cost.
        proves: False if that error has no useful bound. The parts' bounds are then ignored.
        score: The net cost of a restored point, and its rounding: `Problem.net_cost` of the whole.
        floors: For each of several parts, a bound on its optimum that holds even if it is never solved.
    """

    parts: Sequence[Part]
    restore: Callable[..., np.ndarray]
    loss: float = 0.0
    charge: float = 0.0
    error: float = 0.0
    proves: bool = True
    score: Callable[[np.ndarray], tuple[float, float]] | None = None
    floors: Sequence[float] | None = None

    @property
    def offset(self) -> float:
        return self.loss + self.charge

    def then(self, further: "Reduction[Any]") -> "Reduction[Any]":
        """This reduction to one part, followed by a reduction of that part to one."""
        return Reduction(
            further.parts,
            lambda x: self.restore(further.restore(x)),
            loss=self.loss + further.loss,
            charge=self.charge + further.charge,
            error=self.error + further.error,
            proves=self.proves and further.proves,
        )


def unchanged(part: Part) -> Reduction[Part]:
    """The reduction that does nothing, from which `then` builds others."""
    return Reduction([part], lambda x: x)
