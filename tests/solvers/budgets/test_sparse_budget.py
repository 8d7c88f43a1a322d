import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.solvers.settings import changed_settings
from tests.instances import BOUNDS, all_sets, assert_sound, problems
from tests.solvers.banded.test_banded import smoothing
from tests.solvers.budgets.test_support_budget import enumerated_within

ANY_SIZE = {"budgets.priced_entries": 0, "banded.least_priced_entries": 0}
NO_CHARGE = ms.Cardinality(0.0)


def bursts(n, seed=0):
    return np.maximum(np.sin(np.arange(n) / 6), 0) + 0.2 * np.random.default_rng(seed).standard_normal(n)


@settings(max_examples=40)
@given(problems(("chain", "sparse"), ("cardinality", "intervals", "range"), BOUNDS), st.integers(0, 2**32))
def test_it_meets_enumeration(problem, seed):
    random = np.random.default_rng(seed)
    weights = random.integers(0, 4, problem.n) if seed % 2 else None
    budget = ms.SupportBudget(random.integers(0, problem.n + 1), weights)
    with changed_settings(ANY_SIZE):
        result = ms.solve_budget(problem, budget)
    assert result.status == "optimal"
    assert budget.allows(result.x)
    assert_sound(problem, result, *enumerated_within(problem, budget))


@pytest.mark.parametrize("roughness", ["squared", "absolute"])
@pytest.mark.parametrize("misfit", ["squared", "absolute", "huber"])
def test_every_budget_on_a_short_field_meets_enumeration(misfit, roughness):
    loss = ms.MarkovField(1 + bursts(7), 0.7, misfit, roughness, delta=0.3)
    sets = all_sets(7)
    losses = np.array([ms.solve(ms.Problem(loss, NO_CHARGE, upper=9.0 * mask)).cost for mask in sets])
    sizes = np.sum(sets, axis=1)
    with changed_settings(ANY_SIZE):
        for limit in range(7):
            result = ms.solve_budget(ms.Problem(loss, NO_CHARGE), ms.SupportBudget(limit))
            assert result.status == "optimal"
            assert result.cost == pytest.approx(losses[sizes <= limit].min(), rel=1e-8)


@pytest.mark.parametrize("lower", [0.0, -np.inf])
@pytest.mark.parametrize("penalty", [NO_CHARGE, ms.Intervals(0.01)])
def test_a_narrow_range_of_counts_finds_what_all_counts_do(penalty, lower):
    problem = ms.Problem(ms.Denoising(bursts(3000), 2.0), penalty, lower)
    for limit in (5, 101, 333):
        result = ms.solve_budget(problem, ms.SupportBudget(limit))
        with changed_settings({"banded.first_share_of_gap": 1e6}):
            assert ms.solve_budget(problem, ms.SupportBudget(limit)).cost == pytest.approx(result.cost)
        assert result.status == "optimal"
        assert len(result.support) <= limit


def test_identical_bursts_are_proven_though_every_price_takes_all_or_none():
    y = np.tile([0, 0, 0, 1, 2, 1, 0, 0.0], 300)
    result = ms.solve_budget(ms.Problem(ms.Denoising(y, 1.0), NO_CHARGE), ms.SupportBudget(100))
    assert (result.status, result.method) == ("optimal", "prices, counts")


def test_a_series_given_as_a_matrix_gets_the_same_answer():
    loss = ms.Denoising(bursts(3000), 0.8)
    matrix = ms.Quadratic(sp.csr_array(loss.Q), loss.p, loss.constant)
    one, other = (ms.solve_budget(ms.Problem(f, NO_CHARGE), ms.SupportBudget(301)) for f in (loss, matrix))
    assert one.status == other.status == "optimal"
    assert one.cost == pytest.approx(other.cost)


def large_problems():
    picture = np.outer(bursts(60), bursts(60, 1))
    yield ms.Problem(ms.Denoising(picture, 0.3), NO_CHARGE)
    yield smoothing(3000, 2, 1.0, -np.inf, penalty=NO_CHARGE)
    counts = np.random.default_rng(0).poisson(1 + 6 * np.maximum(bursts(2000), 0))
    yield ms.Problem(ms.MarkovField(counts, 0.1, "poisson", background=1.0), NO_CHARGE)


@pytest.mark.parametrize("problem", list(large_problems()), ids=["picture", "second differences", "counts"])
def test_other_large_problems_end_with_a_small_gap(problem):
    budget = ms.SupportBudget(401)
    result = ms.solve_budget(problem, budget)
    assert budget.allows(result.x)
    assert result.gap <= 2e-3 * (problem.cost_at_zero - result.cost)
    assert result.details["priced_solves"] <= 60

    stopped = ms.solve_budget(problem, budget, max_iterations=1)
    assert budget.allows(stopped.x)
    assert -np.inf < stopped.lower_bound <= result.cost <= stopped.cost < problem.cost_at_zero


def test_without_memory_for_counts_the_bound_of_the_prices_stays():
    problem = ms.Problem(ms.Denoising(bursts(3000), 2.0), NO_CHARGE)
    with changed_settings({"banded.count_bytes": 0}):
        result = ms.solve_budget(problem, ms.SupportBudget(5))
    assert result.status == "feasible"
    assert result.lower_bound <= ms.solve_budget(problem, ms.SupportBudget(5)).cost <= result.cost + 1e-9
