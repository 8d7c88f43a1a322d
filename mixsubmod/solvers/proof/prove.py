"""Run a method, judge what it claims, and take the steps of recovery while the claim is flawed."""

from collections.abc import Callable
from functools import partial
from typing import Any

from mixsubmod.model.budgets import Budget, ContinuousBudget
from mixsubmod.model.deadline import keeping_to
from mixsubmod.model.errors import IllConditionedError, UnboundedError
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Status
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.interrupts import safe_interrupts
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.proof.judge import Verdict, judge, known_floor
from mixsubmod.solvers.proof.recovery import RECOVERY, Run, Step
from mixsubmod.solvers.settings import settings

# A problem that is solved on the way to another gets this share of the tolerance, since several may add up.
_SHARE_APART = 0.2


@safe_interrupts()
def prove(
    problem: Problem,
    monitor: Monitor,
    method: Run,
    *,
    is_exact: bool = True,
    spending: ContinuousBudget | None = None,
) -> Verdict:
    """The last verdict.

    Args:
        problem: What to solve, with its budget on the support if it has one.
        monitor: The stopping rule. It ends with the verdict's point and bound.
        method: What to run first.
        is_exact: Whether the method is meant to close the gap. Any other is followed up only if it claims to.
        spending: A budget on the values of x. The steps of recovery know of none, and are left out.
    """
    if is_exact:
        monitor.raise_bound(known_floor(problem))
    limit = _attempt(problem, monitor, lambda: method(problem, monitor))[0]
    if limit is Status.TIME_LIMIT:
        monitor.raise_bound(known_floor(problem))
    claims_proof = is_exact or monitor.closed
    verdict = _settle(problem, monitor, spending or problem.budget, limit)
    if not claims_proof:
        return verdict._replace(reason=None)
    for step in () if spending else RECOVERY:
        verdict = _take(step, problem, monitor, verdict, method)
    return verdict


def prove_apart(
    problem: Problem,
    monitor: Monitor,
    method: Run,
    *,
    has_same_loss: bool = True,
    is_credited: bool = False,
    max_iterations: int | None = None,
) -> Verdict:
    """Solve another problem on the way to the monitor's own, such as that problem at a price.

    A time limit returns what was found, and unwinds at the next call. If `is_credited`, the result names
    its methods too.
    """
    monitor.clock.check()
    inner = monitor.child(_SHARE_APART, max_iterations=max_iterations, is_apart=True)
    if has_same_loss:
        inner.see_loss(monitor.least_loss)
    verdict = prove(problem, inner, method)
    for name in inner.methods if is_credited else ():
        monitor.credit(name)
    if has_same_loss:
        monitor.see_loss(verdict.least_loss)
    return verdict


def _take(step: Step, problem: Problem, monitor: Monitor, verdict: Verdict, method: Run) -> Verdict:
    for _ in range(settings().proof.most_tries):
        if verdict.limit or not step.is_needed(problem, verdict):
            break
        point, figures = monitor.point, (monitor.bound, monitor.rounding)
        limit, may_repeat = _attempt(problem, monitor, partial(step.run, problem, monitor, verdict, method))
        if limit or monitor.point is not point or (monitor.bound, monitor.rounding) != figures:
            verdict = _settle(problem, monitor, problem.budget, limit)
        if not may_repeat:
            break
    return verdict


def _settle(problem: Problem, monitor: Monitor, budget: Budget | None, limit: Status | None) -> Verdict:
    """Judge, and let the monitor go on from the verdict and not from the method's own figures."""
    verdict = judge(problem, monitor, budget, limit)
    monitor.restate(verdict.value, verdict.x, verdict.method_rounding, verdict.bound)
    monitor.see_loss(verdict.least_loss)
    return verdict


def _attempt(problem: Problem, monitor: Monitor, run: Callable[[], Any]) -> tuple[Status | None, Any]:
    """The limit that stopped the run, if one did, and what it returned."""
    try:
        if monitor.iterations:  # a second attempt keeps to the limits too
            monitor.check_limits()
        with keeping_to(monitor.clock.check):
            return None, run()
    except LimitReached as limit:
        return limit.status, None
    except (UnboundedError, IllConditionedError):
        if not problem.loss.is_nonnegative:  # such a loss is never unbounded: its Q has lost the digits
            raise
        return None, None
