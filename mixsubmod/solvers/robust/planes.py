"""Kelley's cutting-plane bound: each inner answer gives a plane above the optimum, which is concave in θ."""

import numpy as np

from mixsubmod.model.errors import AssumptionError
from mixsubmod.model.regions import Region
from mixsubmod.oracles.backends import solve_conic
from mixsubmod.runtime.clock import Clock

_ROUNDING = 1e-9
_RECENT = 60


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
        # No plane may pass below a proven inner bound: neither the new one, nor an old one at the new θ.
        for heights, rises, floors in (
            (self._heights[-1], self._offsets @ slope, self._floors),
            (self._heights, self._slopes @ offset, floor),
        ):
            if (
                floors - heights - rises > self._rounding + _ROUNDING * (np.abs(heights) + np.abs(rises))
            ).any():
                raise AssumptionError(
                    "The cost is not concave in θ, or `gradient` is not its gradient in θ, or the bounds "
                    "on x depend on θ: one θ has a higher optimum than the gradient at another allows."
                )
        count = len(self._heights)
        self._tighten(np.arange(count), np.ones(count))
        self._tighten(np.array([count - 1]), np.ones(1))

    def _tighten(self, planes: np.ndarray, weights: np.ndarray) -> None:
        weights = weights / weights.sum()
        top = weights @ self._heights[planes] + self.region.reach(weights @ self._slopes[planes])
        self.bound = min(self.bound, float(top))

    def summit(self, level: float, clock: Clock) -> np.ndarray | None:
        """The θ at which the lowest plane is highest. Its multipliers are the best weights for the bound."""
        import cvxpy as cp

        count, region, gap = len(self._heights), self.region, self.bound - level
        planes = np.union1d(self._useful, np.arange(max(count - _RECENT, 0), count))
        heights, slopes = self._heights[planes] - level, self._slopes[planes] * region.diameter
        if not (0 < gap < np.inf and region.diameter):
            return None
        unit = max(gap, 1e-4 * np.abs(slopes).max())
        offset, top = cp.Variable(len(region.center)), cp.Variable()
        below = top <= heights / unit + (slopes / unit) @ offset
        model = cp.Problem(cp.Maximize(top), [below, *region.constraints(offset)])
        solve_conic(model, "CLARABEL", 1e-10, clock)
        if offset.value is None or not (weights := np.maximum(np.ravel(below.dual_value), 0.0)).sum() > 0:
            return None
        self._tighten(planes, weights)
        self._useful = planes[weights > 1e-7]
        return region.project(region.center + region.diameter * offset.value)
