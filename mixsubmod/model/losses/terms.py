"""The convex functions of one number that a Markov field sums: its misfits and its roughnesses."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from mixsubmod.model.rounding import TINY


class Term(ABC):
    """A function of a residual r, applied to each number of an array. Its least value is 0, at r = 0."""

    name: str
    has_kink = False  # whether its slope jumps from -1 to 1 at r = 0

    @abstractmethod
    def values(self, r: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def slopes(self, r: np.ndarray) -> np.ndarray:
        """The derivative, and 0 at a kink."""

    @abstractmethod
    def curvatures(self, r: np.ndarray, scale: float) -> np.ndarray | float:
        """Half the second derivative of a parabola that follows the function over a step of about `scale`."""

    def exact_curvatures(self, r: np.ndarray) -> np.ndarray | float:
        """Half the second derivative, and 0 at a kink."""
        return self.curvatures(r, 0.0)


@dataclass(frozen=True)
class Squared(Term):
    """weight · r²."""

    weight: float
    name = "squared"

    def values(self, r: np.ndarray) -> np.ndarray:
        return self.weight * r * r

    def slopes(self, r: np.ndarray) -> np.ndarray:
        return 2.0 * self.weight * r

    def curvatures(self, r: np.ndarray, scale: float) -> float:
        return self.weight


class Absolute(Term):
    """|r|."""

    name = "absolute"
    has_kink = True

    def values(self, r: np.ndarray) -> np.ndarray:
        return np.abs(r)

    def slopes(self, r: np.ndarray) -> np.ndarray:
        return np.sign(r)

    def curvatures(self, r: np.ndarray, scale: float) -> np.ndarray:
        return 0.5 / np.maximum(np.abs(r), max(scale, TINY))

    def exact_curvatures(self, r: np.ndarray) -> float:
        return 0.0


@dataclass(frozen=True)
class Huber(Term):
    """r²/2 up to |r| = delta, and linear beyond."""

    delta: float
    name = "huber"

    def values(self, r: np.ndarray) -> np.ndarray:
        slopes = self.slopes(r)
        return slopes * (r - 0.5 * slopes)

    def slopes(self, r: np.ndarray) -> np.ndarray:
        return np.clip(r, -self.delta, self.delta)

    def curvatures(self, r: np.ndarray, scale: float) -> np.ndarray:
        return 0.5 * self.delta / np.maximum(np.abs(r), self.delta)

    def exact_curvatures(self, r: np.ndarray) -> np.ndarray:
        return 0.5 * (np.abs(r) <= self.delta)


@dataclass(frozen=True, eq=False)
class PoissonDeviance(Term):
    """Half the deviance of the counts y at the rate y + r: r - y log(1 + r / y). Infinite at a negative rate.

    It takes the rate itself in place of r, since y + r would lose the digits of a small rate.
    """

    counts: np.ndarray
    name = "poisson"

    def values(self, r: np.ndarray) -> np.ndarray:
        rates, counts = r, self.counts
        divisors = np.where(counts > 0, counts, np.inf)
        excess = rates - counts
        with np.errstate(divide="ignore", invalid="ignore"):
            logarithms = np.log1p(excess / divisors)
            is_far_below = rates < 0.5 * counts
            logarithms[is_far_below] = np.log(rates[is_far_below] / divisors[is_far_below])
            return np.where(rates < 0, np.inf, excess - counts * logarithms)

    def slopes(self, r: np.ndarray) -> np.ndarray:
        return 1.0 - self.counts / np.maximum(r, TINY**0.5)

    def curvatures(self, r: np.ndarray, scale: float) -> np.ndarray:
        rates = np.maximum(r, TINY**0.25)
        return 0.5 * self.counts / rates**2
