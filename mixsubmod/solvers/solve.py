"""Check a problem, run a solver on it, and score what comes back."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from mixsubmod.model.arrays import real_number, whole_number
from mixsubmod.model.errors import InputError, MixsubmodWarning
from mixsubmod.model.needs import require
from mixsubmod.model.problem import Problem, require_problem
from mixsubmod.model.result import Iteration, Result, Status
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.proof.judge import Flaw, Verdict
from mixsubmod.solvers.proof.prove import prove
from mixsubmod.solvers.registry import Solver, check_solver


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
    """Minimise f(x) + g(support of x), and prove the answer optimal.

    The status is `optimal` once cost - lower_bound <= atol + rtol · (cost - the least f seen) + rounding,
    and a check on the problem's own data has found no fault. A limit returns the best point so far and a
    true bound.

    Args:
        problem: The loss, the penalty and the bounds.
        solver: `"auto"` picks the fastest exact method. `"mnp+sweep"`, `"pgd+fnnqp"` and the like pair
            a minimiser with an oracle, and `"lift+"` before one allows positive couplings.
            `"cont-submodular"` works on a grid, and `"miqp"` calls a mixed-integer solver.
        atol: The absolute part of the tolerance on the gap.
        rtol: The relative part. It is at least 1e-12 in effect.
        max_iterations: The most steps of a minimiser, or nodes of a search.
        time_limit: Seconds from the call. The solve returns within about one more, or one factorisation.
        progress: Called with an `Iteration` after each iteration.
        **options: The solver's own: `threads` for `auto`, `k` for the grid, and `backend` for those
            that use cvxpy.

    Returns:
        The best point, its cost, a lower bound on the optimum, and the status.

    Raises:
        MixsubmodError: An argument is malformed, or the problem lacks what the solver needs.
    """
    monitor = start_monitor(problem, atol, rtol, max_iterations, time_limit, progress)
    return conclude(problem, solver, monitor, run_solver(problem, solver, options, monitor))


def run_solver(problem: Problem, name: str, options: dict[str, Any], monitor: Monitor) -> Verdict:
    solver = check_solver(name, options)

    def run(given: Problem, inner: Monitor) -> None:
        if given is problem:  # and not a centred form of it
            _check(problem, name, solver, options, inner.clock)
        solver.run(given, inner, **options)

    return prove(problem, monitor, run, is_exact=solver.exact)


def validate(problem: Problem, solver: str = "auto", **options: Any) -> None:
    """Raise the error that `solve` would, without solving."""
    _check(problem, solver, check_solver(solver, options), options, Clock())


def _check(problem: Problem, name: str, solver: Solver, options: dict[str, Any], clock: Clock) -> None:
    require(problem, solver.needs, name)
    if solver.check:
        solver.check(problem, **options)
    require_bounded(problem, clock)


def start_monitor(
    problem: Problem,
    atol: float,
    rtol: float,
    max_iterations: int | None,
    time_limit: float | None,
    progress: Callable[[Iteration], None] | None,
) -> Monitor:
    """A monitor for this problem, whose `progress` gets whole costs and not net ones."""
    require_problem(problem)
    require_callback(progress)
    on_iteration = None if progress is None else lambda record: progress(_absolute(problem, record))
    return checked_monitor(atol, rtol, max_iterations, time_limit, on_iteration)


def require_callback(progress: Any) -> None:
    if progress is not None and not callable(progress):
        raise InputError("progress must be a function of one argument.")


def checked_monitor(
    atol: float,
    rtol: float,
    max_iterations: int | None,
    time_limit: float | None,
    on_iteration: Callable[[Iteration], None] | None,
) -> Monitor:
    """Check the stopping rule, and start the clock."""
    is_unlimited = time_limit is None or (isinstance(time_limit, float) and time_limit == np.inf)
    if max_iterations is not None:
        max_iterations = whole_number("max_iterations", max_iterations, minimum=1)
    return Monitor(
        Clock(None if is_unlimited else real_number("time_limit", time_limit, minimum=0.0)),
        atol=real_number("atol", atol, minimum=0.0),
        rtol=real_number("rtol", rtol, minimum=0.0),
        max_iterations=max_iterations,
        on_iteration=on_iteration,
    )


def conclude(problem: Problem, solver: str, monitor: Monitor, verdict: Verdict) -> Result:
    """Put the baseline back into the costs, and say what stands against a proof."""
    cost = problem.cost(verdict.x) if problem.baseline else verdict.value
    bound = min(_plus_baseline(problem, verdict.bound), cost)
    details = _details(problem, monitor, verdict)
    if verdict.flaw is Flaw.UNRESOLVED:
        warnings.warn(str(verdict.reason), MixsubmodWarning, stacklevel=3)
    seconds = monitor.clock.seconds
    last = Iteration(monitor.iterations, cost, bound, seconds)
    return Result(
        x=verdict.x.reshape(problem.loss.shape),
        cost=cost,
        lower_bound=bound,
        status=verdict.status,
        solver=solver,
        method=", ".join(monitor.methods) or solver,
        iterations=monitor.iterations,
        seconds=seconds,
        oracle_calls=monitor.oracle_calls,
        history=(*(_no_better_than(last, _absolute(problem, each)) for each in monitor.history[:-1]), last),
        details=details,
    )


def _details(problem: Problem, monitor: Monitor, verdict: Verdict) -> dict[str, Any]:
    details = dict(monitor.details) | problem.loss.details(verdict.x)
    if verdict.status is Status.OPTIMAL:
        details.pop("advice", None)
        details.pop("unproven", None)
    elif verdict.reason:
        details.setdefault("unproven", verdict.reason)
    if problem.penalty.audit(problem.n).sampled:
        details["penalty_sampled"] = True
    return details


def _no_better_than(last: Iteration, record: Iteration) -> Iteration:
    """Errors that came to light later hold for the earlier records too."""
    cost = max(record.cost, last.cost)
    return Iteration(record.iteration, cost, min(record.lower_bound, last.lower_bound), record.seconds)


def _plus_baseline(problem: Problem, bound: float) -> float:
    """Rounded down, so that it stays a bound."""
    total = problem.baseline + float(bound)
    return total if total - problem.baseline <= bound else float(np.nextafter(total, -np.inf))


def _absolute(problem: Problem, record: Iteration) -> Iteration:
    cost = min(problem.baseline + record.cost, problem.cost_at_zero)
    bound = min(_plus_baseline(problem, record.lower_bound), cost)
    return Iteration(record.iteration, cost, bound, record.seconds)
