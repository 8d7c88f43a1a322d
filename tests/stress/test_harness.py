"""The referee agrees with SciPy on easy problems, and the judge catches each kind of false claim."""

from dataclasses import replace
from itertools import count, islice, product

import numpy as np
import pytest
from scipy.optimize import lsq_linear

import mixsubmod as ms
from mixsubmod.model.errors import UnboundedError
from tests.stress import judge, trial
from tests.stress.calls import build_problem
from tests.stress.instances import draw
from tests.stress.referee import rounding

_HARD = {"offset", "units", "near-duplicate", "opposed", "duplicate", "wide", "weights", "Tiers"}


def instances(number, wanted):
    return islice(filter(wanted, map(draw, count())), number)


def is_easy(instance):
    plain = instance.way in ("solve", "SupportBudget") and instance.copies == 1
    return plain and instance.loss.name == "LeastSquares" and not _HARD & set(instance.kinds)


def enumerated_by_scipy(instance):
    loss, problem = instance.loss, build_problem(instance, instance.loss)
    roots, costs = np.sqrt(loss.weights), [problem.cost(np.zeros(loss.n))]
    for pattern in product([False, True], repeat=loss.n):
        free, x = np.array(pattern) & (instance.lower < instance.upper), np.zeros(loss.n)
        if free.any() and (instance.budget is None or instance.budget.allows(free.astype(float))):
            box = instance.lower[free], instance.upper[free]
            fit = lsq_linear(roots[:, None] * loss.rows[:, free], roots * loss.target, box, method="bvls")
            x[free] = np.clip(fit.x, *box)
            costs.append(problem.cost(x))
    return min(costs)


def test_the_referee_agrees_with_scipy():
    for instance in instances(20, is_easy):
        best = instance.referee.optimum(instance.terms, instance.budget)
        expected = enumerated_by_scipy(instance)
        assert float(best.cost) == pytest.approx(expected, rel=1e-9, abs=1e-12 * instance.loss.level)


def test_the_package_takes_each_problem_and_prices_its_optimum_alike():
    for instance in instances(200, lambda instance: instance.copies == 1):
        best = instance.referee.optimum(instance.terms, instance.budget)
        x = np.array(best.x, dtype=float)
        cost = build_problem(instance, instance.loss).cost(x.reshape(instance.loss.shape))
        assert cost == pytest.approx(float(best.cost), rel=1e-14, abs=rounding(instance.loss, x))


@pytest.fixture(scope="module")
def solved():
    """An easy instance on which x = 0 is clearly not optimal, and an honest result for it."""
    for instance in instances(50, lambda instance: is_easy(instance) and instance.budget is None):
        best = instance.referee.optimum(instance.terms)
        cost, empty = float(best.cost), float(instance.loss.target @ instance.loss.target)
        if 0 < cost < empty / 2 and instance.options == {"rtol": 1e-8, "atol": 0.0}:
            point = {"x": np.array(best.x, dtype=float), "cost": cost, "lower_bound": cost * (1 - 1e-10)}
            effort = {"solver": "auto", "method": "", "iterations": 1, "seconds": 0.0}
            return instance, ms.Result(status=ms.Status.OPTIMAL, **point, **effort), empty
    raise AssertionError("No such instance was drawn.")


def test_the_judge_names_each_false_claim(solved):
    instance, honest, empty = solved

    def verdicts(**changes):
        return set(judge.judge(instance, replace(honest, **changes)))

    assert verdicts() == set()
    assert verdicts(x=0 * honest.x, cost=empty) == {judge.FALSE_PROOF}
    assert verdicts(lower_bound=honest.cost * (1 + 1e-9)) == {judge.FALSE_BOUND}
    assert verdicts(lower_bound=honest.cost * (1 + 3e-15)) == {judge.TIGHT_BOUND}
    assert verdicts(lower_bound=np.nan) == {judge.FALSE_BOUND}
    assert verdicts(cost=honest.cost * (1 + 1e-9)) == {judge.WRONG_COST}
    assert verdicts(status=ms.Status.FEASIBLE) == {judge.UNPROVEN}


@pytest.mark.parametrize(
    ("error", "verdict"), [(UnboundedError, judge.FALSE_UNBOUNDED), (ZeroDivisionError, judge.CRASH)]
)
def test_an_error_is_a_finding(monkeypatch, error, verdict):
    def failing(instance):
        raise error

    monkeypatch.setattr(trial, "call", failing)
    monkeypatch.setattr(trial, "is_offered", lambda instance: True)
    assert set(trial.run_trial(0).verdicts) == {verdict}
