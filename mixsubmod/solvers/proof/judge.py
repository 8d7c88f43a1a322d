"""Decide what a method's claim amounts to. Judging changes nothing: not the monitor, and not its point.

A claim is a proof if it passes three tests, in this order:

1. The gap is closed: cost - bound <= atol + rtol · (cost - the least f seen) + rounding.
2. No point nearby beats the bound (`verify`).
3. The rounding in the method's comparisons, and any that the first test excused, is too small to hide a
   charge.

Before the first test the point is scored on the user's own data, and the loss's gradient there may sharpen
the bound and the least f. For a loss on a graph, a little of the method's rounding counts in that test too.
"""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from mixsubmod.model.budgets import Budget
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Status
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.proof.loss_range import loss_range
from mixsubmod.solvers.proof.verify import counterexample

# A proof may leave a gap of this many times the rounding error in the answer's cost.
ROUNDING_MULTIPLE = 8.0
# A loss on a graph is solved by sums like x'Qx, whose rounding is excused up to this share of the cost.
_SHARE_OF_ROUNDING_IN_Q = 1e-5
# Long sums can exceed their allowance a little. Up to this share of the tolerance, that is no fault.
_EXCUSED_SHARE = 0.1
# Supports are told apart if rounding is under this share of the smallest charge.
_RESOLVED_SHARE = 0.1
# A gap of this many roundings of the cost comes from adding it up, and says nothing about the point.
_ROUNDINGS_IN_A_SUM = 64.0


class Flaw(Enum):
    """The test that a claim failed."""

    OPEN_GAP = auto()
    BEATEN = auto()
    UNRESOLVED = auto()


_REASONS = {
    Flaw.OPEN_GAP: (
        "The method ended with a gap of {gap:.2g}, which its own errors keep open. Accept it with a larger "
        "atol or rtol, or add a ridge."
    ),
    Flaw.BEATEN: "A point beats the method's bound, so one of its assumptions fails; see check(problem).",
    Flaw.UNRESOLVED: (
        "Rounding errors of {error:.2g} reach a tenth of the smallest charge, {charge:.2g}, so double "
        "precision cannot tell the supports apart. Subtract large offsets from the data, remove nearly "
        "dependent columns, or give the loss as LeastSquares and not as its Q."
    ),
}
_NO_BOUND = (
    "No fit of this loss has a proven floor, so there is no bound. Give finite bounds, or add a ridge."
)


class Verdict(NamedTuple):
    """The best point, scored on the problem's own data, and what is proven about it. Costs are net costs.

    Attributes:
        x: The point.
        value: Its cost.
        rounding: The most that rounding moved that cost.
        method_rounding: The most that rounding moved the method's own comparisons: `Monitor.rounding`.
        bound: A lower bound on the optimum, with all errors taken off.
        least_loss: The least loss seen.
        tolerance: atol + rtol · (value - least_loss).
        limit: The limit that stopped the method, if one did.
        flaw: The test that the claim failed; None for a proof.
        reason: That, as a sentence for the user. None where a limit explains it.
    """

    x: np.ndarray
    value: float
    rounding: float
    method_rounding: float
    bound: float
    least_loss: float
    tolerance: float
    limit: Status | None
    flaw: Flaw | None = None
    reason: str | None = None

    @property
    def status(self) -> Status:
        return Status.OPTIMAL if self.flaw is None else self.limit or Status.FEASIBLE

    @property
    def gap(self) -> float:
        return self.value - self.bound

    @property
    def is_tight(self) -> bool:
        """Whether the gap is closed with no allowance but the rounding in the cost itself."""
        return self.gap <= self.tolerance + ROUNDING_MULTIPLE * self.rounding


def judge(problem: Problem, monitor: Monitor, budget: Budget | None, limit: Status | None) -> Verdict:
    """The verdict on the point and the bound that a method has left in its monitor."""
    claim, claimed_bound = _scored(problem, monitor, limit)
    if not _is_gap_closed(problem, claim):
        reason = _NO_BOUND if claim.bound == -np.inf else _REASONS[Flaw.OPEN_GAP].format(gap=claim.gap)
        return claim._replace(flaw=Flaw.OPEN_GAP, reason=None if limit else reason)

    better = _point_below_bound(problem, claim, claimed_bound, budget)
    if better is not None:
        value, rounding = problem.net_cost(better)
        refuted = claim._replace(x=better, value=value, rounding=rounding, method_rounding=rounding)
        return refuted._replace(bound=known_floor(problem), flaw=Flaw.BEATEN, reason=_REASONS[Flaw.BEATEN])

    blur = _blur(claim, claimed_bound)
    if blur > claim.tolerance:
        charge = problem.penalty.smallest_charge(claim.x != 0)
        if blur >= _RESOLVED_SHARE * charge:
            reason = _REASONS[Flaw.UNRESOLVED].format(error=blur, charge=charge)
            return claim._replace(flaw=Flaw.UNRESOLVED, reason=reason)
    return claim


def known_floor(problem: Problem) -> float:
    """The bound that needs no method: 0 for a non-negative loss under a monotone penalty."""
    is_nonnegative = problem.loss.is_nonnegative and not problem.penalty.audit(problem.n).not_monotone
    return 0.0 if is_nonnegative else -np.inf


def _scored(problem: Problem, monitor: Monitor, limit: Status | None) -> tuple[Verdict, float]:
    """The claim on the problem's own data, and the bound as it was claimed, which may exceed the cost."""
    x = _feasible_point(problem, monitor)
    value, rounding = problem.net_cost(x)
    if not value <= problem.net_cost_at_zero:
        x = np.zeros(problem.n)
        value, rounding = problem.net_cost(x)

    claimed_bound = monitor.proven_bound
    least_loss = monitor.least_loss
    is_doubtful = value - claimed_bound + 2.0 * monitor.rounding > _tolerance(monitor, value, least_loss)
    if is_doubtful and not limit:
        reached, floor = _least_loss_by_gradient(problem, x, value, rounding)
        least_loss = min(least_loss, reached)
        if claimed_bound > -np.inf and not problem.penalty.audit(problem.n).not_monotone:
            claimed_bound = max(claimed_bound, floor)

    bound = min(claimed_bound, value - rounding)
    if claimed_bound >= known_floor(problem):
        bound = max(bound, known_floor(problem))
    tolerance = _tolerance(monitor, value, least_loss)
    return Verdict(x, value, rounding, monitor.rounding, bound, least_loss, tolerance, limit), claimed_bound


def _least_loss_by_gradient(
    problem: Problem, x: np.ndarray, value: float, rounding: float
) -> tuple[float, float]:
    """A loss that is surely reached, and one that is surely not beaten. A method may know neither."""
    loss = value - problem.penalty.charge(x) + problem.empty_charge
    least_fall, most_fall = loss_range(problem, x)
    return loss - least_fall + rounding, loss - most_fall - rounding


def _feasible_point(problem: Problem, monitor: Monitor) -> np.ndarray:
    if monitor.point is None:
        return np.zeros(problem.n)
    x = np.clip(monitor.point, problem.lower, problem.upper)
    x += 0.0  # which turns -0 into 0
    return x


def _tolerance(monitor: Monitor, value: float, least_loss: float) -> float:
    scale = value - least_loss
    return monitor.tolerance_at(scale if 0 < scale < np.inf else 0.0)


def _is_gap_closed(problem: Problem, claim: Verdict) -> bool:
    rounding = claim.rounding
    if problem.loss.is_on_graph:
        rounding = max(rounding, min(claim.method_rounding, _SHARE_OF_ROUNDING_IN_Q * claim.value))
    return claim.gap <= claim.tolerance + ROUNDING_MULTIPLE * rounding


def _blur(claim: Verdict, claimed_bound: float) -> float:
    """The greatest difference in cost that rounding may have hidden."""
    last_digits = _ROUNDINGS_IN_A_SUM * EPS * abs(claim.value)
    excused_gap = claim.value - claimed_bound - claim.tolerance - last_digits
    return max(2.0 * claim.method_rounding, excused_gap)  # a comparison has two sides


def _point_below_bound(
    problem: Problem, claim: Verdict, claimed_bound: float, budget: Budget | None
) -> np.ndarray | None:
    if claim.value + claim.rounding + _EXCUSED_SHARE * claim.tolerance < claimed_bound:
        return claim.x
    return counterexample(problem, claim.x, claim.value, claim.bound, budget)
