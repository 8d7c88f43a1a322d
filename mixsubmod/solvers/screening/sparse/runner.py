"""Run the compiled rules over a graph, range by range, in calls short enough for limits to act."""

from collections.abc import Callable
from typing import Any

import numpy as np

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
        stiffness: That of the screening bounds.
        slack: What deciding ties may have cost so far. Every bound must allow for it.
    """

    def __init__(self, bounds: ScreeningBounds, threads: Workers) -> None:
        self.bounds = bounds
        self.share, self.clock = threads
        self.n = bounds.problem.n
        self.slack = 0.0
        self.graph = _graph_of(bounds)
        self._bandwidth = _bandwidth(self.graph.starts, self.graph.columns)
        self.stiffness = bounds.stiffness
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


def _graph_of(bounds: ScreeningBounds) -> Graph:
    """Where entries share charges, the graph has none."""
    n = bounds.problem.n
    charges = np.zeros(n) if bounds.entry_costs is None else bounds.least_costs
    blocks = -(-n // BLOCK)
    return Graph(
        *bounds.rows,
        p=np.require(bounds.loss.p, requirements=["C", "W"]),
        misfit=bounds.misfit,
        charges=charges,
        typical_charge=_typical_charge(charges),
        weights=bounds.dominance.weights,
        margins=bounds.dominance.margins,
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
