"""The regularisation path: the optimum for every extra charge μ · Σ weights_i over the nonzero entries."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.budgets import per_entry, positive_weights
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Status
from mixsubmod.runtime.monitor import LimitReached
from mixsubmod.solvers.auto import require_auto
from mixsubmod.solvers.path.tracing import Trace, trace
from mixsubmod.solvers.solve import start_monitor

_ROUNDING = 16 * np.finfo(float).eps


@dataclass(frozen=True, kw_only=True, eq=False)
class Path:
    """points[k] is optimal for μ from breakpoints[k] to the next. The first starts at 0; the last is x = 0.

    `costs` leave out the extra charge, and `sizes` are the supports' total weights. At no μ does the
    path lie more than `gap` above the optimum.
    """

    breakpoints: np.ndarray
    points: np.ndarray = field(repr=False)
    costs: np.ndarray = field(repr=False)
    sizes: np.ndarray
    gap: float
    status: Status
    seconds: float

    def at(self, charge: float) -> np.ndarray:
        """The optimum at μ = charge; at a breakpoint, the one with the lighter support."""
        charge = real_number("charge", charge, minimum=0.0)
        return self.points[np.searchsorted(self.breakpoints, charge, side="right") - 1]

    def __len__(self) -> int:
        return len(self.breakpoints)


def solve_path(
    problem: Problem,
    weights: Any = None,
    *,
    atol: float = 0.0,
    rtol: float = 1e-8,
    time_limit: float | None = None,
) -> Path:
    """Minimise cost(x) + μ · Σ weights_i over the nonzero x_i, for all μ >= 0. Weights default to 1.

    A time limit returns the best path through the points met so far, with a true gap.
    """
    monitor = start_monitor(problem, atol, rtol, None, time_limit, None)
    flat_weights = per_entry("weights", positive_weights("weights", weights), problem.loss.shape)
    found, status = Trace(points=[np.zeros(problem.n)]), Status.FEASIBLE
    try:
        require_auto(problem, monitor.clock, "solve_path")
        trace(problem, flat_weights, monitor, found)
    except LimitReached as limit:
        status = limit.status

    points = np.array(found.points) + 0.0
    excesses, sizes = np.array([problem.excess(x) for x in points]), (points != 0) @ flat_weights
    # Points that win only by rounding would show as pieces of no length.
    kept, breakpoints = _lower_envelope(excesses, sizes, 1e-13 * monitor.scale)
    gap = np.inf
    if found.floors:
        # The optimum is concave and rises with μ, so it lies above the chords between its bounds.
        charges, floors = np.array(sorted(found.floors.items())).T
        places = np.union1d(breakpoints, charges)
        pieces = kept[np.searchsorted(breakpoints, places, side="right") - 1]
        chords = np.interp(places, charges, floors, left=-np.inf)
        gap = max(float((excesses[pieces] + places * sizes[pieces] - chords).max()), 0.0)
    proven = gap <= monitor.tolerance + _ROUNDING * abs(problem.cost_at_zero)
    return Path(
        breakpoints=breakpoints,
        points=points[kept].reshape(-1, *problem.loss.shape),
        costs=np.array([problem.cost(x) for x in points[kept]]),
        sizes=sizes[kept],
        gap=gap,
        status=Status.OPTIMAL if proven else status,
        seconds=monitor.clock.seconds,
    )


def _lower_envelope(costs: np.ndarray, sizes: np.ndarray, noise: float) -> tuple[np.ndarray, np.ndarray]:
    """The lines cost + μ · size that are lowest at some μ >= 0, and where each takes over."""
    kept: list[int] = []
    starts: list[float] = []
    for line in np.lexsort((costs, -sizes)):
        if kept and sizes[line] == sizes[kept[-1]]:
            continue
        while kept and costs[line] - costs[kept[-1]] <= starts[-1] * (sizes[kept[-1]] - sizes[line]) + noise:
            del kept[-1], starts[-1]
        starts.append((costs[line] - costs[kept[-1]]) / (sizes[kept[-1]] - sizes[line]) if kept else 0.0)
        kept.append(line)
    return np.array(kept), np.array(starts)
