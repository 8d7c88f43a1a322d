"""The box solves against enumeration of faces, against SciPy, and on nearly flat rays."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import lsq_linear

import mixsubmod as ms
from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.linalg.box import enclose_minimizer, minimize_on_box
from mixsubmod.linalg.least_squares import factorize_columns
from mixsubmod.model.errors import UnboundedError
from mixsubmod.runtime.clock import Clock
from tests.linalg.quadratics import laplacian, least_on_box, random_box


@pytest.mark.parametrize("rank", [1, 2, 4])
def test_the_active_set_finds_the_best_face(rank):
    random = np.random.default_rng(rank)
    for _ in range(25):
        root = random.standard_normal((rank, 4))
        Q, p = root.T @ root, random.standard_normal(4)
        lower, upper = random_box(random, 4, finite=rank < 4)
        units = 10.0 ** random.integers(-6, 7, 4)
        scaled = Q * np.outer(units, units), p * units, lower / units, upper / units
        value, x = minimize_quadratic(*scaled, random.standard_normal(4) / units, Clock())
        assert value == pytest.approx(least_on_box(Q, p, lower, upper), rel=1e-8, abs=1e-10)
        assert (scaled[2] <= x).all() and (x <= scaled[3]).all()


@pytest.mark.parametrize("upper", [100.0, np.inf])
@pytest.mark.parametrize("start", [0.0, 1.0, 100.0])
@pytest.mark.parametrize("smoothness", [1e8, 1e11, 1e13])
def test_a_small_pivot_is_not_flat(smoothness, start, upper):
    loss = ms.Denoising([5.0] * 4, smoothness)
    box = np.zeros(4), np.full(4, upper)
    _, x = minimize_quadratic(loss.Q.toarray(), loss.p, *box, np.full(4, start), Clock())
    np.testing.assert_allclose(x, 5.0, rtol=1e-14 * smoothness)


def test_a_flat_ray_ends_at_a_bound_or_is_an_error():
    Q, p = np.array([[1.0, -1.0], [-1.0, 1.0]]), np.array([-1.0, 0.0])
    zeros = np.zeros(2)
    value, x = minimize_quadratic(Q, p, zeros, np.array([np.inf, 7.0]), zeros, Clock())
    assert (value, *x) == pytest.approx((-7.25, 7.5, 7.0))
    with pytest.raises(UnboundedError):
        minimize_quadratic(Q, p, zeros, np.full(2, np.inf), zeros, Clock())


@pytest.mark.parametrize("storage", [np.array, sp.csr_array])
def test_block_pivots_agree_with_single_ones(storage):
    random, n = np.random.default_rng(0), 160
    Q, p = laplacian(random, n, 0.05, 0.03), random.standard_normal(n)
    box, start = random_box(random, n), np.zeros(n)
    _, exact = minimize_quadratic(Q, p, *box, start, Clock())
    loss = ms.Quadratic(storage(Q), p)
    np.testing.assert_allclose(minimize_on_box(loss, *box, start, Clock()), exact, atol=1e-9)
    low, high = enclose_minimizer(loss, *box, start, Clock())
    assert (low <= exact + 1e-12).all() and (exact <= high + 1e-12).all() and (high - low).max() < 1e-3


@pytest.mark.parametrize("shape", [(9, 5), (4, 7), (300, 80)])
def test_bounded_least_squares_agrees_with_scipy(shape):
    random = np.random.default_rng(0)
    for _ in range(5):
        D, b = random.standard_normal(shape), random.standard_normal(shape[0])
        lower, upper = random_box(random, shape[1])
        upper = np.maximum(upper, 0.01)
        loss = ms.LeastSquares(D, b)
        x = minimize_on_box(loss, lower, upper, random.standard_normal(shape[1]), Clock())
        best = lsq_linear(D, b, (lower, upper), method="bvls", tol=1e-14).x
        assert loss.value(x) == pytest.approx(loss.value(best), rel=1e-9, abs=1e-18)


def test_columns_that_differ_in_the_tenth_digit_are_told_apart():
    first, difference = np.random.default_rng(0).standard_normal((2, 20))
    loss = ms.LeastSquares(np.column_stack([first, first + 1e-10 * difference]), difference)
    x = minimize_on_box(loss, np.full(2, -np.inf), np.full(2, np.inf), np.zeros(2), Clock())
    assert loss.value(x) < 1e-8 * loss.value(np.zeros(2))


def test_a_dependent_column_is_left_out_of_the_factorisation():
    columns = np.random.default_rng(0).standard_normal((4, 9))
    columns[2] = 3 * columns[0] - columns[1]
    basis, factor, members = factorize_columns(columns)
    assert members.tolist() == [0, 1, 3]
    np.testing.assert_allclose(factor @ basis, columns[members], atol=1e-13)
