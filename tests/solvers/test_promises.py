"""The four promises: no false proof, any form, a useful answer at any time, and limits that hold."""

import signal
import threading
import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

import mixsubmod as ms
from mixsubmod.model import definite
from mixsubmod.model.errors import UnboundedError
from mixsubmod.runtime import compile_watch
from mixsubmod.runtime.clock import Clock

SIGNED = -np.inf


def differences(n, order=1):
    D = sp.eye_array(n, format="csr")
    for _ in range(order):
        D = D[1:] - D[:-1]
    return D


def outliers(side, sign):
    """‖x + sign · w - y‖² plus the roughness of x on a grid, with a charge for each outlier w."""
    random, n = np.random.default_rng(0), side**2
    y = 0.3 * random.normal(size=n) + (random.random(n) < 0.1) * random.choice([-3, 3], n)
    steps = sp.vstack(
        [sp.kron(differences(side), sp.eye_array(side)), sp.kron(sp.eye_array(side), differences(side))]
    )
    one = sp.eye_array(n)
    Q = sp.block_array([[one + steps.T @ steps, sign * one], [sign * one, one]], format="csr")
    loss = ms.Quadratic(Q, np.append(-2 * y, -2 * sign * y), y @ y)
    return ms.Problem(loss, ms.Cardinality(np.repeat([0.0, 0.5], n)), SIGNED)


def peak_bytes(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


WAVE = np.sin(np.arange(60))
ONE_PIXEL = np.arange(400).reshape(20, 20) == 0


@pytest.mark.parametrize("stiffer", [1.0, 1e3, 1e6])
@pytest.mark.parametrize(
    ("y", "smoothness", "observed", "charge", "optimum"),
    [
        ([5.0] * 4, 1e14, None, 0.001, 0.004),
        (np.full((20, 20), 5.0), 3e12, ONE_PIXEL, 0.001, 0.4),
        (1e4 + WAVE, 1e14, None, 0.01, 0.6 + 30 * WAVE.var()),
    ],
    ids=["series", "picture", "offset"],
)
@pytest.mark.filterwarnings("ignore:Rounding errors")
def test_very_stiff_denoising_gives_the_constant(y, smoothness, observed, charge, optimum, stiffer):
    loss = ms.Denoising(y, smoothness * stiffer, observed=observed)
    result = ms.solve(ms.Problem(loss, ms.Cardinality(charge), SIGNED, 1e5))
    assert result.cost == pytest.approx(optimum, rel=1e-8) and result.lower_bound <= optimum * (1 + 1e-12)
    assert result.status == "optimal" or (stiffer > 1 and result.details["unproven"])


def test_a_nearly_singular_Q_gets_a_true_bound_or_the_cure():
    Q = 1e13 * (differences(4).T @ differences(4)).toarray() + np.eye(4) / 2
    with pytest.warns(ms.model.errors.MixsubmodWarning, match="double precision"):
        result = ms.solve(ms.Problem(ms.Quadratic(Q, [-5.0] * 4, 50.0), ms.Cardinality(0.001)))
    assert result.status == "feasible" and result.lower_bound <= 0.004 and result.cost < 1


def wide_design(unit=1.0):
    random = np.random.default_rng(0)
    D = random.standard_normal((200, 5000)) / 200**0.5
    return D * unit, D[:, :5].sum(axis=1) + 0.01 * random.standard_normal(200), 0.5 * unit**2


@pytest.mark.parametrize("unit", [1.0, 1e-23, 1e23])
def test_a_zero_column_and_extreme_units_change_nothing(unit):
    D, b, ridge = wide_design(unit)
    D[:, -1] = 0
    problem = ms.Problem(ms.LeastSquares(D, b, ridge), ms.Cardinality(0.15), SIGNED)
    ms.solve(problem, max_iterations=1)  # compiling takes memory too
    result, peak = peak_bytes(lambda: ms.solve(problem, max_iterations=10_000))
    assert (result.status, result.support.tolist()) == ("optimal", [0, 1, 2, 3, 4])
    assert result.cost == pytest.approx(2.36876, abs=1e-5) and peak < 5000**2 * 8 / 2


def test_the_sign_of_a_residual_changes_nothing():
    minus, plus = (ms.solve(outliers(6, sign)) for sign in (-1, 1))
    assert (minus.status, minus.method) == (plus.status, plus.method) and plus.status == "optimal"
    assert plus.cost == pytest.approx(minus.cost)


def test_a_permuted_dense_chain_is_still_scanned():
    random = np.random.default_rng(0)
    series, order = ms.Denoising(random.normal(size=500), 0.8), random.permutation(500)
    shuffled = ms.Quadratic(series.Q.toarray()[np.ix_(order, order)], series.p[order], series.constant)
    plain, other = (ms.solve(ms.Problem(loss, ms.Cardinality(0.1))) for loss in (series, shuffled))
    assert (other.status, other.method) == ("optimal", "tree")
    np.testing.assert_allclose(other.x, plain.x[order], atol=1e-9)


def test_a_singular_grid_gets_a_finite_bound_and_beats_the_fit_without_outliers():
    problem, n = outliers(30, 1), 900
    smooth = spsolve(sp.csc_array(problem.loss.Q[:n, :n]), -problem.loss.p[:n] / 2)
    result = ms.solve(problem, max_iterations=1)
    assert -1e-6 < result.lower_bound <= result.cost < 0.7 * problem.cost(np.append(smooth, np.zeros(n)))


@pytest.mark.parametrize("budget", [None, 300])
def test_a_large_sparse_Q_that_no_method_takes_stays_sparse(budget):
    n, random = 3000, np.random.default_rng(0)
    far = sp.eye_array(n) + sp.eye_array(n, format="csr")[random.permutation(n)]
    rows = differences(n, 2) @ far
    y = np.repeat(random.normal(size=n // 10) * (random.random(n // 10) < 0.3), 10) + 0.2 * random.normal(
        size=n
    )
    problem = ms.Problem(
        ms.Quadratic(sp.eye_array(n) / 2 + 0.05 * rows.T @ rows, -y), ms.Cardinality(0.02), SIGNED
    )
    solve = (
        (lambda: ms.solve_budget(problem, ms.SupportBudget(budget)))
        if budget
        else (lambda: ms.solve(problem))
    )
    solve()
    result, peak = peak_bytes(solve)
    assert peak < n**2 * 8 / 4 and np.count_nonzero(result.x) <= (budget or n)
    assert result.status == "feasible" and "heuristic" in result.details["unproven"]
    assert 1.5 * result.cost < result.lower_bound <= result.cost < 0


def test_a_large_singular_Q_is_found_unbounded_without_a_dense_matrix():
    Q = differences(20_000).T @ differences(20_000)
    with pytest.raises(UnboundedError):
        ms.solve(ms.Problem(ms.Quadratic(Q, -np.ones(20_000)), ms.Cardinality(1.0)))


def test_a_convex_loss_stopped_at_once_is_as_good_as_forward_selection():
    import cvxpy as cp

    random = np.random.default_rng(0)
    A = random.standard_normal((200, 50))
    signs = np.sign(1.5 * A[:, ::10].sum(axis=1) + random.logistic(size=200))
    loss = ms.ConvexLoss(lambda x: cp.sum(cp.logistic(-cp.multiply(signs, A @ x))) + cp.sum_squares(x), 50)
    result = ms.solve(ms.Problem(loss, ms.Cardinality(4.0), SIGNED), max_iterations=1)
    assert 40 < result.lower_bound <= result.cost < 82.4351


def test_the_nearest_fast_method_is_named():
    random = np.random.default_rng(0)
    D = random.normal(size=(90, 80)) + random.normal(size=(90, 1))
    problem = ms.Problem(ms.LeastSquares(D, random.normal(size=90)), ms.Cardinality(0.5), SIGNED)
    finding, result = ms.check(problem).fast_method, ms.solve(problem, max_iterations=1)
    assert not finding and "needs a submodular loss, but Q[" in finding.note
    assert finding.note.split(" needs ")[1] in result.details["advice"]
    assert ms.check(ms.Problem(ms.Denoising(WAVE, 1.0), ms.Intervals(1.0))).fast_method.witness == "chain"


def test_a_limit_abandons_a_factorisation_that_only_chooses_the_route(monkeypatch):
    release = threading.Event()

    def endless(*_, **__):
        release.wait(60)
        raise RuntimeError

    monkeypatch.setattr(definite, "splu", endless)
    Q = differences(2000, 2).T @ differences(2000, 2) + 0.3 * sp.eye_array(2000, k=1000)
    result = ms.solve(
        ms.Problem(ms.Quadratic(Q + sp.eye_array(2000), np.ones(2000)), ms.Cardinality(1.0)), time_limit=0.1
    )
    assert result.status == "time_limit" and not release.is_set()
    release.set()


def test_compiling_does_not_count_against_a_limit(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("mixsubmod.runtime.clock.perf_counter", lambda: now[0])
    monkeypatch.setattr(compile_watch, "perf_counter", lambda: now[0])
    clock = Clock(1.0)
    with compile_watch.compiling(), compile_watch.compiling():
        now[0] = 30.0
        assert clock.remaining == pytest.approx(1.0)
    now[0] = 30.25
    assert (clock.seconds, clock.remaining) == pytest.approx((30.25, 0.75))


def test_ctrl_c_while_compiling_is_raised_between_two_functions():
    before, steps = signal.signal(signal.SIGINT, signal.default_int_handler), []
    try:
        with pytest.raises(KeyboardInterrupt), compile_watch.compiling():
            signal.raise_signal(signal.SIGINT)
            steps.append("this function goes on")
            with compile_watch.compiling():
                steps.append("the next one begins")
        assert steps == ["this function goes on"]
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        with compile_watch.compiling():  # and only once
            pass
    finally:
        signal.signal(signal.SIGINT, before)


def test_a_penalty_that_falls_gets_no_bound_from_the_loss_alone():
    problem = ms.Problem(
        ms.Denoising(WAVE[:6] + 1, 0.3), ms.CustomPenalty(lambda mask: -3.0 * mask.sum()), upper=3
    )
    assert ms.solve(problem, "cont-submodular", time_limit=0).lower_bound <= problem.cost(WAVE[:6] + 1)


def test_no_proof_where_the_last_bit_of_x_costs_as_much_as_a_charge():
    y = [1.6999999992455268e09, 1.7000000023147697e09, 1.6999999986818905e09, 1.7000000025010016e09]
    problem = ms.Problem(ms.Denoising(y, 1e13 / 3), ms.Cardinality(0.4), SIGNED)
    optimum = problem.cost(np.full(4, np.mean(y)))
    with warnings.catch_warnings(action="ignore"):
        result = ms.solve(problem)
    assert result.lower_bound <= optimum + 1e-6
    assert result.status == "feasible" or result.cost <= optimum + 0.04
