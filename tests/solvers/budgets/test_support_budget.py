from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

import mixsubmod as ms
from mixsubmod.solvers.search.local_search import LocalSearch
from mixsubmod.solvers.settings import changed_settings
from tests.instances import BOUNDS, PENALTIES, all_sets, assert_sound, least_loss, problems, random_problem

SHAPES = ("dense", "sparse", "chain", "mixed", "design")


def enumerated_within(problem, budget):
    sets = all_sets(problem.n)
    losses = [least_loss(problem, mask)[0] for mask in sets]
    optimum = min(
        loss + problem.penalty.value(mask)
        for loss, mask in zip(losses, sets, strict=True)
        if budget.spending(mask) <= budget.limit * (1 + 1e-12)
    )
    return optimum, losses[0] - losses[-1] + 1e-6 * abs(losses[0])


def random_budget(seed, n):
    random = np.random.default_rng(seed)
    weights = [None, random.integers(1, 4, n), random.uniform(0.2, 2.0, n)][seed % 3]
    return ms.SupportBudget(random.integers(0, n + 1) * random.choice([0.5, 1.0]), weights)


def assert_exact(problem, budget, **options):
    result = ms.solve_budget(problem, budget, **options)
    assert result.details["spending"] == budget.spending(result.x) <= budget.limit * (1 + 1e-12)
    assert_sound(problem, result, *enumerated_within(problem, budget))
    assert result.status == "optimal" or options


def best_subset(D, b, k, lower):
    columns = (list(subset) for subset in combinations(range(D.shape[1]), k))
    if lower == 0:
        return min(nnls(D[:, s], b)[1] ** 2 for s in columns)
    return min(np.sum((b - D[:, s] @ np.linalg.lstsq(D[:, s], b)[0]) ** 2) for s in columns)


@given(problems(SHAPES, (*PENALTIES, "supermodular"), BOUNDS), st.integers(0, 2**32))
def test_the_search_meets_enumeration(problem, seed):
    assert_exact(problem, random_budget(seed, problem.n))


@given(problems(bounds=BOUNDS), st.integers(0, 2**32), st.sampled_from([None, 1, 3]))
def test_the_path_bound_is_true_at_every_node(problem, seed, nodes):
    with changed_settings({"budgets.priced_entries": 1}):
        options = {"max_iterations": nodes} if nodes else {}
        assert_exact(problem, random_budget(seed, problem.n), **options)


@given(problems(("design", "mixed"), ("cardinality", "weights"), ("signed",)), st.integers(0, 2**32))
def test_the_compiled_search_loses_no_set_to_a_sign_or_a_pause(signed, seed):
    sides = np.random.default_rng(seed).integers(seed % 4 + 1, size=signed.n)
    lower, upper = np.where(sides % 2, 0.0, -np.inf), np.where(sides == 2, 0.0, np.inf)
    problem = ms.Problem(signed.loss, signed.penalty, lower, upper)
    changes = {
        "search.leap_work": 200.0 if seed % 5 < 3 else 1e6,
        "search.open_node_bytes": 0 if seed % 7 < 3 else 1e9,
    }
    with pytest.MonkeyPatch.context() as patch, changed_settings(changes):
        patch.setattr(LocalSearch, "consider", lambda *_: None)
        assert_exact(problem, random_budget(seed, problem.n))


@pytest.mark.parametrize("kind", ["noise", "dummies", "duplicates", "wide", "near-dependent"])
@pytest.mark.parametrize(("k", "lower"), [(2, -np.inf), (5, -np.inf), (4, 0.0)])
def test_best_subset_regression(monkeypatch, kind, k, lower):
    monkeypatch.setattr(LocalSearch, "consider", lambda *_: None)
    random = np.random.default_rng(k)
    D = random.normal(size=(7 if kind == "wide" else 30, 11))
    D += random.normal(size=(len(D), 1))
    if kind == "dummies":
        D[:, :4], D[:, 4] = np.eye(4)[random.integers(4, size=30)], 1.0
    if kind == "duplicates":
        D[:, 1], D[:, 2], D[:, 3] = D[:, 0], 0.0, -1e6 * D[:, 4]
    if kind == "near-dependent":
        D[:, 1] = D[:, 0] + 1e-4 * D[:, 1]
    b = random.normal(size=len(D)) + (lower == 0) * D[:, 4:].sum(axis=1)
    problem = ms.Problem(ms.LeastSquares(D, b), ms.Cardinality(0.0), lower)
    result = ms.solve_budget(problem, ms.SupportBudget(k))
    assert result.status == "optimal" and len(result.support) <= k
    assert result.cost == pytest.approx(best_subset(D, b, k, lower), abs=1e-7 * (b @ b))


def test_a_budget_between_two_sets_of_the_path():
    # The path goes from both entries to the first alone, which is over budget, and then to none.
    problem = ms.Problem(ms.Quadratic(np.eye(2), [-4.0, -2.0]), ms.Cardinality(0.0))
    result = ms.solve_budget(problem, ms.SupportBudget(1, [2, 1]))
    assert (result.x.tolist(), result.cost, result.status) == ([0.0, 1.0], -1.0, "optimal")


def test_weights_that_sum_to_the_limit_but_for_rounding():
    problem = ms.Problem(ms.Quadratic(np.eye(3), [-4.0, -4.0, -1.0]), ms.Cardinality(0.0))
    assert ms.solve_budget(problem, ms.SupportBudget(0.3, [0.1, 0.2, 0.27])).support.tolist() == [0, 1]


def test_no_time_still_gives_a_point_within_the_budget():
    problem = random_problem(1, 7, "design", "cardinality", "signed")
    result = ms.solve_budget(problem, ms.SupportBudget(2), time_limit=0)
    assert result.status == "time_limit" and len(result.support) <= 2
    assert_sound(problem, result, *enumerated_within(problem, ms.SupportBudget(2)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ms.SupportBudget(-1), "limit must not be negative"),
        (lambda: ms.SupportBudget(np.nan), "NaN"),
        (lambda: ms.SupportBudget(1, [1, -1, 1]), "weights must not be negative"),
        (lambda: ms.SupportBudget(1, [1, 1]), "3 entries"),
        (lambda: 2, "must be a SupportBudget or a ContinuousBudget"),
    ],
)
def test_bad_budgets_are_named(make, message):
    with pytest.raises(ms.MixsubmodError, match=message):
        ms.solve_budget(random_problem(0, 3, "dense", "cardinality"), make())
