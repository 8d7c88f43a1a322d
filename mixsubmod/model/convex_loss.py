"""Any convex loss that cvxpy can express."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mixsubmod.model.arrays import whole_number
from mixsubmod.model.expressions import Formula
from mixsubmod.model.losses.base import LocalModel, Loss, Submodularity
from mixsubmod.model.scaling import Scaling, find_scaling

# The pairs of points on which submodularity is tested.
_SAMPLES = 240
# Without a deadline to enforce, the scales of only this many entries are measured.
_QUICK_ENTRIES = 50
# The error allowed in a value, as a share of its size: cvxpy may sum many terms in any order.
_ROUNDING = 1e-12
# Differences that estimate a slope and a curvature span this share of an entry's scale.
_DIFFERENCE_STEP = 1e-3


class Crossing(NamedTuple):
    """Two points at which f(x) + f(y) < f(max(x, y)) + f(min(x, y)), against submodularity."""

    x: np.ndarray
    y: np.ndarray


class ConvexLoss(Loss):
    r"""Any convex loss that cvxpy can express, for some tens of entries.

    $$f(x) = \text{build}(x)$$

    cvxpy verifies that f is convex. Submodularity, f(x) + f(y) >= f(max(x, y)) + f(min(x, y)), is only tested
    on a sample of points. A proof that relies on it holds only if f really is submodular.

    Args:
        build: A function from a cvxpy vector of n entries to a convex scalar expression, finite at x = 0.
        n: The number of entries of x.
    """

    def __init__(self, build: Callable[[Any], Any], n: int) -> None:
        self.build, self.shape = build, (whole_number("n", n, minimum=1),)
        self._formula = Formula("ConvexLoss", build, self.n)
        self._crossings: dict[bytes, Crossing | None] = {}
        self._scaling: dict[tuple[bytes, int], Scaling] = {}

    def value(self, x: np.ndarray) -> float:
        return float(self._formula(x))

    def change(self, x: np.ndarray) -> float:
        return self.value(x) - float(self._formula.at_zero)

    def local_model(self, x: np.ndarray) -> LocalModel:
        """By differences: central ones, or forward ones at the edge of the expression's domain."""
        unbounded = np.full(self.n, np.inf)
        steps = _DIFFERENCE_STEP * self.scaling(-unbounded, unbounded).sizes
        here = self.value(x)
        model = LocalModel(np.zeros(self.n), np.zeros(self.n))
        for entry in np.flatnonzero(steps):
            step = steps[entry]
            move = step * (np.arange(self.n) == entry)
            rise_ahead = self.value(x + move) - here
            rise_behind = self.value(x - move) - here
            if rise_behind == np.inf:
                rise_behind = self.value(x + 2 * move) - here - 3 * rise_ahead  # where a parabola would be
            if np.isfinite(rise_ahead + rise_behind):
                model.gradient[entry] = (rise_ahead - rise_behind) / (2 * step)
                model.curvatures[entry] = max(rise_ahead + rise_behind, 0.0) / (2 * step**2)
        return model

    def submodularity(self, lower: np.ndarray, upper: np.ndarray) -> Submodularity:
        if crossing := self.crossing(lower, upper):
            return Submodularity(
                False, "f(x) + f(y) < f(max(x, y)) + f(min(x, y)) at a sampled (x, y)", crossing
            )
        return Submodularity(True, sampled=self.n > 1)

    @property
    def as_expression(self) -> "ConvexLoss":
        return self

    def scaling(
        self, lower: np.ndarray, upper: np.ndarray, keep_time: Callable[[], None] | None = None
    ) -> Scaling:
        """The scales on this box. Without a function that enforces a deadline, few entries are measured."""

        def change(x: np.ndarray) -> float:
            if keep_time:
                keep_time()
            return self.change(x)

        most = self.n if keep_time else min(self.n, _QUICK_ENTRIES)
        key = lower.tobytes() + upper.tobytes(), most
        if key not in self._scaling:
            noise = _ROUNDING * abs(float(self._formula.at_zero))
            self._scaling[key] = find_scaling(change, lower, upper, noise, most)
        return self._scaling[key]

    def crossing(self, lower: np.ndarray, upper: np.ndarray) -> Crossing | None:
        """A witness against submodularity on this box, if a seeded sample holds one."""
        key = lower.tobytes() + upper.tobytes()
        if key not in self._crossings:
            self._crossings[key] = self._sampled_crossing(lower, upper)
        return self._crossings[key]

    def _sampled_crossing(self, lower: np.ndarray, upper: np.ndarray) -> Crossing | None:
        random, natural = np.random.default_rng(0), self.scaling(lower, upper).sizes
        for _ in range(_SAMPLES if self.n > 1 else 0):
            size = natural * 10.0 ** random.uniform(-1.5, 1.5)
            low, high = np.maximum(lower, -size), np.minimum(upper, size)
            x = random.uniform(low, high) * (random.random(self.n) < random.choice([0.5, 1.0]))
            # In a large move, negative couplings can hide a positive one, so many moves are of few entries.
            moved = random.permutation(self.n)[: 1 + int(self.n ** random.random() ** 2)]
            y = x.copy()
            y[moved] = random.uniform(low, high)[moved]
            x[moved[:2]], y[moved[:2]] = _crossed(x[moved[:2]], y[moved[:2]])
            apart = self.value(x), self.value(y)
            ordered = self.value(np.maximum(x, y)), self.value(np.minimum(x, y))
            noise = _ROUNDING * (np.abs(apart).sum() + abs(self._formula.at_zero))
            if sum(ordered) > sum(apart) + noise:
                return Crossing(x, y)
        return None


def _crossed(first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same values, arranged so that neither pair lies wholly above the other."""
    low, high = np.minimum(first, second), np.maximum(first, second)
    return np.array([low[0], high[1]]), np.array([high[0], low[1]])
