"""Degenerate problems, unusual inputs, limits, and errors that name their cause."""

import _thread
import signal
import threading

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

import mixsubmod as ms
from tests.instances import BOUNDS, all_sets, random_penalty, random_problem

EXACT = ["auto", "mnp+fnnqp", "mnp+sweep", "mnp+qp", "lift+mnp+sweep", "miqp"]
LAPLACIAN = np.array([[2.0, -1, -1], [-1, 2, -1], [-1, -1, 2]])
PATH = np.array([[1.0, -1, 0], [-1, 2, -1], [0, -1, 1]])


@pytest.mark.parametrize("solver", EXACT)
@pytest.mark.parametrize(
    ("loss", "penalty", "cost", "support"),
    [
        (ms.Quadratic([[1.0]], [-4.0]), ms.Range(1.0), -3.0, [0]),
        (ms.Denoising([1.0, 2.0, 1.0], 0.8), ms.Intervals(1e30), 3.0, []),
        (ms.Denoising([1.0, 1.0, 1.0], 0.8), ms.Cardinality(0.0), 0.0, [0, 1, 2]),
        (ms.Denoising([3.0, 0.1, -2.0], 0.0), ms.Intervals(1.0), 4.005, [0]),
        (ms.Denoising([0.0, 0.0], 1.0), ms.Cardinality(0.0), 0.0, []),
        (
            ms.Denoising([2.0, np.nan, 2.0], 0.0, observed=np.array([1, 0, 1]) > 0),
            ms.Cardinality(1),
            2,
            [0, 2],
        ),
        (ms.LeastSquares([[1.0, 0.0], [1.0, 0.0]], [2.0, 2.0]), ms.Cardinality(1.0), 1.0, [0]),
        (ms.Quadratic(LAPLACIAN, [-4.0, 2.0, 2.0]), ms.Cardinality(0.5), -1.5, [0]),
        (ms.Quadratic(PATH, [-4.0, 0.0, 4.0]), ms.Cardinality(0.5), -7.0, [0, 1]),
    ],
    ids=["one", "empty", "full", "rough", "zero", "gap", "zero column", "singular", "singular chain"],
)
def test_degenerate_problems(solver, loss, penalty, cost, support):
    result = ms.solve(ms.Problem(loss, penalty, upper=100.0 if solver == "miqp" else np.inf), solver)
    assert (result.status, result.support.tolist()) == ("optimal", support)
    assert result.cost == pytest.approx(cost, abs=1e-9)


@given(st.integers(0, 9999), st.integers(1, 8), st.sampled_from([0.0, -np.inf, -1.0]), st.booleans())
def test_duplicate_and_zero_columns_and_more_columns_than_rows(seed, rows, lower, as_quadratic):
    random = np.random.default_rng(seed)
    design, target = random.normal(size=(rows, 6)), random.normal(size=rows)
    design[:, 4], design[:, 5] = design[:, 0], 0.0
    penalty = random_penalty(random, 6, random.choice(["weights", "groups", "intervals"]), 0.1)

    def misfit(mask):
        if lower == -np.inf:  # which, unlike lsq_linear, sets a tolerance on the rank
            return np.sum((design[:, mask] @ np.linalg.lstsq(design[:, mask], target)[0] - target) ** 2)
        return 2 * lsq_linear(design[:, mask], target, (lower, np.inf), "bvls", tol=1e-14).cost

    optimum = min(
        (misfit(mask) if mask.any() else target @ target) + penalty.value(mask) for mask in all_sets(6)
    )
    loss = ms.LeastSquares(design, target)
    loss = ms.Quadratic(loss.Q, loss.p, loss.constant) if as_quadratic else loss
    result = ms.solve(ms.Problem(loss, penalty, lower))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, abs=1e-7)


@pytest.mark.parametrize("difference", [1e-4, 1e-6, 1e-8, 1e-10])
@pytest.mark.parametrize("lower", [0.0, -np.inf])
def test_nearly_dependent_columns_whose_difference_explains_the_target(difference, lower):
    random = np.random.default_rng(0)
    design, hidden = random.normal(size=(30, 6)), random.normal(size=30)
    design[:, 5] = difference * hidden - design[:, 0]
    target = design[:, 1] + hidden + 0.1 * random.normal(size=30)
    problem = ms.Problem(ms.LeastSquares(design, target), ms.Cardinality(0.5), lower)
    optimum = np.linalg.lstsq(np.column_stack([design[:, :2], hidden]), target)[1][0] + 3 * 0.5
    for result in (ms.solve(problem), ms.solve_budget(problem, ms.SupportBudget(3))):
        assert result.support.tolist() == [0, 1, 5]
        assert result.lower_bound <= result.cost == pytest.approx(optimum, rel=1e-4)


@given(st.integers(0, 999), st.sampled_from(["dense", "chain", "sparse", "mixed"]), st.sampled_from(BOUNDS))
def test_the_support_does_not_depend_on_units(seed, shape, bounds):
    supports = {
        tuple(ms.solve(random_problem(seed, 14, shape, "intervals", bounds, unit, spread=spread)).support)
        for unit, spread in [(1.0, False), (1e-10, False), (1e10, True)]
    }
    assert len(supports) == 1


@pytest.mark.parametrize(
    "convert",
    [np.float32, np.int16, np.asfortranarray, lambda a: np.repeat(a, 2, axis=0)[::2], np.ndarray.tolist]
    + [lambda a: pd.DataFrame(a) if a.ndim == 2 else pd.Series(a, index=a)],
)
def test_any_kind_of_array(convert):
    Q, p = 2 * LAPLACIAN + np.eye(3), np.array([-9.0, 1.0, -4.0])
    plain, other = (
        ms.solve(ms.Problem(ms.Quadratic(change(Q), change(p)), ms.Cardinality(change(p**2 // 16))))
        for change in (np.asarray, convert)
    )
    assert other.x.tolist() == plain.x.tolist() != [0, 0, 0]


def test_an_image_keeps_its_shape():
    y = np.zeros((3, 4))
    y[1, 2] = 9.0
    result = ms.solve(ms.Problem(ms.Denoising(y, 0.01), ms.Cardinality(1.0)))
    assert (result.x.shape, result.support.tolist()) == ((3, 4), [6])


def endless_problem():
    random = np.random.default_rng(0)
    loss = ms.LeastSquares(random.normal(size=(60, 150)), random.normal(size=60))
    return ms.Problem(loss, ms.Cardinality(0.1), lower=-np.inf)


def test_a_time_limit_returns_the_best_point_and_a_bound():
    result = ms.solve(endless_problem(), time_limit=0.5)
    assert result.status == "time_limit"
    assert result.lower_bound < result.cost <= endless_problem().cost(np.zeros(150))


def test_ctrl_c_stops_a_solve(request):
    # A shell starts a background job with the signal ignored.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, inherited))

    def interrupt_soon(iteration):
        if iteration.iteration == 1:
            threading.Timer(0.05, _thread.interrupt_main).start()

    with pytest.raises(KeyboardInterrupt):
        ms.solve(endless_problem(), progress=interrupt_soon, time_limit=60)


def plain(Q=LAPLACIAN + np.eye(3), p=(-1.0, -1.0, -1.0), penalty=None, **bounds):  # noqa: B008
    return ms.Problem(ms.Quadratic(Q, p), penalty or ms.Cardinality(0.1), **bounds)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: ms.solve(plain(), "mnp+fnqp"), "Did you mean 'mnp\\+fnnqp'"),
        (lambda: ms.solve(plain(), timelimit=3), "Did you mean 'time_limit'"),
        (lambda: ms.solve(plain(), "cont-submodular", k=1), "k must be"),
        (lambda: ms.solve(plain(), "mnp+qp", backend="nothing"), "not installed"),
        (lambda: ms.solve(plain(), "miqp", backend="highs"), "mixsubmod\\[miqp\\]"),
        (lambda: ms.solve(plain(), rtol=-1), "rtol"),
        (lambda: ms.solve(plain(), max_iterations=0), "max_iterations"),
        (lambda: ms.solve("problem"), "must be a Problem"),
        (lambda: ms.solve(plain(LAPLACIAN)), "unbounded"),
        (lambda: ms.solve(plain(PATH)), "unbounded"),
        (lambda: ms.solve(plain(np.zeros((3, 3)))), "unbounded"),
        (lambda: ms.solve(plain(LAPLACIAN - np.eye(3))), "negative eigenvalue"),
        (lambda: ms.solve(plain(np.abs(LAPLACIAN)), "mnp+sweep"), "Q\\[0, 1\\] = 1 is positive"),
        (lambda: ms.solve(plain(penalty=ms.Range(1), lower=-1), "mnp+sweep"), "signed"),
        (
            lambda: ms.solve(plain(penalty=ms.CustomPenalty(lambda m: m.sum() ** 2)), "mnp+sweep"),
            "submodular",
        ),
        (lambda: ms.solve(plain(penalty=ms.CustomPenalty(lambda m: -m.sum()))), "monotone"),
        (lambda: ms.solve(plain(sp.eye_array(10**6), np.ones(10**6)), "mnp+sweep"), "GiB.*'auto'"),
        (lambda: plain(p=[1.0, np.nan, 1.0]), "p\\[1\\] is NaN"),
        (lambda: plain(p=[1.0, 1.0]), "length 3"),
        (lambda: plain(lower=1.0), "lower excludes zero"),
        (lambda: plain(penalty=ms.Groups([[0, 3]], [1.0])), "index 3"),
        (lambda: ms.Cardinality(-1), "negative"),
        (lambda: ms.Problem(ms.Denoising(np.ones((2, 2)), 1), ms.Intervals(1)), "image"),
    ],
)
def test_errors_name_their_cause(attempt, message):
    with pytest.raises(ms.MixsubmodError, match=message):
        attempt()


def test_the_grid_warns_when_the_answer_touches_its_top():
    with pytest.warns(UserWarning, match="top of cont-submodular's grid"):
        result = ms.solve(plain(p=[-9.0, -9.0, -9.0]), "cont-submodular")
    assert result.x.tolist() == [1.0, 1.0, 1.0]
