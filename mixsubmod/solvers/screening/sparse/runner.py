"""Run the compiled rules over a graph, range by range, in calls short enough for limits to act."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.sparse.graph import BLOCK, Graph
from mixsubmod.solvers.screening.sparse.ranges import Range, Workers, ranges

# A compiled call returns after this many passes' work on its range, within these limits in couplings read.
# They come to about 10 ms and 0.3 s.
_PASSES_IN_A_CALL = 30
_LEAST_IN_A_CALL, _MOST_IN_A_CALL = 3_000_000, 100_000_000
# The typical charge is the median of about this many.
_SAMPLED_CHARGES = 1000


class Runner:
    """The graph of some screening bounds, whose arrays it shares, and the threads that work on it.

    Attributes:
        stiffness: The most by which Q's diagonal exceeds its margins. Passes need about that many sweeps.
        slack: What deciding ties may have cost so far. Every bound must allow for it.
    """

    def __init__(
        self, bounds: ScreeningBounds, dominance: tuple[np.ndarray, np.ndarray], threads: Workers
    ) -> None:
        self.bounds = bounds
        self.share, self.clock = threads
        self.n = bounds.problem.n
        self.slack = 0.0
        weights, margins = dominance
        self.graph = _graph_of(bounds, weights, margins)
        self._bandwidth = _bandwidth(self.graph.starts, self.graph.columns)
        with np.errstate(divide="ignore", invalid="ignore"):
            stiffness = np.nanmax(bounds.loss.diagonal * weights / margins, initial=1.0)
        self.stiffness = min(float(stiffness), 1.0 / EPS)
        self.make_all_stale()

    def make_all_stale(self) -> None:
        self.graph.stale[: self.n] = True
        self.graph.stale_blocks[:] = True

    def each(self, task: Callable[[Range], Any], rows: int = 0, limited: bool = True) -> list[Any]:
        """Do a task on every range. Unless it is `limited`, it is finished even after the time limit."""
        parts = ranges(self.n, self._bandwidth, rows)

        def call(part: Range) -> Any:
            if limited:
                self.clock.check()
            return task(part)

        return self.share(call, parts[0::2]) + self.share(call, parts[1::2])

    def budget(self, first: int, last: int) -> int:
        """The work after which a compiled call on these entries returns."""
        couplings = int(self.graph.starts[last] - self.graph.starts[first])
        return min(max(_PASSES_IN_A_CALL * couplings, _LEAST_IN_A_CALL), _MOST_IN_A_CALL)


def _graph_of(bounds: ScreeningBounds, weights: np.ndarray, margins: np.ndarray) -> Graph:
    n = bounds.problem.n
    blocks = -(-n // BLOCK)
    return Graph(
        *bounds.rows,
        p=np.require(bounds.loss.p, requirements=["C", "W"]),
        misfit=bounds.misfit,
        charges=bounds.least_costs,
        typical_charge=_typical_charge(bounds.least_costs),
        weights=weights,
        margins=margins,
        low=bounds.low,
        high=bounds.high,
        lower=bounds.lower,
        upper=bounds.upper,
        inside=bounds.inside,
        stale=np.zeros(blocks * BLOCK, dtype=bool),
        stale_blocks=np.zeros(blocks, dtype=bool),
        windows_tried=np.zeros(n, np.int8),
    )


def _typical_charge(charges: np.ndarray) -> float:
    """Infinite if there is no charge, since then no move matters to any decision."""
    sample = charges[:: len(charges) // _SAMPLED_CHARGES + 1]
    return float(np.median(sample[sample > 0]) if sample.any() else charges.max()) or np.inf


def _bandwidth(starts: np.ndarray, columns: np.ndarray) -> int:
    """How far from the diagonal a symmetric matrix with sorted rows reaches."""
    if not len(columns):
        return 0
    # An empty row reads the next row's first column, which can only make the result smaller than that row's.
    first_columns = columns.take(starts[:-1], mode="clip")
    distances = np.arange(len(first_columns), dtype=columns.dtype) - first_columns
    return int(distances.max(where=starts[:-1] < len(columns), initial=0))
