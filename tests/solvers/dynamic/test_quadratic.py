"""General quadratics on trees against enumeration, and on large trees against screening."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.solvers.dynamic.quadratic import is_bounded_forest
from mixsubmod.solvers.settings import changed_settings
from tests.instances import BOUNDS, assert_sound, enumerated

SHAPES = ("random", "star", "deep")
ALONE = {"dynamic.least_tree_entries": 0, "proof.searched_entries": 0}


def tree_problem(seed, n, shape, bounds, margin, ties=False, mixed=False, unit=1.0):
    random, children = np.random.default_rng(seed), np.arange(1, n)
    parents = {
        "random": random.integers(0, children),
        "star": children // 1000,
        "deep": np.maximum(children - random.integers(1, 4, n - 1), 0),
    }[shape]
    weights = random.integers(0, 3, n - 1).astype(float) if ties else random.random(n - 1)
    names = random.permutation(n)
    signs = random.choice([-1.0, 1.0], n - 1) if mixed else 1.0
    links = sp.csr_array((weights * signs, (names[children], names[parents])), shape=(n, n))
    links = links + links.T
    Q = sp.diags_array(abs(links).sum(axis=1) + (1.0 if ties else margin)) - links
    p = 2.0 * random.integers(-2, 3, n) if ties else random.normal(-0.2, 1.0, n)
    charges = 0.5 * random.integers(0, 4, n) if ties else random.random(n) * 0.15 / margin**0.5
    caps = random.choice([0.0, 0.5, 1.0, np.inf], (2, n), p=[0.1, 0.3, 0.3, 0.3])
    lower = {"signed": -np.inf, "box": -caps[0]}.get(bounds, 0.0)
    upper = caps[1] if bounds in ("caps", "box") else np.inf
    return ms.Problem(ms.Quadratic(unit * Q, unit * p), ms.Cardinality(unit * charges), lower, upper)


@settings(max_examples=3 * settings().max_examples)
@given(
    st.builds(
        tree_problem,
        st.integers(0, 2**32),
        st.integers(4, 7),
        st.sampled_from(SHAPES),
        st.sampled_from(BOUNDS),
        st.sampled_from([1e-3, 0.1, 1.0]),
        st.booleans(),
        st.booleans(),
        st.sampled_from([1.0, 1e-10, 1e10]),
    )
)
def test_against_enumeration(problem):
    with changed_settings(ALONE):
        result = ms.solve(problem)
    assert result.status == "optimal"
    assert_sound(problem, result, *enumerated(problem))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bounds", BOUNDS)
def test_a_large_tree_against_screening(shape, bounds):
    problem = tree_problem(0, 1500, shape, bounds, 0.1)
    result = ms.solve(problem)
    with changed_settings({"dynamic.least_tree_entries": 10**9}):
        reference = ms.solve(problem)
    assert (result.method, reference.method) == ("tree", "pruning, components")
    assert result.status == reference.status == "optimal"
    assert result.cost == pytest.approx(reference.cost, rel=1e-9)


def test_a_nearly_singular_tree_is_proven():
    given = tree_problem(0, 3000, "random", "none", 1e-8).loss
    problem = ms.Problem(ms.Quadratic(given.Q, given.p + 0.5), ms.Cardinality(0.1))
    result = ms.solve(problem)
    with changed_settings({"dynamic.least_tree_entries": 10**9}):
        reference = ms.solve(problem)
    assert (result.status, result.method) == ("optimal", "tree")
    assert reference.lower_bound <= result.cost <= reference.cost + 1e-7


@pytest.mark.parametrize("shape", SHAPES)
def test_a_full_log_changes_nothing(shape):
    problem = tree_problem(0, 1500, shape, "signed", 0.01)
    with changed_settings({"dynamic.most_rules": 500}):
        result = ms.solve(problem)
    assert (result.status, result.method) == ("optimal", "tree")
    assert np.array_equal(result.x, ms.solve(problem).x)


def outliers(n, smoothness, sign=-1.0, ridge=0.0):
    """|x + sign w - y|² + smoothness |differences of x|², with a charge for each w. Q is singular."""
    random = np.random.default_rng(n)
    y = np.cumsum(random.normal(0, 0.3, n)) + (random.random(n) < 0.2) * random.normal(0, 4, n)
    one, steps = sp.eye_array(n), sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    Q = sp.block_array([[one + smoothness * steps.T @ steps, sign * one], [sign * one, (1 + ridge) * one]])
    loss = ms.Quadratic(sp.csr_array(Q), np.r_[-2 * y, -2 * sign * y], y @ y)
    return ms.Problem(loss, ms.Cardinality(np.repeat([0.0, 0.5], n)), -np.inf), y


@pytest.mark.parametrize("smoothness", [0.3, 1.0, 70.0])
@pytest.mark.parametrize("sign", [-1.0, 1.0])
def test_a_singular_tree_against_every_set_of_outliers(smoothness, sign):
    problem, y = outliers(8, smoothness, sign)
    steps = np.diff(np.eye(8), axis=0)
    costs = []
    for is_kept in np.array(list(product([0.0, 1.0], repeat=8)))[1:]:
        x = np.linalg.solve(np.diag(is_kept) + smoothness * steps.T @ steps, is_kept * y)
        costs.append(
            is_kept @ (x - y) ** 2 + smoothness * np.sum(np.diff(x) ** 2) + 0.5 * (8 - is_kept.sum())
        )
    with changed_settings(ALONE):
        result = ms.solve(problem)
    assert (result.status, result.method) == ("optimal", "tree")
    assert result.cost == pytest.approx(min(costs), rel=1e-10)


@pytest.mark.parametrize("ridge", [1e-12, 1e-9])
def test_a_small_ridge_changes_little(ridge):
    plain, ridged = (ms.solve(outliers(1500, 0.7, ridge=amount)[0]) for amount in (0.0, ridge))
    assert plain.status == ridged.status == "optimal"
    assert plain.method == ridged.method == "tree"
    assert ridged.cost == pytest.approx(plain.cost, rel=1e-7)


def test_a_flat_tree_whose_loss_falls_is_not_called_bounded():
    given = outliers(200, 1.0)[0]
    assert is_bounded_forest(given)
    tilted = ms.Quadratic(given.loss.Q, given.loss.p - 1e-9)
    assert not is_bounded_forest(ms.Problem(tilted, given.penalty, -np.inf))
    assert is_bounded_forest(ms.Problem(tilted, given.penalty, -np.inf, 50.0))


@pytest.mark.parametrize("smoothness", [1e10, 1e14, 1e17, 1e20])
@pytest.mark.filterwarnings("ignore:Rounding errors")
def test_a_stiff_Q_gets_no_false_proof(smoothness):
    stiff = ms.Denoising([5.0] * 4, smoothness)
    problem = ms.Problem(ms.Quadratic(stiff.Q, stiff.p), ms.Cardinality(0.001), upper=100)
    margin = sum(map(Fraction, stiff.Q.data))
    levels = [5, 100]
    assert ms.solve(problem).lower_bound <= min(margin * x * x - 20 * x for x in levels) + 0.004


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_extreme_units(unit):
    plain, scaled = (ms.solve(tree_problem(1, 300, "deep", "signed", 0.1, unit=u)) for u in (1.0, unit))
    assert scaled.status == "optimal"
    assert scaled.x == pytest.approx(plain.x)


def test_a_cycle_is_not_taken_for_a_tree():
    ring = sp.eye_array(398, k=1) + sp.eye_array(398, k=-397)
    Q = sp.block_diag([2.5 * sp.eye_array(398) - ring - ring.T, sp.eye_array(2)])
    result = ms.solve(ms.Problem(ms.Quadratic(Q, np.sin(np.arange(400))), ms.Cardinality(0.05)))
    assert (result.status, result.method) == ("optimal", "pruning, components")


def test_a_limit_leaves_a_true_bound():
    problem = tree_problem(0, 500, "random", "none", 0.1)
    result = ms.solve(problem, time_limit=0)
    assert -np.inf < result.lower_bound <= ms.solve(problem).cost <= result.cost
