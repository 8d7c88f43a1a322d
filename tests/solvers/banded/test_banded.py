import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.solvers.banded.outlook import find_outlooks
from mixsubmod.solvers.banded.series import banded_form, stationary_point
from mixsubmod.solvers.settings import changed_settings
from tests.instances import assert_sound, enumerated

ANY_LENGTH = {"banded.least_entries": 0}
CROWDED = ANY_LENGTH | {"banded.first_pieces": 1}
NEVER = {"banded.least_entries": 10**9}
SEEDS = st.integers(0, 2**32)


def differences(n, order):
    D = sp.eye_array(n, format="csr")
    for _ in range(order):
        D = D[1:] - D[:-1]
    return D


def smoothing(n, order, smoothness, lower, seed=0, penalty=None):
    y = np.maximum(np.sin(np.arange(n) / 6), 0) + 0.2 * np.random.default_rng(seed).standard_normal(n)
    D = differences(n, order)
    loss = ms.Quadratic(sp.eye_array(n) / 2 + smoothness * D.T @ D, -y, y @ y / 2)
    return ms.Problem(loss, penalty or ms.Cardinality(0.02), lower)


def random_banded(seed, n):
    """Differences or random bands, with ties, mixed units, free entries and all kinds of bounds."""
    random = np.random.default_rng(seed)
    order = random.integers(2, 5)
    D = differences(n, order).toarray()
    if random.random() < 0.5:
        D = (D != 0) * random.standard_normal(D.shape)
    Q = np.eye(n) / 2 + 10 ** random.uniform(-1.5, 1) * D.T @ D
    p = random.integers(-2, 2, n) if random.random() < 0.3 else random.normal(-0.5, 1, n)
    units = 10 ** random.uniform(-3, 3, n) if random.random() < 0.3 else np.ones(n)
    lowers = [[0.0], [-np.inf], [-np.inf], [0.0, -0.2, -np.inf]][random.integers(4)]
    uppers = [[np.inf], [np.inf], [0.5], [0.0, 0.3, np.inf]][random.integers(4)]
    charge = 10 ** random.uniform(-3, -0.5)
    penalties = (
        ms.Cardinality(charge),
        ms.Intervals(charge),
        ms.Cardinality(charge * random.integers(0, 3, n)),
    )
    box = random.choice(lowers, n) / units, random.choice(uppers, n) / units
    return ms.Problem(
        ms.Quadratic(Q * np.outer(units, units), p * units), penalties[random.integers(3)], *box
    )


@settings(max_examples=40)
@given(SEEDS, st.integers(5, 7))
def test_it_meets_enumeration(seed, n):
    problem = random_banded(seed, n)
    optimum = enumerated(problem)
    with changed_settings(ANY_LENGTH):
        result = ms.solve(problem)
    assert_sound(problem, result, *optimum)
    assert result.status == "optimal"
    with changed_settings(CROWDED):
        assert_sound(problem, ms.solve(problem, max_iterations=3), *optimum)


@pytest.mark.parametrize("seed", range(12))
def test_it_agrees_with_the_search_on_longer_series(seed):
    problem = random_banded(seed, 16)
    with changed_settings(NEVER):
        searched = ms.solve(problem)
    with changed_settings(ANY_LENGTH):
        scanned = ms.solve(problem)
    assert scanned.status == "optimal"
    assert scanned.cost == pytest.approx(searched.cost, rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("order", [2, 4])
def test_every_stationary_point_lies_in_the_ellipsoid_of_its_first_window(order):
    series = banded_form(smoothing(60, order, 1.0, -np.inf), order).series
    outlook = find_outlooks(series.bands, series.loads, 0.2)[0]
    curvature = np.tril(outlook.curvature) + np.tril(outlook.curvature, -1).T
    random = np.random.default_rng(0)
    for share in np.linspace(0, 1, 50):
        z = stationary_point(series, random.random(60) < share, np.zeros(60))[:order]
        assert z @ curvature @ z - 2 * outlook.load @ z + outlook.constant <= 0


@pytest.mark.parametrize("lower", [0.0, -np.inf])
@pytest.mark.parametrize(("order", "smoothness"), [(2, 0.2), (2, 20.0), (3, 1.0), (4, 0.2)])
def test_long_series_are_proven_and_reversing_them_changes_nothing(order, smoothness, lower):
    problem = smoothing(2000, order, smoothness, lower)
    loss = problem.loss
    backwards = ms.Quadratic(loss.Q[::-1][:, ::-1], loss.p[::-1], loss.constant)
    result = ms.solve(problem)
    assert (result.status, result.method) == ("optimal", "banded")
    assert ms.solve(ms.Problem(backwards, problem.penalty, lower)).cost == pytest.approx(
        result.cost, rel=1e-10
    )


def test_least_squares_with_a_banded_design_takes_the_same_route():
    y = np.random.default_rng(0).standard_normal(200)
    design = sp.vstack([sp.eye_array(200), differences(200, 2)])
    for D in design, design.toarray():
        result = ms.solve(ms.Problem(ms.LeastSquares(D, np.append(y, np.zeros(198))), ms.Cardinality(0.1)))
        assert (result.status, result.method) == ("optimal", "banded")


@pytest.mark.parametrize("lower", [0.0, -np.inf])
def test_a_crowded_scan_leaves_a_good_point_and_a_true_bound(lower):
    problem = smoothing(2000, 2, 5.0, lower)
    optimum = ms.solve(problem).cost
    with changed_settings({"banded.first_pieces": 4, "banded.most_pieces": 4}):
        result = ms.solve(problem)
    assert result.status == "feasible"
    assert 0.8 * optimum < result.lower_bound <= optimum <= result.cost < 1.05 * optimum


@pytest.mark.parametrize("lower", [0.0, -np.inf])
def test_with_no_time_it_still_gives_a_point_and_a_bound(lower):
    problem = smoothing(2000, 2, 1.0, lower)
    result = ms.solve(problem, time_limit=0)
    assert -np.inf < result.lower_bound <= ms.solve(problem).cost <= result.cost + 1e-9
    assert result.cost < 0.5 * problem.cost_at_zero
