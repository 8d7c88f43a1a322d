"""The regularisation path: the optimum for every extra charge μ · Σ weights_i over the nonzero entries."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number
from mixsubmod.model.budgets import per_entry, positive_weights
from mixsubmod.model.deadline import keeping_to
from mixsubmod.model.errors import MixsubmodWarning
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Status
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.interrupts import safe_interrupts
from mixsubmod.solvers.auto import require_auto
from mixsubmod.solvers.path.tracing import Trace
from mixsubmod.solvers.proof.judge import Flaw
from mixsubmod.solvers.solve import start_monitor


@dataclass(frozen=True, kw_only=True, eq=False)
class Path:
    """The optimum for every extra charge μ.

    Attributes:
        breakpoints: The μ at which each piece begins. The first is 0.
        points: The optimum on each piece. The last is x = 0.
        costs: Each point's cost, without the extra charge.
        sizes: Each support's total weight.
        gap: The most that the path lies above the optimum, at any μ.
        status: `optimal` if the gap at every μ is within the tolerance.
        seconds: The time taken.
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


@safe_interrupts()
def solve_path(
    problem: Problem,
    weights: Any = None,
    *,
    atol: float = 0.0,
    rtol: float = 1e-8,
    time_limit: float | None = None,
) -> Path:
    """Minimise cost(x) + μ · Σ weights_i over the nonzero x_i, for every μ >= 0.

    Args:
        problem: The loss, the penalty and the bounds.
        weights: One positive weight for all entries, or one for each. By default 1.
        atol: As for `solve`, at each μ.
        rtol: As for `solve`, at each μ.
        time_limit: Seconds. A limit returns the best path through the points met so far, with a true gap.

    Returns:
        The optimum on each interval of μ.
    """
    monitor = start_monitor(problem, atol, rtol, None, time_limit, None)
    flat_weights = per_entry("weights", positive_weights("weights", weights), problem.loss.shape)
    trace, status = Trace(problem, flat_weights, monitor), Status.FEASIBLE
    try:
        with keeping_to(monitor.clock.check):
            require_auto(problem, monitor.clock, "solve_path")
        trace.run()
    except LimitReached as limit:
        status = limit.status
    kept, breakpoints, gaps, proven = trace.envelope()
    if trace.first and trace.first.flaw is Flaw.UNRESOLVED:
        warnings.warn(str(trace.first.reason), MixsubmodWarning, stacklevel=2)
    elif proven.all():
        status = Status.OPTIMAL
    costs, sizes, _ = np.array(trace.lines)[kept].T
    points = np.array([trace.points[k] for k in kept])
    return Path(
        breakpoints=breakpoints,
        points=points.reshape(-1, *problem.loss.shape),
        costs=np.array([problem.cost(x) for x in points]) if problem.baseline else costs,
        sizes=sizes,
        gap=float(gaps.max()),
        status=status,
        seconds=monitor.clock.seconds,
    )
