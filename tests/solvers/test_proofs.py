"""Proofs where rounding threatens them: units, offsets, near-duplicate columns, ties and limits."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp

import mixsubmod as ms
from mixsubmod.model.errors import MixsubmodWarning
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.proof.prove import prove
from mixsubmod.solvers.settings import changed_settings

SIGNED = -np.inf


def assert_proven(result, optimum, **tolerance):
    assert result.status == "optimal"
    assert result.lower_bound <= result.cost == pytest.approx(optimum, **tolerance)


@pytest.mark.parametrize("solver", ["auto", "mnp+sweep", "mnp+fnnqp"])
def test_mixed_units(solver):
    q, s = np.array([[3.1, -1, -2], [-1, 2.1, -1], [-2, -1, 3.1]]), 1e8
    loss = ms.Quadratic(scipy.linalg.block_diag(q * s * s, [[1 / s / s]]), [-3 * s, -2 * s, s, -2 / s])
    assert_proven(ms.solve(ms.Problem(loss, ms.Cardinality(0.3)), solver), -13.579254, abs=1e-6)


@pytest.mark.parametrize("offset", [0.0, 1e4, 1.7e9])
def test_a_large_mean_in_the_target(offset):
    random = np.random.default_rng(11)
    D = np.c_[np.ones(20), random.normal(size=(20, 12)).cumsum(1)]
    b = D[:, 1:] @ random.normal(size=12) + 0.3 * random.normal(size=20)
    result = ms.solve(ms.Problem(ms.LeastSquares(D, b + offset), ms.Cardinality([0] + [3] * 12), SIGNED))
    assert_proven(result, 23.356913, abs=1e-5)
    assert 23.3568 < result.lower_bound < 23.356914


@pytest.mark.parametrize("shape", [(2000,), (30, 30)])
def test_a_large_offset_in_a_signal(shape):
    y = np.random.default_rng(0).integers(0, 4, shape) / 4
    low, high = (
        ms.solve(ms.Problem(ms.Denoising(y + level, 0.8), ms.Cardinality(0.05))) for level in (10, 1.7e9)
    )
    assert_proven(high, low.cost, rel=1e-9)
    assert high.gap < 1e-6


def test_one_huge_sample_leaves_the_others_resolved():
    y = np.random.default_rng(0).normal(size=500)
    plain = ms.solve(ms.Problem(ms.Denoising(np.append(y, [0, 9.0]), 0.0), ms.Intervals(0.1)))
    spiked = ms.solve(ms.Problem(ms.Denoising(np.append(y, [0, 1.7e9]), 0.0), ms.Intervals(0.1)))
    assert_proven(spiked, plain.cost, rel=1e-12)


@pytest.mark.parametrize("distance", [1e-7, 1e-9])
def test_opposed_columns(distance):
    loss = ms.LeastSquares([[1, 0, -1], [0, 1, 0], [0, 0, distance]], np.ones(3))
    problem = ms.Problem(loss, ms.Cardinality(0.01))
    for result in (
        ms.solve(problem),
        ms.solve(problem, "mnp+sweep"),
        ms.solve_budget(problem, ms.SupportBudget(3)),
        ms.solve(ms.Problem(loss, ms.Tiers([0], [0.01]))),
    ):
        assert_proven(result, 0.03, abs=1e-10)


def test_the_path_on_near_duplicates():
    random = np.random.default_rng(14)
    D = random.normal(size=(5, 3))
    D[:, 2] = D[:, 0] + 1e-8 * random.normal(size=5)
    loss = ms.LeastSquares(D, random.normal(size=5))
    path = ms.solve_path(ms.Problem(loss, ms.Cardinality(0.0), SIGNED))
    assert path.status == "optimal"
    assert ms.Problem(loss, ms.Cardinality(3.28), SIGNED).cost(path.at(3.28)) == pytest.approx(3.2833764)


def test_ties_on_a_nearly_singular_matrix():
    random = np.random.default_rng(328)
    margin, blocks, pulls = 10.0 ** -random.choice([4, 5, 6, 7, 8]), [], []
    for _ in range(4):
        A = np.triu(random.integers(1, 4, (4, 4)), 1)
        blocks.append(np.diag((A + A.T).sum(1) + margin) - A - A.T)
        pulls.extend(-random.integers(1, 4, 4))
    problem = ms.Problem(ms.Quadratic(scipy.linalg.block_diag(*blocks), pulls), ms.Cardinality(2e4))
    assert_proven(ms.solve_budget(problem, ms.SupportBudget(8), rtol=1e-12), -865000.11, abs=0.01)
    Q = np.array([[3, -1, -2], [-1, 1, 0], [-2, 0, 2]]) + 1e-9 * np.eye(3)
    assert_proven(
        ms.solve(ms.Problem(ms.Quadratic(Q, [-3, -2, -2]), ms.Intervals(8e8))), -8.83333e8, rel=1e-5
    )


def test_copies_of_a_block_that_needs_a_search():
    random = np.random.default_rng(0)
    D = random.normal(size=(8, 6)) + random.normal(size=(8, 1))
    b, penalty = D @ random.normal(size=6) + random.normal(size=8), ms.Cardinality(0.7)
    one = ms.solve(ms.Problem(ms.LeastSquares(D, b), penalty, SIGNED))
    many = ms.solve(ms.Problem(ms.LeastSquares(sp.block_diag([D] * 60), np.tile(b, 60)), penalty, SIGNED))
    assert_proven(many, 60 * one.cost, rel=1e-9)


def test_a_cost_that_is_linear_in_theta():
    a = np.random.default_rng(0).normal(size=3)

    def problem(theta):
        return ms.Problem(ms.Quadratic([[1.0]], [1.0], a @ theta / 10), ms.Cardinality(0.1))

    result = ms.solve_robust(problem, lambda *_: a / 10, ms.Box([-10] * 3, [10] * 3))
    assert_proven(result, np.abs(a).sum(), rel=1e-4)


def test_supports_that_rounding_hides_get_a_warning_and_a_cure():
    D = np.column_stack([np.ones(6), np.arange(6.0), np.arange(6.0) ** 2])
    b = 1e15 + np.array([0.0, 1, 0, 3, 1, 2])
    with pytest.warns(MixsubmodWarning, match="Subtract large offsets"):
        result = ms.solve(ms.Problem(ms.LeastSquares(D, b), ms.Cardinality([0, 0.1, 0.1]), SIGNED))
    assert result.status == "feasible" and "cannot tell the supports apart" in result.details["unproven"]


@pytest.mark.parametrize(
    "claim", [[1.0, 0.0, 0.0], [1.0, 2.0, 0.1], [1.1, 2.0, 0.0]], ids=["add", "remove", "refit"]
)
def test_a_false_claim_is_caught_and_put_right(claim):
    problem = ms.Problem(ms.LeastSquares(np.eye(3), [1.0, 2.0, 0.1]), ms.Cardinality(0.5))

    def lie(problem, monitor):
        monitor.offer(problem.cost(claim), np.array(claim))
        monitor.raise_bound(problem.cost(claim))

    proof = prove(problem, Monitor(), lie)
    assert proof.status == "optimal" and proof.x.tolist() == [1.0, 2.0, 0.0]
    with changed_settings({"proof.searched_entries": 0}):
        proof = prove(problem, Monitor(), lie)
    assert proof.status == "feasible" and proof.bound == 0 and "beats" in proof.reason


def test_a_limit_leaves_least_squares_a_finite_bound():
    random = np.random.default_rng(0)
    problem = ms.Problem(
        ms.LeastSquares(random.normal(size=(90, 60)), random.normal(size=90)), ms.Cardinality(1.0)
    )
    result = ms.solve(problem, time_limit=0)
    assert result.status == "time_limit" and 0 <= result.lower_bound <= result.cost < problem.cost_at_zero
