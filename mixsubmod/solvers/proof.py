"""Run a method, verify what it claims, and go on with a safer one if rounding has spoilt its proof."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mixsubmod.model.budgets import Budget, ContinuousBudget
from mixsubmod.model.errors import IllConditionedError, UnboundedError
from mixsubmod.model.losses import Denoising, Quadratic
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Status
from mixsubmod.oracles.box import BoxOracle
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.blocks import may_split, solve_blocks
from mixsubmod.solvers.conditioning import centred, loss_range
from mixsubmod.solvers.search.solve import search
from mixsubmod.solvers.verify import counterexample

Run = Callable[[Problem, Monitor], None]

# A proof may leave a gap of this many times the rounding error in the answer's cost.
ROUNDING_MULTIPLE = 8.0
_CENTRINGS = 4
# The search takes over a spoilt proof only within these limits, since it may need exponential time.
_SEARCHED_ENTRIES, _SEARCHED_NODES = 2000, 20_000

UNRESOLVED = (
    "Rounding errors of {error:.2g} reach a tenth of the smallest charge, {charge:.2g}, so double precision "
    "cannot tell the supports apart. Subtract large offsets from the data, remove nearly dependent "
    "columns, or give the loss as LeastSquares and not as its Q."
)
_SPOILT = (
    "The method ended with a gap of {gap:.2g}, which its own errors keep open. Accept it with a larger "
    "atol or rtol, or add a ridge."
)


class Proof(NamedTuple):
    """The best point, its net cost and that cost's rounding, and a bound with all errors taken off."""

    x: np.ndarray
    value: float
    rounding: float
    bound: float
    status: Status
    reason: str | None = None  # why a method that ran to its end proved nothing
    unresolved: bool = False


def prove(
    problem: Problem, monitor: Monitor, run: Run, budget: Budget | None = None, exact: bool = True
) -> Proof:
    """An `exact` method is meant to close the gap. Any other is followed up only if it claims to have."""
    if exact and problem.loss.sum_of_squares:
        monitor.raise_bound(0.0)
    limit = _attempt(run, problem, monitor)
    if limit is Status.TIME_LIMIT and problem.loss.sum_of_squares:
        monitor.raise_bound(0.0)
    exact = exact or monitor.closed
    proof = _judge(problem, monitor, budget, limit)
    if not exact or isinstance(budget, ContinuousBudget):
        return proof if exact else proof._replace(reason=None)

    size = np.inf
    for _ in range(_CENTRINGS):
        if limit or (proof.status is Status.OPTIMAL and _is_sharp(monitor, proof)):
            break
        if (frame := centred(problem, proof.x)) is None:
            break
        weigh = problem.quadratic.diagonal
        before, size = min(size, weigh @ proof.x**2), weigh @ (proof.x - frame.origin) ** 2
        if size > 0.01 * before:
            break
        inner = monitor.child(0.5, lambda _: None)
        limit = _attempt(run, frame.problem, inner)
        monitor.method, monitor.oracle_calls = inner.method, monitor.oracle_calls + inner.oracle_calls
        if inner.point is not None:
            x = np.clip(frame.origin + inner.point, problem.lower, problem.upper)
            unpaid = problem.penalty.charge(x) - problem.penalty.charge(inner.point)
            gap = inner.value - inner.proven_bound + unpaid + frame.error
            if gap <= proof.value - proof.bound + monitor.rounding:
                value, rounding = problem.net_cost(x)
                monitor.point, monitor.rounding = x, inner.rounding + frame.error
                monitor.raise_bound(value - gap - rounding)
                monitor.see_loss(value - inner.scale + rounding)
        proof = _judge(problem, monitor, budget, limit)

    small = problem.n <= _SEARCHED_ENTRIES
    if small and proof.status is Status.OPTIMAL and not limit and not _is_sharp(monitor, proof):
        _attempt(partial(_refit, x=proof.x), problem, monitor)
        proof = _judge(problem, monitor, budget, limit)

    convex = isinstance(problem.loss, Quadratic) and problem.loss.is_convex
    hopeless = proof.unresolved and monitor.rounding < 10 * proof.rounding
    if proof.reason and not hopeless and convex and small:
        method = monitor.method
        monitor.rounding = proof.rounding
        limit = _attempt(partial(_search_briefly, budget=budget), problem, monitor)
        monitor.method = (
            monitor.method if method.endswith(monitor.method) else f"{method}, then {monitor.method}"
        )
        proof = _judge(problem, monitor, budget, limit)
    return proof


def _refit(problem: Problem, monitor: Monitor, x: np.ndarray) -> None:
    """Fit the support again with the loss's own gradient, which has digits that its Q lacks."""
    box = (np.where(x != 0, side, 0.0) for side in (problem.lower, problem.upper))
    point = BoxOracle(problem.quadratic, monitor.clock).solve(*box)[1]
    if problem.net_cost(point)[0] < monitor.value:
        monitor.point = point


def _search_briefly(problem: Problem, monitor: Monitor, budget: Budget | None) -> None:
    monitor.method, solve = "branch and bound", partial(search, budget=budget, nodes=_SEARCHED_NODES)
    if budget or not (may_split(problem) and solve_blocks(problem, monitor, solve)):
        solve(problem, monitor)


def _attempt(run: Run, problem: Problem, monitor: Monitor) -> Status | None:
    """The limit that stopped the method, if one did."""
    try:
        if monitor.iterations or monitor.max_iterations == 0:  # a second attempt keeps to the limits too
            monitor.check_limits()
        run(problem, monitor)
    except LimitReached as limit:
        return limit.status
    except (UnboundedError, IllConditionedError):
        if not problem.loss.sum_of_squares:  # which is never unbounded: D'D has lost the digits
            raise
    except SystemError as error:  # what numba makes of Ctrl-C while a kernel hands back an array
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        raise cause if isinstance(cause, KeyboardInterrupt) else error from None
    return None


def _is_sharp(monitor: Monitor, proof: Proof) -> bool:
    return (
        proof.value - proof.bound <= monitor.tolerance_at(monitor.scale) + ROUNDING_MULTIPLE * proof.rounding
    )


def _judge(problem: Problem, monitor: Monitor, budget: Budget | None, limit: Status | None) -> Proof:
    """Score the monitor's point on the user's data, and test its bound. The monitor is put right."""
    x = np.zeros(problem.n) if monitor.point is None else monitor.point
    np.clip(x, problem.lower, problem.upper, out=x)
    x += 0.0  # which turns -0 into 0
    value, rounding = problem.net_cost(x)
    if not value <= (at_zero := problem.net_cost_at_zero):
        x, value, rounding = np.zeros(problem.n), at_zero, problem.net_cost(np.zeros(problem.n))[1]
    monitor.point, monitor.value, monitor.bound, monitor.error = x, value, monitor.proven_bound, 0.0
    if not limit and value - monitor.bound + 2.0 * monitor.rounding > monitor.tolerance_at(monitor.scale):
        # A method need not have seen how far the loss can fall, nor that it can fall no further.
        loss, (least, most) = value - problem.penalty.charge(x) + problem.empty_charge, loss_range(problem, x)
        monitor.see_loss(loss - least + rounding)
        if monitor.bound > -np.inf and not problem.penalty.audit(problem.n).not_monotone:
            monitor.raise_bound(loss - most - rounding)
    proof = Proof(x, value, rounding, min(monitor.bound, value - rounding), limit or Status.FEASIBLE)
    if problem.loss.sum_of_squares and monitor.bound >= 0:
        proof = proof._replace(bound=max(proof.bound, 0.0))
    gap, tolerance = value - proof.bound, monitor.tolerance_at(monitor.scale)
    # Denoising is solved by its Q, so a small rounding in Q counts as its own, as it does for a Quadratic.
    own = (
        max(rounding, min(monitor.rounding, 1e-5 * value))
        if isinstance(problem.loss, Denoising)
        else rounding
    )
    if gap > tolerance + ROUNDING_MULTIPLE * own:
        return proof if limit else proof._replace(reason=_SPOILT.format(gap=gap))

    # Long sums can be off by a little more than their allowance, which is no sign of a failed assumption.
    beaten = value + rounding + 0.1 * tolerance < monitor.bound
    better = x if beaten else counterexample(problem, x, value, proof.bound, budget)
    if better is not None:
        monitor.point, monitor.bound = better, 0.0 if problem.loss.sum_of_squares else -np.inf
        monitor.value, monitor.rounding = problem.net_cost(better)
        reason = "A point beats the method's bound, so one of its assumptions fails; see check(problem)."
        return Proof(better, monitor.value, monitor.rounding, monitor.bound, proof.status, reason)
    error = 2.0 * monitor.rounding
    if error > tolerance and error >= 0.1 * (charge := problem.penalty.smallest_charge(x != 0)):
        return proof._replace(reason=UNRESOLVED.format(error=error, charge=charge), unresolved=True)
    return proof._replace(status=Status.OPTIMAL)
