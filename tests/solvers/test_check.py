import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import mixsubmod as ms
from tests.instances import problems, random_matrix


def members(indices, n):
    return np.isin(np.arange(n), indices)


@given(problems())
def test_the_theorems_instances_pass(problem):
    report = ms.check(problem)
    assert report.submodular_loss and report.convex_loss and report.bounded and report.convex_lift
    assert report.monotone_penalty and report.submodular_penalty and report.signs_separate
    assert "no" not in str(report).split()


@given(
    st.integers(0, 2**32),
    st.sampled_from(["dense", "mixed", "design"]),
    st.sampled_from([1.0, 1e-10, 1e10]),
    st.sampled_from([np.asarray, sp.csr_array]),
)
def test_each_verdict_on_a_matrix_is_right_and_has_its_witness(seed, shape, unit, form):
    random = np.random.default_rng(seed)
    Q = unit * (random_matrix(random, 5, shape) - random.choice([0.0, 1.0]) * np.eye(5))
    report = ms.check(ms.Problem(ms.Quadratic(form(Q), np.ones(5)), ms.Cardinality(1.0)))
    couplings = Q - np.diag(Q.diagonal())
    assert report.submodular_loss.holds == (couplings <= 0).all()
    assert report.submodular_loss or couplings[report.submodular_loss.witness] > 0
    for finding, matrix in ((report.convex_loss, Q), (report.convex_lift, Q - couplings - abs(couplings))):
        assert finding.holds == (np.linalg.eigvalsh(matrix)[0] > 0)
        assert finding or finding.witness @ matrix @ finding.witness < 0
    assert report.bounded.holds == report.convex_loss.holds or not report.submodular_loss
    if report.bounded.holds is False:
        ray = report.bounded.witness
        assert (ray >= 0).all() and ray @ Q @ ray < 0


def test_a_flat_direction_is_the_witness_against_boundedness():
    loss = ms.Quadratic([[1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [0.0, 0.0, 1.0]], [-1.0, 0.0, -1.0])
    bounded = ms.check(ms.Problem(loss, ms.Cardinality(1.0))).bounded
    assert bounded.holds is False and bounded.witness == pytest.approx([1.0, 1.0, 0.0], abs=1e-6)
    assert ms.check(ms.Problem(loss, ms.Cardinality(1.0), upper=[1.0, np.inf, np.inf])).bounded


def test_coherence_is_the_largest_cosine_between_columns():
    D = np.array([[1.0, -30.0, 0.0], [0.0, 40.0, 0.0], [0.0, 0.0, 1e-8]])
    report = ms.check(ms.Problem(ms.LeastSquares(D, np.ones(3)), ms.Intervals(1.0), lower=-1.0))
    assert report.coherence == pytest.approx(0.6) and report.signs_separate.holds is False


@pytest.mark.parametrize("n", [6, 40])
def test_a_custom_penalty_is_enumerated_or_sampled_and_its_witnesses_are_real(n):
    loss, squared = ms.Denoising(np.ones(n), 0.5), ms.CustomPenalty(lambda mask: (mask.sum() - 2.0) ** 2)
    report = ms.check(ms.Problem(loss, squared))
    base, entry = report.monotone_penalty.witness
    assert squared.value(members([*base, entry], n)) < squared.value(members(base, n))
    base, i, j = report.submodular_penalty.witness
    neither, first, second, both = (squared.value(members(base + more, n)) for more in ([], [i], [j], [i, j]))
    assert both - first > second - neither
    sound = ms.check(ms.Problem(loss, ms.CustomPenalty(lambda mask: np.sqrt(mask.sum())))).submodular_penalty
    assert sound and sound.sampled == (n > 16)


@pytest.mark.parametrize(
    "solve", [ms.solve, ms.solve_path, lambda problem: ms.solve_budget(problem, ms.SupportBudget(1))]
)
def test_a_falling_penalty_is_refused(solve):
    with pytest.raises(ms.MixsubmodError, match="monotone"):
        solve(ms.Problem(ms.Denoising([1.0, 2.0], 0.5), ms.CustomPenalty(lambda mask: -1.0 * mask.sum())))


@pytest.mark.parametrize("size", [1.0, 1e-6, 1e6])
def test_a_convex_loss_is_sampled_at_its_own_scale(size):
    def variation(x):
        return cp.sum_squares(x / size - 1) + cp.tv(x / size)

    sound = ms.check(ms.Problem(ms.ConvexLoss(variation, 8), ms.Cardinality(1.0)))
    assert sound.submodular_loss and sound.submodular_loss.sampled and sound.bounded
    loss = ms.ConvexLoss(lambda x: variation(x) + cp.abs((x[0] + x[5]) / size - 1), 8)
    x, y = ms.check(ms.Problem(loss, ms.Cardinality(1.0))).submodular_loss.witness
    assert loss.value(x) + loss.value(y) < loss.value(np.maximum(x, y)) + loss.value(np.minimum(x, y))


def test_only_a_problem_can_be_checked():
    with pytest.raises(ms.MixsubmodError, match="must be a Problem"):
        ms.check(ms.Cardinality(1.0))
