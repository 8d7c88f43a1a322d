"""Minimise a field whose roughness is a square, by sweeps over single entries and by Newton's steps.

A sweep is exact in each entry, so it finds the entries that a bound or a kink holds. It is all that a mild
smoothness needs. Newton's step moves the other entries together, which a stiff one needs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.misfits import Misfit
from mixsubmod.model.definite import symmetric_lu
from mixsubmod.model.losses.field import Field
from mixsubmod.model.rounding import EPS, TINY
from mixsubmod.oracles.field_duals import Box
from mixsubmod.oracles.field_entries import minimizer, slopes_above
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import subroutine

# The sweeps before each of Newton's steps. On a picture, they cost about as much as that step.
_SWEEPS = 100
# Newton's method needs a handful of steps, and some dozens where it meets many kinks.
_MOST_STEPS = 200
_MOST_HALVINGS = 30
# A move of this many roundings of an entry's value is not passed on to its neighbours.
_SETTLED = 4 * EPS
# Added to a unit diagonal, so that a flat direction still gives a step.
_DAMPING = 16 * EPS
# Up to this many free entries, a dense solve is quicker than a sparse one.
_DENSE_ENTRIES = 150
# The operations in a sweep for each neighbour, which only decides whether the clock must keep watch.
_WORK_PER_NEIGHBOUR = 10


class _Neighbours(NamedTuple):
    starts: np.ndarray  # entry j has those from starts[j] up to starts[j + 1]
    entries: np.ndarray
    weights: np.ndarray


class SmoothDescent:
    """Holds what the fits of one field share."""

    def __init__(self, field: Field, misfit: Misfit) -> None:
        self._field = field
        self._misfit = misfit
        self._couplings = field.smoothness * field.graph.adjacency
        self._degrees = field.smoothness * field.graph.degrees
        self._dense = self._couplings.toarray() if field.n <= _DENSE_ENTRIES else None
        starts, entries = self._couplings.indptr, self._couplings.indices
        self._neighbours = _Neighbours(
            starts.astype(np.int64), entries.astype(np.int64), self._couplings.data
        )

    def iterates(self, box: Box, start: np.ndarray, clock: Clock) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Ever better points, each with duals for the edges, until no step gains."""
        x = np.minimum(np.maximum(start, box.low), box.high)
        work = _WORK_PER_NEIGHBOUR * _SWEEPS * (len(x) + len(self._neighbours.entries))
        last_value = np.inf
        for _ in range(_MOST_STEPS):
            clock.check()
            clock.run(_sweep, self._misfit, self._neighbours, box, x, box.low < box.high, work=work)
            duals = self._edge_slopes(x)
            yield x, duals
            step = self._newton_step(x, duals, box)
            # On a stiff edge, the sum x + step would lack digits that these duals have.
            yield x, duals + self._edge_slopes(step)
            value, rounding = self._field.net_value(x)
            if not value < last_value:
                return
            last_value = value
            x = self._line_search(x, step, box, value + rounding)

    def _edge_slopes(self, x: np.ndarray) -> np.ndarray:
        return 2.0 * self._field.edge_weights * self._field.graph.differences(x)

    def _newton_step(self, x: np.ndarray, duals: np.ndarray, box: Box) -> np.ndarray:
        field = self._field
        linear = field.graph.sums_at_ends(duals, -1.0)
        above = slopes_above(self._misfit, x) + linear
        is_at_kink = (x == field.samples) & self._misfit.observed & (field.misfit == "absolute")
        below = np.where(x <= box.low, -np.inf, above - 2.0 * is_at_kink)
        above = np.where(x >= box.high, np.inf, above)
        gradient = np.minimum(above, 0.0) + np.maximum(below, 0.0)
        free = np.flatnonzero((gradient != 0) | (below == above))
        diagonal = (self._degrees + self._curvatures(x, gradient, box)) * (1.0 + _DAMPING) + TINY
        step = np.zeros(len(x))
        step[free] = self._solve(free, diagonal[free], -0.5 * gradient[free])
        return step

    def _curvatures(self, x: np.ndarray, gradient: np.ndarray, box: Box) -> np.ndarray:
        """Half the second derivative of each misfit.

        Where that is 0, it is made up so that the entry alone would stop at the next kink or bound. This
        vanishes with the gradient, and so keeps the last steps quick (after Coleman and Li).
        """
        field = self._field
        curvatures = field.misfit_curvatures(x)
        distances = np.where(gradient > 0, x - box.low, box.high - x)
        to_kink = np.sign(gradient) * (x - field.own_minimizers)
        distances = np.where((to_kink > 0) & self._misfit.observed, np.minimum(to_kink, distances), distances)
        made_up = 0.5 * np.abs(gradient) / np.maximum(distances, TINY**0.5)
        return np.where(curvatures > 0, curvatures, made_up)

    def _solve(self, free: np.ndarray, diagonal: np.ndarray, right_side: np.ndarray) -> np.ndarray:
        if self._dense is not None:
            return np.linalg.solve(np.diag(diagonal) - self._dense[free][:, free], right_side)
        matrix = sp.csc_array(sp.diags_array(diagonal) - self._couplings[free][:, free])
        if len(free) <= _DENSE_ENTRIES:
            return np.linalg.solve(matrix.toarray(), right_side)
        return symmetric_lu(matrix).solve(right_side)

    def _line_search(self, x: np.ndarray, step: np.ndarray, box: Box, most_value: float) -> np.ndarray:
        """The first of x + step, x + step / 2 and so on that is no worse once it is clipped to the box."""
        for halvings in range(_MOST_HALVINGS):
            moved = np.minimum(np.maximum(x + step / 2**halvings, box.low), box.high)
            if self._field.net_value(moved)[0] <= most_value:
                return moved
        return x.copy()


@subroutine
def _sweep(
    misfit: Misfit, neighbours: _Neighbours, box: Box, x: np.ndarray, is_stale: np.ndarray, stop: np.ndarray
) -> None:
    """Minimise over each stale entry in turn. An entry that moves makes its neighbours stale."""
    for _ in range(_SWEEPS):
        has_moved = False
        for entry in range(len(x)):
            if is_stale[entry]:
                has_moved |= _update(misfit, neighbours, box, x, is_stale, entry)
        if stop[0] or not has_moved:
            return


@subroutine(inline=True)
def _update(
    misfit: Misfit, neighbours: _Neighbours, box: Box, x: np.ndarray, is_stale: np.ndarray, entry: int
) -> bool:
    is_stale[entry] = False
    curvature = 0.0
    linear = 0.0
    for place in range(neighbours.starts[entry], neighbours.starts[entry + 1]):
        curvature += neighbours.weights[place]
        linear -= 2.0 * neighbours.weights[place] * x[neighbours.entries[place]]
    old = x[entry]
    x[entry] = min(max(minimizer(misfit, entry, curvature, linear), box.low[entry]), box.high[entry])
    if abs(x[entry] - old) <= _SETTLED * abs(old):
        return False
    for place in range(neighbours.starts[entry], neighbours.starts[entry + 1]):
        other = neighbours.entries[place]
        is_stale[other] = box.low[other] < box.high[other]
    return True
