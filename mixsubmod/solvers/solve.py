"""Check a problem, run a solver on it, and score what comes back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number, whole_number
from mixsubmod.model.errors import InputError
from mixsubmod.model.needs import require
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Iteration, Result, Status
from mixsubmod.runtime.monitor import Clock, LimitReached, Monitor
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.registry import Solver, check_solver

_ROUNDING = 16 * np.finfo(float).eps


def solve(
    problem: Problem,
    solver: str = "auto",
    *,
    atol: float = 0.0,
    rtol: float = 1e-8,
    max_iterations: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Iteration], None] | None = None,
    **options: Any,
) -> Result:
    """Minimise the problem's cost. It is proven optimal once the gap is within atol + rtol·(f(0) - min f).

    A limit returns the best point so far and a true bound. `progress` is called after each iteration.
    """
    monitor = start_monitor(problem, atol, rtol, max_iterations, time_limit, progress)

    def run() -> None:
        _checked(problem, solver, options, monitor.clock).run(problem, monitor, **options)

    return conclude(problem, solver, monitor, run)


def validate(problem: Problem, solver: str = "auto", **options: Any) -> None:
    """Raise the error that `solve` would, without solving."""
    _checked(problem, solver, options, Clock())


def _checked(problem: Problem, name: str, options: dict[str, Any], clock: Clock) -> Solver:
    solver = check_solver(name, options)
    require(problem, solver.needs, name)
    if solver.check:
        solver.check(problem, **options)
    require_bounded(problem, clock)
    return solver


def start_monitor(
    problem: Problem,
    atol: float,
    rtol: float,
    max_iterations: int | None,
    time_limit: float | None,
    progress: Callable[[Iteration], None] | None,
) -> Monitor:
    """Check the stopping rule, and start the clock."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be a Problem, not {type(problem).__name__}.")
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function of one argument.")
    unlimited = time_limit is None or (isinstance(time_limit, float) and time_limit == np.inf)
    return Monitor(
        Clock(None if unlimited else real_number("time_limit", time_limit, minimum=0.0)),
        atol=real_number("atol", atol, minimum=0.0),
        rtol=real_number("rtol", rtol, minimum=0.0),
        max_iterations=None
        if max_iterations is None
        else whole_number("max_iterations", max_iterations, minimum=1),
        on_iteration=None if progress is None else lambda record: progress(_absolute(problem, record)),
    )


def conclude(problem: Problem, solver: str, monitor: Monitor, run: Callable[[], None]) -> Result:
    """Call `run`, and judge what it leaves in the monitor by the problem's own cost."""
    status = Status.FEASIBLE
    try:
        run()
    except LimitReached as limit:
        status = limit.status
    seconds = monitor.clock.seconds

    x = np.zeros(problem.n) if monitor.point is None else monitor.point
    x += 0.0  # which turns -0 into 0
    cost = problem.cost(x)
    if not cost <= problem.cost_at_zero:
        x, cost = np.zeros(problem.n), problem.cost_at_zero
    bound = problem.cost_at_zero + monitor.bound
    tolerance = monitor.tolerance + _ROUNDING * (abs(problem.cost_at_zero) + abs(cost))
    if bound > cost + max(tolerance, 1e-7 * monitor.scale):  # only a failed assumption can do this
        bound = -np.inf
    bound = min(bound, cost)
    if problem.penalty.audit(problem.n).sampled:
        monitor.details["penalty_sampled"] = True
    history = [_absolute(problem, record) for record in monitor.history]
    history[-1:] = [Iteration(monitor.iterations, cost, bound, seconds)]
    return Result(
        x=x.reshape(problem.loss.shape),
        cost=cost,
        lower_bound=bound,
        status=Status.OPTIMAL if cost - bound <= tolerance else status,
        solver=solver,
        method=monitor.method or solver,
        iterations=monitor.iterations,
        seconds=seconds,
        oracle_calls=monitor.oracle_calls,
        history=tuple(history),
        details=monitor.details,
    )


def _absolute(problem: Problem, record: Iteration) -> Iteration:
    cost = problem.cost_at_zero + min(record.cost, 0.0)
    return record._replace(cost=cost, lower_bound=min(problem.cost_at_zero + record.lower_bound, cost))
