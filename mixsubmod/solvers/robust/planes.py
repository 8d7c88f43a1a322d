"""Kelley's cutting-plane bound: each inner answer gives a plane above the optimum, which is concave in θ."""

from typing import Any

import numpy as np

from mixsubmod.model.errors import AssumptionError
from mixsubmod.model.regions import Region
from mixsubmod.oracles.backends import solve_conic
from mixsubmod.runtime.clock import Clock

# A plane may pass this share of its height below a bound, for the rounding in the user's gradient.
_ROUNDING = 1e-9
# The model holds this many of the last planes, and the earlier ones whose multipliers exceeded the second.
_RECENT = 60
_USEFUL_WEIGHT = 1e-7
# The model is scaled by the gap, or by this share of the steepest slope if that is more, and solved to this.
_LEAST_UNIT = 1e-4
_ACCURACY = 1e-10


class Planes:
    """Any weighted mean of the planes, maximised over the region, is a bound."""

    def __init__(self, region: Region) -> None:
        self.region, self.bound = region, np.inf
        self._offsets, self._slopes = np.zeros((2, 0, len(region.center)))
        self._heights, self._floors = np.zeros((2, 0))  # at the centre, and at each plane's own θ
        self._useful, self._rounding = np.zeros(0, dtype=int), 0.0

    def add(self, theta: np.ndarray, cost: float, floor: float, slope: np.ndarray, rounding: float) -> None:
        """The inner optimum at θ lies between `floor` and `cost`, and `slope` is the cost's supergradient."""
        offset, self._rounding = theta - self.region.center, max(self._rounding, rounding)
        self._offsets, self._slopes = np.vstack([self._offsets, offset]), np.vstack([self._slopes, slope])
        self._heights = np.append(self._heights, cost - slope @ offset)
        self._floors = np.append(self._floors, floor)
        self._require_above(self._heights[-1], self._offsets @ slope, self._floors)  # the new one at each θ
        self._require_above(self._heights, self._slopes @ offset, floor)  # each plane, at the new θ
        count = len(self._heights)
        self._tighten(np.arange(count), np.ones(count))
        self._tighten(np.array([count - 1]), np.ones(1))

    def _require_above(self, heights: Any, rises: np.ndarray, floors: Any) -> None:
        """No plane may pass below a proven inner bound."""
        allowance = self._rounding + _ROUNDING * (np.abs(heights) + np.abs(rises))
        if (floors - heights - rises > allowance).any():
            raise AssumptionError(
                "The cost is not concave in θ, or `gradient` is not its gradient in θ, or the bounds "
                "on x depend on θ: one θ has a higher optimum than the gradient at another allows."
            )

    def _tighten(self, planes: np.ndarray, weights: np.ndarray) -> None:
        weights = weights / weights.sum()
        top = weights @ self._heights[planes] + self.region.reach(weights @ self._slopes[planes])
        self.bound = min(self.bound, float(top))

    def summit(self, level: float, clock: Clock) -> np.ndarray | None:
        """The θ at which the lowest plane is highest. Its multipliers are the best weights for the bound."""
        import cvxpy as cp

        count = len(self._heights)
        region = self.region
        gap = self.bound - level
        planes = np.union1d(self._useful, np.arange(max(count - _RECENT, 0), count))
        heights, slopes = self._heights[planes] - level, self._slopes[planes] * region.diameter
        if not (0 < gap < np.inf and region.diameter):
            return None
        unit = max(gap, _LEAST_UNIT * np.abs(slopes).max())
        offset, top = cp.Variable(len(region.center)), cp.Variable()
        below = top <= heights / unit + (slopes / unit) @ offset
        model = cp.Problem(cp.Maximize(top), [below, *region.constraints(offset)])
        solve_conic(model, "CLARABEL", _ACCURACY, clock)
        if offset.value is None or not (weights := np.maximum(np.ravel(below.dual_value), 0.0)).sum() > 0:
            return None
        self._tighten(planes, weights)
        self._useful = planes[weights > _USEFUL_WEIGHT]
        return region.project(region.center + region.diameter * offset.value)
