"""Fits on chosen supports, by whichever routine suits the loss. Each affordable one is offered."""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.losses.base import Fit
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.box import BoxOracle
from mixsubmod.oracles.checked import CheckedQuadratic
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.settings import settings
from mixsubmod.solvers.submodular.stacks import make_oracle, natural_oracle


class Candidate(NamedTuple):
    """A point and its net cost, which is infinite over the budget."""

    cost: float
    x: np.ndarray


class Fitter:
    def __init__(self, problem: Problem, monitor: Monitor, clock: Clock) -> None:
        self.problem = problem
        self.fits = 0
        self._monitor = monitor
        self._clock = clock
        self._last = np.zeros(problem.n)
        self._checked: CheckedQuadratic | None = None
        loss = problem.loss.as_quadratic
        if loss is None:
            self._oracle = make_oracle(natural_oracle(problem), problem, clock)
        elif loss.as_least_squares is None and (loss.is_ill_conditioned or _is_better_sparse(problem)):
            self._checked = CheckedQuadratic(loss)
        else:
            self._oracle = BoxOracle(loss, clock)

    def fit_all(self) -> Fit:
        """The fit with every entry allowed, and a bound on the loss."""
        problem = self.problem
        box = np.array(problem.lower), np.array(problem.upper)
        if self._checked:
            fit = self._checked.fit(*box, self._last, self._clock.check)
        else:
            value, x = self._oracle.solve(*box)
            fit = Fit(value, x, value - self._oracle.last_rounding - self._oracle.last_error)
        self._offer(fit.x)
        return fit

    def fit(self, chosen: np.ndarray) -> Candidate:
        lower = np.where(chosen, self.problem.lower, 0.0)
        upper = np.where(chosen, self.problem.upper, 0.0)
        if self._checked:
            return self._offer(self._checked.minimizer(lower, upper, self._last, self._clock.check))
        return self._offer(self._oracle.solve(lower, upper)[1])

    def _offer(self, x: np.ndarray) -> Candidate:
        problem = self.problem
        self._last = x
        self.fits += 1
        self._monitor.count_oracle_calls(1)
        cost, rounding = problem.net_cost(x)
        self._monitor.see_loss(cost + rounding - (problem.penalty.charge(x) - problem.empty_charge))
        if problem.budget and not problem.budget.allows(x):
            return Candidate(np.inf, x)
        self._monitor.offer(cost, x, rounding)
        return Candidate(cost, x)


def _is_better_sparse(problem: Problem) -> bool:
    return problem.n > settings().start.dense_fit_entries and problem.quadratic.has_sparse_Q
