"""`Boundary` as a set function, and under the losses and solvers that know nothing of it."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.model.errors import InputError
from mixsubmod.model.penalties.base import Penalty
from tests.stress.field_referee import subsets


def least_over_regions(mask, weight, edge_weight, weights):
    regions = subsets(len(mask))
    regions = regions[(regions >= mask).all(axis=1)]
    outlines = ((regions @ weights) * ~regions).sum(axis=1)
    return (weight * regions.sum(axis=1) + edge_weight * outlines).min()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.05, 0.5, 1.0]), st.sampled_from([0.0, 0.3, 1.0]))
def test_values_increments_and_marginals(seed, weight, edge_weight):
    random = np.random.default_rng(seed)
    n = int(random.integers(1, 10))
    weights = np.triu(random.choice([0.0, 0.0, 0.0, 1.0, 0.37], (n, n)), 1)
    penalty = ms.Boundary(weight, edge_weight, sp.csr_array(weights))
    mask = random.random(n) < random.random()
    order = random.permutation(np.flatnonzero(~mask))
    assert penalty.value(mask) == pytest.approx(
        least_over_regions(mask, weight, edge_weight, weights + weights.T)
    )
    assert penalty.marginals(mask) == pytest.approx(Penalty.marginals(penalty, mask), abs=1e-12)
    assert penalty.increments(mask, order) == pytest.approx(
        Penalty.increments(penalty, mask, order), abs=1e-12
    )


def test_marginals_on_a_picture_whose_flows_go_far():
    penalty = ms.Boundary(0.11, 1.0)
    penalty.check_shape((20, 20))
    mask = np.zeros((20, 20), dtype=bool)
    mask[:6, :7] = np.random.default_rng(0).random((6, 7)) < 0.2
    assert penalty.marginals(mask.ravel()) == pytest.approx(
        Penalty.marginals(penalty, mask.ravel()), abs=1e-10
    )


def test_a_hole_is_filled_and_the_frame_is_free():
    ring = np.zeros((6, 6))
    ring[1:4, 1:4] = 1.0
    ring[2, 2] = 0.0
    problem = ms.Problem(ms.Denoising(ring, 0.0), ms.Boundary(1.0, 0.5))
    assert problem.cost(ring) == 9 + 0.5 * 12
    assert problem.penalty.value(np.ones(36, dtype=bool)) == 36


@pytest.mark.parametrize("solver", ["auto", "mnp+sweep", "mnp+fnnqp"])
def test_a_general_quadratic(solver):
    random = np.random.default_rng(3)
    links = np.abs(random.normal(size=(7, 7))) / 4
    loss = ms.Quadratic(
        np.diag((links + links.T).sum(axis=1) + 0.5) - links - links.T, [-3, -1, -4, 3, 1, -1, 2]
    )
    penalty = ms.Boundary(0.5, 0.15)
    expected = ms.solve(ms.Problem(loss, ms.CustomPenalty(penalty.value)))
    result = ms.solve(ms.Problem(loss, penalty), solver)
    assert 0 < len(result.support) < 7
    assert result.status == "optimal"
    assert result.cost == pytest.approx(expected.cost)


def test_a_signed_regression():
    random = np.random.default_rng(0)
    D = random.normal(size=(20, 8))
    b = D @ [0, 0, 1, -1, 1, 0, 0, 0] + 0.3 * random.normal(size=20)
    problem = ms.Problem(ms.LeastSquares(D, b), ms.Boundary(0.5, 1.0), lower=-np.inf)
    fits = [np.linalg.lstsq(D * mask, b, rcond=None)[0] * mask for mask in subsets(8)]
    result = ms.solve(problem)
    assert result.status == "optimal"
    assert result.cost == pytest.approx(min(map(problem.cost, fits)))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((-1.0, 1.0), "Boundary weight"),
        ((1.0, np.nan), "Boundary edge_weight"),
        ((1.0, 1.0, [(0, 6)]), "indices run from 0 to 5"),
        ((1.0, 1.0, -sp.eye_array(6, k=1)), "must not be negative"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        ms.Problem(ms.Denoising(np.ones(6), 1.0), ms.Boundary(*arguments))


def test_one_penalty_cannot_serve_two_layouts_of_its_entries():
    penalty = ms.Boundary(1.0, 1.0)
    for shape in [(2, 3), (2, 3), (4, 4)]:
        ms.Problem(ms.Denoising(np.ones(shape), 1.0), penalty)
    with pytest.raises(InputError, match="Make a new one"):
        ms.Problem(ms.Denoising(np.ones((3, 2)), 1.0), penalty)
