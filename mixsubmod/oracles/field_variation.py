"""Minimise a field under total variation exactly, by parametric minimum cuts (after Hochbaum).

Give a group of entries its best common value. The entries that belong above that level are a minimum cut,
and so are those that belong below. The rest are done. An edge between two of these parts has a known slope,
so each part is a smaller problem of the same kind. One round splits all groups at once, and its flows add up
to the edges' duals.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.max_flow import Network
from mixsubmod.linalg.misfits import Misfit
from mixsubmod.model.losses.field import Field
from mixsubmod.oracles.field_duals import Box
from mixsubmod.oracles.field_entries import slope_above
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import subroutine

# The operations for each entry in finding the levels, which only decides whether the clock must keep watch.
_WORK_PER_ENTRY = 1000


class Chords(NamedTuple):
    """Lines from x = 0 that replace each misfit until they touch it again, as in a convex envelope."""

    below: np.ndarray  # the greatest slope where x < 0
    above: np.ndarray  # the least slope where x > 0


class _Entries(NamedTuple):
    """The terms of single entries."""

    misfit: Misfit
    chords: Chords
    low: np.ndarray
    high: np.ndarray
    linear: np.ndarray  # from the edges to other groups


def minimize_variation(
    field: Field, misfit: Misfit, box: Box, clock: Clock, chords: Chords | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """A minimiser, and the edges' duals."""
    return _Splitting(field, misfit, box, clock, chords).run()


class _Splitting:
    def __init__(self, field: Field, misfit: Misfit, box: Box, clock: Clock, chords: Chords | None) -> None:
        n = field.n
        self._graph = field.graph
        self._weights = field.edge_weights
        self._clock = clock
        chords = chords or Chords(np.full(n, np.inf), np.full(n, -np.inf))
        self._terms = _Entries(misfit, chords, box.low.copy(), box.high.copy(), np.zeros(n))
        self._duals = np.zeros(len(self._weights))
        # The entries that are not done, the group of each, and the edges within those groups.
        self._entries = np.arange(n)
        self._groups = np.zeros(n, dtype=np.int64)
        self._edges = np.arange(len(self._weights))
        self._tails = self._graph.tails  # as places among those entries
        self._heads = self._graph.heads

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        x = np.zeros(self._graph.n)
        rounds = 0
        while len(self._entries):
            self._clock.check()
            best = self._levels()
            levels = self._beyond_bounds(best) if rounds % 2 else best
            x[self._entries] = levels
            self._split(self._sides(levels, levels == best), levels)
            rounds += 1
        return x, np.minimum(np.maximum(self._duals, -self._weights), self._weights)

    def _levels(self) -> np.ndarray:
        """For each entry, the best common value of its group."""
        order = self._groups.argsort(kind="stable")
        ends = np.bincount(self._groups).cumsum()
        levels = np.empty(len(ends))
        work = _WORK_PER_ENTRY * len(order)
        self._clock.run(_fill_levels, self._terms, self._entries[order], ends, levels, work=work)
        return levels[self._groups]

    def _beyond_bounds(self, levels: np.ndarray) -> np.ndarray:
        """A level that one member's bound holds may split off only that member, but any level splits a group.

        So in every other round, such a level moves to the mean of the members' bounds on that side.
        """
        groups = self._groups
        sizes = np.bincount(groups)
        moved = levels
        for side in (self._terms.low, self._terms.high):
            bounds = side[self._entries]
            is_held = np.bincount(groups, bounds == levels) > 0
            if is_held.any():
                moved = moved + (is_held * np.bincount(groups, bounds - levels) / sizes)[groups]
        return moved

    def _sides(self, levels: np.ndarray, is_best: np.ndarray) -> np.ndarray:
        """1 for the entries that belong above their level, -1 for those below, and 0 for the rest."""
        network = Network(len(levels), self._tails, self._heads)
        is_above = self._cut(network, 1.0, levels, np.zeros(len(levels), dtype=bool))
        is_below = self._cut(network, -1.0, np.nextafter(levels, -np.inf), is_above)
        sides = is_above.astype(np.int64) - is_below
        # A whole group only seems to move by rounding, if its level is the best.
        is_whole = np.abs(np.bincount(self._groups, sides)) == np.bincount(self._groups)
        return sides * ~(is_whole[self._groups] & is_best)

    def _cut(self, network: Network, sign: float, points: np.ndarray, is_gone: np.ndarray) -> np.ndarray:
        """The entries that gain by moving up, or with a negative sign down, at the slopes of these points."""
        count = len(points)
        duals, weights = self._duals[self._edges], self._weights[self._edges]
        slopes = np.empty(count)
        _fill_slopes(self._terms, self._entries, points, slopes)
        slopes += np.bincount(self._heads, duals, count) - np.bincount(self._tails, duals, count)
        rewards = np.where(is_gone, 0.0, -sign * slopes)
        supply = np.maximum(rewards, 0.0).sum()
        if not supply:
            return np.zeros(count, dtype=bool)
        # No flow exceeds the supply, and a far greater capacity would only take its digits.
        most = np.where(is_gone[self._tails] | is_gone[self._heads], 0.0, 2.0 * supply)
        forward = np.minimum(np.maximum(weights + sign * duals, 0.0), most)
        backward = np.minimum(np.maximum(weights - sign * duals, 0.0), most)
        cut = network.minimum_cut(rewards, forward, backward, self._clock)
        self._duals[self._edges] = duals - sign * (forward - cut.residual)
        return cut.chosen

    def _split(self, sides: np.ndarray, levels: np.ndarray) -> None:
        """Fix the duals of the edges between sides, and go on with the entries above and below."""
        terms, entries, count = self._terms, self._entries, len(sides)
        directions = np.sign(sides[self._heads] - sides[self._tails])
        is_cut = directions != 0
        fixed = directions * self._weights[self._edges]
        self._duals[self._edges[is_cut]] = fixed[is_cut]
        terms.linear[entries] += np.bincount(self._heads, fixed, count) - np.bincount(
            self._tails, fixed, count
        )
        terms.low[entries] = np.where(sides > 0, np.maximum(terms.low[entries], levels), terms.low[entries])
        terms.high[entries] = np.where(
            sides < 0, np.minimum(terms.high[entries], levels), terms.high[entries]
        )

        is_left = sides != 0
        is_inner = ~is_cut & is_left[self._tails]
        places = is_left.cumsum() - 1
        labels = (2 * self._groups + (sides > 0))[is_left]
        self._groups = (np.bincount(labels) > 0).cumsum()[labels] - 1
        self._entries = entries[is_left]
        self._edges = self._edges[is_inner]
        self._tails = places[self._tails[is_inner]]
        self._heads = places[self._heads[is_inner]]


@subroutine
def _fill_slopes(terms: _Entries, entries: np.ndarray, points: np.ndarray, slopes: np.ndarray) -> None:
    for place in range(len(entries)):
        slopes[place] = _slope(terms, entries[place], points[place])


@subroutine
def _fill_levels(
    terms: _Entries, members: np.ndarray, ends: np.ndarray, levels: np.ndarray, stop: np.ndarray
) -> None:
    start = 0
    for group in range(len(ends)):
        levels[group] = _level(terms, members[start : ends[group]], stop)
        start = ends[group]


@subroutine
def _level(terms: _Entries, members: np.ndarray, stop: np.ndarray) -> float:
    """The least float at which the members' slope is not negative. Bisection finds a kink exactly."""
    low = -np.inf
    high = np.inf
    for entry in members:
        low = max(low, terms.low[entry])
        high = min(high, terms.high[entry])
    if low < 0 <= high:  # floats are too dense around 0 to bisect towards it
        if _total_slope(terms, members, 0.0) < 0:
            low = 0.0
        elif _total_slope(terms, members, np.nextafter(0.0, -1.0)) < 0:
            return 0.0
        else:
            high = 0.0
    if _total_slope(terms, members, low) >= 0:
        return low
    middle = 0.5 * (low + high)
    while low < middle < high and not stop[0]:
        if _total_slope(terms, members, middle) < 0:
            low = middle
        else:
            high = middle
        middle = 0.5 * (low + high)
    return high


@subroutine
def _total_slope(terms: _Entries, members: np.ndarray, x: float) -> float:
    total = 0.0
    for entry in members:
        total += _slope(terms, entry, x)
    return total


@subroutine(inline=True)
def _slope(terms: _Entries, entry: int, x: float) -> float:
    """The derivative from the right, which is infinite at the bounds."""
    if x >= terms.high[entry]:
        return np.inf
    if x < terms.low[entry]:
        return -np.inf
    slope = slope_above(terms.misfit, entry, x)
    slope = max(slope, terms.chords.above[entry]) if x >= 0 else min(slope, terms.chords.below[entry])
    return slope + terms.linear[entry]
