"""`SetFunction`, `minimize_submodular` and `Concave`, against enumeration."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixsubmod as ms
from examples.frank_wolfe import frank_wolfe
from tests.instances import BOUNDS, all_sets, assert_sound, enumerated, least_loss, problems, random_problem


def cut_function(seed, n, unit=1.0):
    random = np.random.default_rng(seed)
    weights = random.integers(0, 3, (n, n)) * (random.random((n, n)) < 4 / n)
    rewards = 3 * random.normal(size=n).round(seed % 2)
    return lambda mask: unit * (mask @ weights @ ~mask - rewards @ mask + 7)


@pytest.mark.parametrize("oracle", ["fnnqp", "sweep", "fit", "own"])
def test_the_set_function_is_the_charge_plus_the_least_loss(oracle):
    problem = random_problem(3, 5, "dense", "intervals", "caps")
    F = ms.SetFunction(problem, (lambda mask: least_loss(problem, mask)[1]) if oracle == "own" else oracle)
    for mask in all_sets(5):
        loss, x = least_loss(problem, mask)
        assert F.value(mask) == pytest.approx(loss + problem.penalty.value(mask)) == F.lovasz(mask)
        np.testing.assert_allclose(F.point(mask), x, atol=1e-7)
    order = [3, 0, 4, 1, 2]
    prefixes = [F(np.isin(np.arange(5), order[:size])) for size in range(6)]
    np.testing.assert_allclose(F.vertex(order)[order], np.diff(prefixes), atol=1e-9)
    assert ms.minimize_submodular(F, F.n).cost == pytest.approx(enumerated(problem)[0])


@pytest.mark.parametrize("loss", [ms.Denoising, lambda *given: ms.MarkovField(*given, "huber")])
def test_a_loss_that_counts_from_zero_keeps_its_constant(loss):
    problem = ms.Problem(loss(np.array([0.1, 2.0, 3.0, -0.2]), 0.3), ms.Intervals(0.2))
    F = ms.SetFunction(problem, "fnnqp" if problem.loss.as_quadratic else "fit")
    best = ms.solve(problem)
    assert F(best.x != 0) == pytest.approx(best.cost) == ms.minimize_submodular(F, 4).cost


def test_the_example_minimiser_finds_the_optimum():
    problem = ms.Problem(ms.Denoising(np.sin(np.arange(30) / 3), 0.8), ms.Intervals(0.05))
    assert problem.cost(frank_wolfe(problem, lambda x: None)) == pytest.approx(ms.solve(problem).cost)


@given(
    st.integers(0, 2**32), st.integers(1, 8), st.sampled_from([1.0, 1e-9, 1e9]), st.sampled_from([None, 1])
)
def test_any_submodular_function_is_minimised(seed, n, unit, max_iterations):
    function = cut_function(seed, n, unit)
    least = min(map(function, all_sets(n)))
    result = ms.minimize_submodular(function, n, max_iterations=max_iterations)
    assert result.lower_bound <= least <= result.cost + 1e-13 * unit and function(result.x > 0) == result.cost
    assert max_iterations or (result.status, result.cost) == (
        "optimal",
        pytest.approx(least, abs=1e-9 * unit),
    )


def test_iwatas_function():
    n = 200
    slopes = 5.0 * np.arange(1, n + 1) - 2 * n
    least = min(size * (n - size) - slopes[n - size :].sum() for size in range(n + 1))
    result = ms.minimize_submodular(lambda mask: mask.sum() * (n - mask.sum()) - slopes @ mask, n)
    assert (result.status, result.cost, result.details) == ("optimal", least, {"function_sampled": True})


@pytest.mark.parametrize("method", ["mnp", "pgd"])
@pytest.mark.parametrize("n", [6, 40])
def test_a_function_that_is_not_submodular_gets_a_witness_and_no_proof(n, method):
    cut = cut_function(0, n)

    def function(mask):
        return cut(mask) + 5.0 * (mask[1] and mask[4])

    result = ms.minimize_submodular(function, n, method, max_iterations=50)
    members, i, j = result.details["witness"]
    values = [function(np.isin(np.arange(n), members + more)) for more in ([], [i], [j], [i, j])]
    assert values[3] - values[1] > values[2] - values[0] and {i, j} == {1, 4}
    assert result.status != "optimal" and max(step.lower_bound for step in result.history) == -np.inf


@given(
    problems(("dense", "chain", "design"), ("cardinality", "intervals", "groups"), BOUNDS), st.integers(0, 3)
)
def test_a_concave_charge_meets_enumeration(problem, kind):
    weight = problem.penalty.value(np.ones(problem.n, dtype=bool)) / problem.n + 1e-3 * problem.loss.constant
    shape = [np.sqrt, np.log1p, lambda size: min(size, 2) + 1, lambda size: size][kind]
    penalty = ms.Concave(lambda size: 2 * weight * shape(size))
    problem = ms.Problem(
        problem.loss, penalty + problem.penalty if kind % 2 else penalty, problem.lower, problem.upper
    )
    result = ms.solve(problem)
    assert result.status == "optimal"
    assert_sound(problem, result, *enumerated(problem))


def test_a_concave_charge_on_a_long_series_takes_few_solves():
    y = np.random.default_rng(0).normal(size=20_000) + np.sin(np.arange(20_000) / 30)
    result = ms.solve(ms.Problem(ms.Denoising(y, 0.8), ms.Concave(lambda size: 20 * np.sqrt(size))))
    assert (result.status, result.method) == ("optimal", "concave, chain") and result.iterations < 30
    assert 0 < len(result.support) < 10_000


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (np.square, "not concave"),
        (np.negative, "must not fall"),
        (np.log, "size 0"),
        (lambda k: 1 / k, "size 0"),
    ],
)
def test_a_bad_concave_function_is_named(function, cause):
    with pytest.raises(ms.MixsubmodError, match=cause):
        ms.Problem(ms.Denoising([1.0, 2.0, 3.0], 1.0), ms.Concave(function))


@pytest.mark.parametrize("size", [1e14, 1e15])
def test_one_huge_element_gives_no_false_proof(size):
    for seed in range(20):
        cut = cut_function(2 * seed, 6)
        result = ms.minimize_submodular(lambda mask, cut=cut: cut(mask) + size * mask[0], 6)
        assert result.lower_bound <= result.cost == min(cut(mask) for mask in all_sets(6) if not mask[0])
        assert result.status == "feasible" and "large values" in result.details["unproven"]


def test_the_set_function_keeps_its_digits_on_a_large_offset():
    problem = ms.Problem(ms.Denoising(1e8 + np.sin(np.arange(6)), 0.3), ms.Cardinality(0.3))
    best, result = ms.solve(problem), ms.minimize_submodular(ms.SetFunction(problem), 6)
    assert result.lower_bound <= best.cost == pytest.approx(result.cost) and "witness" not in result.details


def test_a_concave_charge_keeps_to_the_limit_on_iterations():
    random = np.random.default_rng(0)
    loss = ms.LeastSquares(random.normal(size=(40, 60)), random.normal(size=40))
    result = ms.solve(ms.Problem(loss, ms.Concave(np.sqrt), -np.inf), max_iterations=1)
    assert (result.status, result.iterations) == ("iteration_limit", 1)
