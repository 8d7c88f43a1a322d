from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixsubmod as ms
from tests.instances import BOUNDS, assert_sound, least_loss, problems


def with_tiers(problem, seed):
    """The problem with tiers added, its optimum over every choice of caps, and the scale of its tolerance."""
    random, n, everything = np.random.default_rng(seed), problem.n, np.ones(problem.n, dtype=bool)
    least, x = least_loss(problem, everything)
    scale = problem.cost_at_zero - least + 1e-6 * abs(problem.cost_at_zero)
    groups = (
        [random.choice(n, random.integers(1, n + 1), replace=False) for _ in range(2)] if seed % 2 else None
    )
    members = groups or [[i] for i in range(n)]
    thresholds = np.outer([np.abs(x[group]).max() or 1.0 for group in members], [0.3 * (seed % 3 > 0), 0.6])
    fees = scale / len(members) * random.choice([0.0, 0.05, 0.15, 0.4], thresholds.shape)
    optimum = np.inf
    for paid in product(range(3), repeat=len(members)):
        tops, fee = np.full(n, np.inf), sum(row[:level].sum() for row, level in zip(fees, paid, strict=True))
        for group, row, level in zip(members, thresholds, paid, strict=True):
            tops[group] = np.minimum(tops[group], [*row, np.inf][level])
        box = np.maximum(problem.lower, -tops), np.minimum(problem.upper, tops)
        capped = ms.Problem(problem.loss, problem.penalty, *box)
        for mask in map(np.array, product([False, True], repeat=n)):
            optimum = min(optimum, least_loss(capped, mask)[0] + problem.penalty.value(mask) + fee)
    penalty = problem.penalty + ms.Tiers(thresholds, fees, groups)
    return ms.Problem(problem.loss, penalty, problem.lower, problem.upper), optimum, scale


@given(problems(largest=3), st.integers(0, 2**32))
def test_every_stack_meets_enumeration_over_tiers(plain, seed):
    problem, optimum, scale = with_tiers(plain, seed)
    for solver in ("auto", "mnp+fnnqp", "pgd+sweep"):
        result = ms.solve(problem, solver, max_iterations=100)
        assert_sound(problem, result, optimum, scale)
        assert result.status == "optimal" or solver == "pgd+sweep"


@given(problems(("mixed", "design", "dense"), bounds=BOUNDS, largest=3), st.integers(0, 2**32))
def test_auto_searches_where_tiers_are_not_submodular(plain, seed):
    problem, optimum, scale = with_tiers(plain, seed)
    result = ms.solve(problem)
    assert_sound(problem, result, optimum, scale)
    assert result.status == "optimal"


def test_a_group_shares_its_fee_and_a_threshold_itself_is_free():
    tiers = ms.Tiers([0, 2], [1, 10], groups=[[0, 1], [2]])
    assert [tiers.charge(np.array(x)) for x in ([0, 0, 0], [2, 1, 0], [3, 3, 0], [-3, 0, 1])] == [
        0,
        1,
        11,
        12,
    ]


def test_an_entry_stops_exactly_at_a_threshold():
    problem = ms.Problem(ms.Denoising([np.pi + 0.5, 9.0], 0.0), ms.Tiers([np.pi], [1.0]))
    assert ms.solve(problem).x.tolist() == [np.pi, pytest.approx(9.0)]


@pytest.mark.parametrize("solver", ["miqp", "cont-submodular", "lift+cont-submodular", "lift+mnp+sweep"])
def test_solvers_without_tiers_refuse_them(solver):
    problem = ms.Problem(ms.Denoising([1.0, 2.0], 0.5), ms.Tiers([1], [1]) + ms.Cardinality(1))
    with pytest.raises(ms.MixsubmodError, match="not Tiers"):
        ms.solve(problem, solver)


@pytest.mark.parametrize("budget", [ms.SupportBudget(1), ms.ContinuousBudget(1)])
def test_budgets_refuse_tiers(budget):
    with pytest.raises(ms.MixsubmodError, match="not Tiers"):
        ms.solve_budget(ms.Problem(ms.Denoising([1.0, 2.0], 0.5), ms.Tiers([1], [1])), budget)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([2, 1], [1, 1]), "out of order"),
        (([1, 1], [1, 1]), "out of order"),
        (([-1, 1], [1, 1]), "thresholds must not be negative"),
        (([0, 1], [1, -1]), "fees must not be negative"),
        (([0, 1], [1]), "one fee for each threshold"),
        (([], []), "at least one"),
        (([[0], [1], [2]], [1]), "3 rows, but there are 2 entries"),
        (([0], [1], [[0, 5]]), "index 5"),
    ],
)
def test_bad_tiers_are_named(arguments, message):
    with pytest.raises(ms.MixsubmodError, match=message):
        ms.Problem(ms.Denoising([1.0, 2.0], 0.5), ms.Tiers(*arguments))
