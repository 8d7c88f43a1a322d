"""Projected supergradient ascent on θ, with an exact inner solve at each step."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_vector
from mixsubmod.model.budgets import ContinuousBudget, SupportBudget
from mixsubmod.model.errors import InputError
from mixsubmod.model.problem import Problem
from mixsubmod.model.regions import Region
from mixsubmod.model.result import Iteration, Result, Status
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.auto import require_auto, run_auto
from mixsubmod.solvers.budgets.solve import prove_within
from mixsubmod.solvers.proof.judge import ROUNDING_MULTIPLE
from mixsubmod.solvers.proof.prove import prove
from mixsubmod.solvers.robust.planes import Planes
from mixsubmod.solvers.solve import checked_monitor, conclude, require_callback

# The gap may never close, so there is always a limit.
DEFAULT_ITERATIONS = 1000
# Ascent alone oscillates at a kink, so every few steps the maximiser of the cutting-plane model is tried.
_SUMMIT_EVERY = 3


@dataclass(frozen=True, kw_only=True, eq=False)
class RobustResult(Result):
    """A `Result` with the best θ. The max-min value lies between its two bounds.

    Attributes:
        theta: The best parameters found.
        x: The worst case at `theta`: the minimiser of `problem_at(theta)`.
        cost: The cost of that x. In `history`, `cost` is the upper bound instead.
        lower_bound: A proven bound on the optimum at `theta`, and so on the max-min value.
        upper_bound: A bound on the max-min value, if the cost is concave in θ and the gradient is right.
        gap: `upper_bound - lower_bound`.
    """

    theta: np.ndarray = field(repr=False)
    upper_bound: float

    @property
    def gap(self) -> float:
        """How far the worst case at `theta` may lie below that at the best θ."""
        return max(self.upper_bound - self.lower_bound, 0.0)


def solve_robust(
    problem_at: Callable[[np.ndarray], Problem],
    gradient: Callable[[np.ndarray, np.ndarray], Any],
    region: Region,
    *,
    budget: SupportBudget | ContinuousBudget | None = None,
    start: Any = None,
    atol: float = 0.0,
    rtol: float = 1e-4,
    max_iterations: int | None = DEFAULT_ITERATIONS,
    time_limit: float | None = None,
    progress: Callable[[Iteration], None] | None = None,
) -> RobustResult:
    r"""Choose parameters θ against the worst x, by projected supergradient ascent with exact inner solves.

    $$\max_{\theta \in \text{region}} \; \min_x \; f(\theta, x) + g(\text{support of } x)$$

    For each x the cost must be concave in θ, and the bounds on x must not depend on θ.

    Args:
        problem_at: Gives the `Problem` at θ.
        gradient: Gives a supergradient in θ of the cost at (θ, x).
        region: A `Box`, a `Ball` or a `Simplex`.
        budget: A budget on x, the same at every θ.
        start: The first θ. By default the region's centre.
        atol: The absolute part of the tolerance on upper_bound - lower_bound.
        rtol: The relative part. It multiplies the cost minus the least f at the best θ, plus what the
            ascent has gained.
        max_iterations: The most inner solves; 1,000 by default, and also for `None`.
        time_limit: As for `solve`.
        progress: Called with an `Iteration` after each inner solve.

    Returns:
        The best θ, the optimum there, and bounds on the max-min value.
    """
    if not isinstance(region, Region):
        raise InputError(f"region must be a Box, a Ball or a Simplex, not {type(region).__name__}.")
    if not (callable(problem_at) and callable(gradient)):
        raise InputError("problem_at must be a function of θ, and gradient a function of θ and x.")
    require_callback(progress)
    size = len(region.center)
    theta = region.project(
        real_vector("start", region.center if start is None else start, size, "the region")
    )
    monitor = checked_monitor(atol, rtol, max_iterations, time_limit, progress)
    monitor.limit_iterations_by_default(DEFAULT_ITERATIONS)
    ascent = _Ascent(problem_at, gradient, region, budget, monitor)
    status = Status.FEASIBLE
    try:
        ascent.run(theta)
    except LimitReached as limit:
        status = limit.status
    theta, worst = ascent.best
    upper_bound = max(monitor.value, worst.lower_bound)
    return RobustResult(
        x=worst.x,
        cost=worst.cost,
        theta=theta,
        lower_bound=worst.lower_bound,
        upper_bound=upper_bound,
        status=Status.OPTIMAL if ascent.closed else status,
        solver="robust",
        method=f"supergradient ascent over {worst.method}",
        iterations=monitor.iterations,
        seconds=monitor.clock.seconds,
        oracle_calls=monitor.oracle_calls,
        history=monitor.history,
        details=worst.details,
    )


class _Ascent:
    """Its monitor's `value` is the upper bound, and its `bound` the lower."""

    best: tuple[np.ndarray, Result]

    def __init__(
        self,
        problem_at: Callable[[np.ndarray], Problem],
        gradient: Callable[[np.ndarray, np.ndarray], Any],
        region: Region,
        budget: SupportBudget | ContinuousBudget | None,
        monitor: Monitor,
    ) -> None:
        self.problem_at = problem_at
        self.gradient = gradient
        self.region = region
        self.budget = budget
        self.monitor, self.planes = monitor, Planes(region)
        self._first_cost, self._tolerance = np.nan, 0.0

    @property
    def closed(self) -> bool:
        return (
            self.monitor.value - self.monitor.bound <= self._tolerance
            and "unproven" not in self.best[1].details
        )

    def run(self, theta: np.ndarray) -> None:
        squares, steps = 0.0, 0
        while True:
            slope = self._visit(theta)
            steps, squares = steps + 1, squares + float(slope @ slope)
            if self.monitor.value - self.monitor.bound <= self._tolerance or not squares:
                return
            # The paper's 1 / sqrt(T), times the diameter over the root mean square of the gradients.
            theta = self.region.project(theta + 0.5 * self.region.diameter / np.sqrt(squares) * slope)
            if steps % _SUMMIT_EVERY == 0:
                summit = self.planes.summit(self.monitor.bound, self.monitor.clock)
                if summit is not None:
                    self._visit(summit)
                    if self.closed:
                        return

    def _visit(self, theta: np.ndarray) -> np.ndarray:
        """One iteration: solve at θ, and update both bounds. Returns the supergradient."""
        monitor, problem = self.monitor, self.problem_at(theta.copy())
        if not isinstance(problem, Problem):
            raise InputError(f"problem_at must return a Problem, not {type(problem).__name__}.")
        inner = Monitor(monitor.clock, atol=0.1 * monitor.atol, rtol=0.01 * monitor.rtol)
        if self.budget:
            proof = prove_within(problem, self.budget, inner, "auto", {})
        else:
            proof = prove(problem, inner, _run_auto)
        worst = conclude(problem, "auto", inner, proof)
        given = np.atleast_1d(self.gradient(theta.copy(), worst.x.copy()))
        slope = real_vector("The gradient", given, len(theta), "the region")
        # The user's own sums in θ, such as a cost that is linear in it, round at the size of their terms.
        terms = abs(worst.cost) + np.abs(slope) @ (np.abs(theta) + self.region.diameter)
        rounding = ROUNDING_MULTIPLE * (proof.rounding + 2 * EPS * terms)
        if not monitor.iterations:
            self._first_cost = worst.cost
        if not monitor.iterations or worst.lower_bound > monitor.bound:
            self.best = theta, worst
            monitor.raise_bound(worst.lower_bound)
            gained = max(worst.lower_bound - self._first_cost, 0.0)
            self._tolerance = monitor.tolerance_at(inner.scale + gained) + rounding
        self.planes.add(theta, worst.cost, worst.lower_bound, slope, rounding)
        monitor.offer(self.planes.bound, None)
        monitor.count_oracle_calls(worst.oracle_calls)
        monitor.record()
        if not self.closed:
            monitor.check_limits()
        return slope


def _run_auto(problem: Problem, monitor: Monitor) -> None:
    require_auto(problem, monitor.clock, "solve_robust")
    run_auto(problem, monitor)
