"""A loss that gives only its value and its gradient is solved and verified like the built-in ones."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import minimize

import mixsubmod as ms
from mixsubmod.model.losses import Loss
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.proof.judge import Flaw, judge


class LogCosh(Loss):
    is_nonnegative = True

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        self.D, self.b = random.normal(size=(8, 5)) + random.normal(size=(8, 1)), 3 * random.normal(size=8)
        self.shape, self.least_curvatures = (5,), np.full(5, 0.1)

    def value(self, x):
        return float(np.log(np.cosh(self.D @ x - self.b)).sum() + 0.1 * x @ x)

    def gradient(self, x):
        return np.tanh(self.D @ x - self.b) @ self.D + 0.2 * x


@pytest.mark.parametrize("lower", [0.0, -np.inf])
@pytest.mark.parametrize("seed", range(3))
def test_it_meets_enumeration(seed, lower):
    loss, costs = LogCosh(seed), []
    for mask in product([0, 1], repeat=5):
        box = [(lower, np.inf) if used else (0, 0) for used in mask]
        costs.append(
            minimize(loss.value, np.zeros(5), jac=loss.gradient, bounds=box, tol=1e-14).fun + 0.4 * sum(mask)
        )
    result = ms.solve(ms.Problem(loss, ms.Cardinality(0.4), lower))
    assert result.status == "optimal" and result.cost == pytest.approx(min(costs), abs=1e-7)


@pytest.mark.parametrize("shrink", [0.0, 0.9], ids=["addition", "stationarity"])
def test_the_verifier_refutes_a_false_claim(shrink):
    problem = ms.Problem(LogCosh(0), ms.Cardinality(0.4), -np.inf)
    claim, monitor = shrink * ms.solve(problem).x, Monitor()
    monitor.offer(problem.cost(claim), claim)
    monitor.raise_bound(problem.cost(claim))
    assert judge(problem, monitor, None, None).flaw is Flaw.BEATEN
