"""Minimise cost + price · Σ W_i(x_i) over the sets between two masks."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.minimizers.modular import set_chooser
from mixsubmod.model.budgets import ContinuousBudget
from mixsubmod.model.convex_loss import ConvexLoss
from mixsubmod.model.losses import Loss, Quadratic
from mixsubmod.model.losses.base import Submodularity
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.auto import solve_apart

_GOLDEN = (np.sqrt(5.0) - 1) / 2
# This many golden sections narrow an interval to its rounding.
_SECTIONS = 72


class PricedProblem:
    """A separable loss leaves the penalty less a reward for each entry; any other goes to `auto`."""

    def __init__(self, problem: Problem, budget: ContinuousBudget, monitor: Monitor) -> None:
        self.problem = problem
        self.budget = budget
        self.monitor = monitor
        # These caps bound even a loss that would fall for ever without the budget.
        self.caps = budget.caps(problem.upper, problem.loss.shape)
        loss, nothing = problem.loss, np.zeros(problem.n, dtype=bool)
        self._empty_charge = problem.penalty.value(nothing)
        bands = loss.as_quadratic and loss.as_quadratic.bands
        self._diagonal = bands[0] if bands and not bands[1].any() else None
        self._choose = None if self._diagonal is None else set_chooser(problem.penalty, problem.n)
        # A priced loss counts from zero, and is made from Q.
        self._offset = (1 - 8 * EPS) * problem.net_cost_at_zero
        if loss.is_ill_conditioned:
            self._offset -= problem.quadratic.rounding(self.caps)
        self.is_separable = self._choose is not None

    def charge(self, chosen: np.ndarray) -> float:
        return self.problem.penalty.value(chosen) - self._empty_charge

    def solve(self, price: float, inside: np.ndarray, allowed: np.ndarray) -> tuple[np.ndarray, float]:
        """A minimiser, which pays for all that is inside, and a bound on the minimum."""
        penalty = self.problem.penalty
        if self._choose is None:
            unpaid = penalty.restricted(inside, np.arange(len(inside))) if inside.any() else penalty
            priced = Problem(self._loss(price), unpaid, upper=self.caps * allowed)
            proof = solve_apart(priced, self.monitor, has_same_loss=not price)
            return proof.x, proof.bound + self.charge(inside) + (self._offset if price else 0.0)
        self.monitor.clock.check()
        self.monitor.count_oracle_calls(1)
        x, values = self._entry_minima(price)
        chosen = inside if inside is allowed else self._choose(-values, inside, allowed)
        error = self.problem.quadratic.rounding(x)
        self.monitor.see_loss(self.problem.net_cost_at_zero + values.sum() + error)
        return x * chosen, float(values @ chosen) + self.charge(chosen) + self._offset - error

    def _entry_minima(self, price: float) -> tuple[np.ndarray, np.ndarray]:
        """The paper's H_i(price), and where each is attained."""
        assert self._diagonal is not None
        diagonal = self._diagonal
        p = self.problem.quadratic.p
        budget = self.budget

        def values(z: np.ndarray) -> np.ndarray:
            return z * (diagonal * z + p) + price * budget.terms(z)

        if budget.function is None:
            curvature, descent = (
                diagonal + price * budget.quadratic.ravel(),
                -p - price * budget.linear.ravel(),
            )
            peak = np.divide(descent, 2 * curvature, out=np.full(len(p), np.inf), where=curvature > 0)
            x = np.where(descent > 0, np.minimum(peak, self.caps), 0.0)
            return x, values(x)
        # The minimiser lies below that of the loss alone.
        peak = np.divide(-p, 2 * diagonal, out=np.full(len(p), np.inf), where=diagonal > 0)
        x, least = _golden_sections(values, np.where(p < 0, np.minimum(peak, self.caps), 0.0))
        return np.where(least < 0, x, 0.0), np.minimum(least, 0.0)

    def _loss(self, price: float) -> Loss:
        loss, budget = self.problem.loss.as_quadratic, self.budget
        if not price:
            return self.problem.loss
        if loss is None or budget.function is not None:
            return _PricedLoss(self.problem, budget, price, self.caps)
        extra = sp.diags_array(np.full(loss.n, price * budget.quadratic.ravel()))
        return Quadratic(loss.Q + extra, loss.p + price * budget.linear.ravel())


def _golden_sections(
    values: Callable[[np.ndarray], np.ndarray], tops: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The minimisers and minima of convex functions of single entries, each between 0 and its top."""
    far_end, near_end = np.zeros(len(tops)), tops  # as seen from x, on whichever side they lie
    x = _GOLDEN * tops
    least = values(x)
    for _ in range(_SECTIONS):
        probe = far_end + _GOLDEN * (x - far_end)
        found = values(probe)
        is_better = found < least
        far_end = np.where(is_better, far_end, near_end)
        near_end = np.where(is_better, x, probe)
        x = np.where(is_better, probe, x)
        least = np.minimum(found, least)
    return x, least


class _PricedLoss(ConvexLoss):
    """f + price · W in cvxpy. A separable term changes nothing about submodularity."""

    def __init__(self, problem: Problem, budget: ContinuousBudget, price: float, caps: np.ndarray) -> None:
        import cvxpy as cp

        loss = problem.loss

        def build(x: Any) -> Any:
            if loss.as_expression:
                cost = loss.as_expression.build(x)
            else:
                cost = cp.quad_form(x, cp.psd_wrap(problem.quadratic.Q)) + problem.quadratic.p @ x
            if budget.function is None:
                terms = cp.multiply(budget.linear.ravel(), x) + cp.multiply(budget.quadratic.ravel(), x**2)
            else:
                # The function may be convex only for a vector that cvxpy knows to be non-negative.
                terms = budget.function(x)
                terms = terms if terms.is_convex() else budget.function(cp.pos(x))
            return cost + price * cp.sum(terms)

        super().__init__(build, problem.n)
        self._plain, self._caps = loss, caps

    def submodularity(self, lower: np.ndarray, upper: np.ndarray) -> Submodularity:
        return self._plain.submodularity(np.zeros(self.n), self._caps)
