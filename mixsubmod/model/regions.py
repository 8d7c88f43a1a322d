"""The compact convex sets in which a robust problem's parameters θ may lie."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_array, real_number, whole_number
from mixsubmod.model.errors import InputError


class Region(ABC):
    """A set of vectors, with a point `center` and no two points further apart than `diameter`."""

    center: np.ndarray
    diameter: float

    @abstractmethod
    def project(self, theta: np.ndarray) -> np.ndarray:
        """The nearest point of the set."""

    @abstractmethod
    def reach(self, direction: np.ndarray) -> float:
        """The most of direction'(θ - center) on the set."""

    @abstractmethod
    def constraints(self, offset: Any) -> list[Any]:
        """cvxpy's constraints on offset = (θ - center) / diameter."""


def _vector(name: str, values: Any) -> np.ndarray:
    vector = np.atleast_1d(real_array(name, values))
    if vector.ndim > 1 or not vector.size:
        raise InputError(f"{name} must be a vector with at least one entry; its shape is {vector.shape}.")
    return vector


class Box(Region):
    r"""A region for `solve_robust`, with bounds on each parameter.

    $$\text{lower} \le \theta \le \text{upper}$$

    Args:
        lower: The finite lower bounds: a vector, or one number if `upper` is a vector.
        upper: The finite upper bounds: a vector, or one number if `lower` is a vector.
    """

    def __init__(self, lower: Any, upper: Any) -> None:
        low, high = _vector("Box lower", lower), _vector("Box upper", upper)
        if len(low) != len(high) and min(len(low), len(high)) > 1:
            raise InputError(f"Box lower has {len(low)} entries, but upper has {len(high)}.")
        if (low > high).any():
            raise InputError(f"Box lower exceeds upper in entry {(low > high).argmax()}.")
        self.lower, self.upper = np.broadcast_arrays(low, high)
        self.center, self._half = (low + high) / 2, (high - low) / 2
        self.diameter = float(np.linalg.norm(high - low))

    def project(self, theta: np.ndarray) -> np.ndarray:
        return np.clip(theta, self.lower, self.upper)

    def reach(self, direction: np.ndarray) -> float:
        return float(np.abs(direction) @ self._half)

    def constraints(self, offset: Any) -> list[Any]:
        return [offset <= self._half / self.diameter, offset >= -self._half / self.diameter]


class Ball(Region):
    r"""A Euclidean ball, as a region for `solve_robust`.

    $$\|\theta - \text{center}\| \le \text{radius}$$

    Args:
        center: The centre, a vector.
        radius: The radius; at least 0.
    """

    def __init__(self, center: Any, radius: float) -> None:
        self.center, self.radius = _vector("Ball center", center), real_number("radius", radius, minimum=0.0)
        self.diameter = 2 * self.radius

    def project(self, theta: np.ndarray) -> np.ndarray:
        distance = float(np.linalg.norm(theta - self.center))
        return (
            theta if distance <= self.radius else self.center + (theta - self.center) * self.radius / distance
        )

    def reach(self, direction: np.ndarray) -> float:
        return self.radius * float(np.linalg.norm(direction))

    def constraints(self, offset: Any) -> list[Any]:
        import cvxpy as cp

        return [cp.norm(offset) <= 0.5]


class Simplex(Region):
    r"""A region for `solve_robust`, in which the parameters share a fixed total.

    $$\theta \ge 0, \quad \sum_i \theta_i = \text{total}$$

    Args:
        n: The number of parameters.
        total: Their sum; at least 0.
    """

    def __init__(self, n: int, total: float = 1.0) -> None:
        n, self.total = whole_number("n", n, minimum=1), real_number("total", total, minimum=0.0)
        self.center, self.diameter = np.full(n, self.total / n), self.total * np.sqrt(2.0) * (n > 1)

    def project(self, theta: np.ndarray) -> np.ndarray:
        shifts = (np.sort(theta)[::-1].cumsum() - self.total) / np.arange(1, len(theta) + 1)
        return np.maximum(theta - shifts.max(), 0.0)

    def reach(self, direction: np.ndarray) -> float:
        return self.total * float(direction.max() - direction.mean())

    def constraints(self, offset: Any) -> list[Any]:
        return [offset >= -self.center / self.diameter, offset @ np.ones(len(self.center)) == 0]
