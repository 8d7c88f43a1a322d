"""All values along a walk of rising boxes, for caps, signed entries and the lift. `walk` has the method."""

import numpy as np

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.linalg.walk import STEP, Walk, free_at_start, new_walk, take_steps
from mixsubmod.model.structure import column_scales
from mixsubmod.runtime.clock import Clock


class Tableau:
    """The state at a minimiser x over one box, from which any number of walks can start."""

    def __init__(
        self, Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, x: np.ndarray, clock: Clock
    ) -> None:
        self._Q, self._p = Q, p
        self._lower, self._upper = lower, upper
        self._x = x
        self._clock = clock
        self._scales = column_scales(Q)
        self._walk: Walk | None = None
        self._most_steps = 0

    def changes(self, steps: tuple[np.ndarray, np.ndarray, np.ndarray]) -> np.ndarray:
        """How much each step, an entry and its new bounds, changes the minimum."""
        entries, lowers, uppers = steps
        count = len(entries)
        if self._walk is None or count > self._most_steps:
            self._walk = self._prepare(count)
            self._most_steps = count
        scaled = np.empty(count, STEP)
        scaled["entry"] = entries
        scaled["lower"] = lowers * self._scales[entries]
        scaled["upper"] = uppers * self._scales[entries]
        changes = np.empty(count)
        if self._clock.run(take_steps, self._walk, scaled, count, changes, work=len(self._p) ** 3):
            return changes
        return self._changes_by_solves(entries, lowers, uppers)

    def _prepare(self, most_steps: int) -> Walk:
        n, scales = len(self._p), self._scales
        walk = new_walk(n, most_steps)
        np.divide(self._Q, np.outer(scales, scales), out=walk.matrix)
        walk.start["entry"] = np.arange(n)
        walk.start["x"] = self._x * scales
        walk.start["slope"] = (-0.5 * self._p - self._Q @ self._x) / scales
        walk.start["lower"] = self._lower * scales
        walk.start["upper"] = self._upper * scales
        walk.totals["start_columns"] = n
        any_step = np.zeros(n, STEP)
        any_step["entry"] = np.arange(n)
        is_interior = (self._lower < self._x) & (self._x < self._upper)
        self._clock.run(free_at_start, walk, any_step, is_interior, work=n**3)
        return walk

    def _changes_by_solves(self, entries: np.ndarray, lowers: np.ndarray, uppers: np.ndarray) -> np.ndarray:
        """For a Q with several nearly flat directions, on which the walk does not come to rest."""
        lower, upper = self._lower.copy(), self._upper.copy()
        x = self._x
        values = [float(x @ (self._Q @ x + self._p))]
        for step, entry in enumerate(entries):
            self._clock.check()
            lower[entry] = lowers[step]
            upper[entry] = uppers[step]
            value, x = minimize_quadratic(self._Q, self._p, lower, upper, x, self._clock)
            values.append(value)
        return np.diff(values)
