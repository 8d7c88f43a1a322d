import numpy as np
import pytest
import scipy.sparse as sp

import mixsubmod as ms
from mixsubmod.model.losses.field import MISFITS, ROUGHNESSES

RANDOM = np.random.default_rng(0)
COUNTS = RANDOM.poisson(3, (3, 4)).astype(float)
X = RANDOM.uniform(0.1, 4, 12)
OBSERVED = RANDOM.random((3, 4)) < 0.8
PAIRS = [(0, 5), (5, 2), (7, 1), (1, 7), (3, 3)]


def field(misfit, roughness, **settings):
    background = {"background": 0.5} if misfit == "poisson" else {}
    return ms.MarkovField(COUNTS, 0.7, misfit, roughness, delta=1.0, **background | settings)


@pytest.mark.parametrize("edges", [None, PAIRS], ids=["picture", "graph"])
@pytest.mark.parametrize("roughness", ROUGHNESSES)
@pytest.mark.parametrize("misfit", MISFITS)
def test_value_and_gradient_follow_the_formula(misfit, roughness, edges):
    y, grid = COUNTS.ravel(), X.reshape(3, 4)
    size = np.abs(X - y)
    misfits = {
        "squared": size**2 / 2,
        "absolute": size,
        "huber": np.where(size < 1, size**2 / 2, size - 0.5),
        "poisson": X + 0.5 - y * np.log(X + 0.5),
    }[misfit]
    steps = np.append(np.diff(grid, axis=0), np.diff(grid, axis=1))
    if edges:
        steps = np.array([X[i] - X[j] for i, j in edges])
    expected = misfits[OBSERVED.ravel()].sum() + 0.7 * np.sum(np.abs(steps) ** (1 + (roughness == "squared")))
    loss = field(misfit, roughness, edges=edges, observed=OBSERVED)
    assert loss.value(X) == pytest.approx(expected)
    slopes = [(loss.value(X + move) - loss.value(X - move)) / 2e-6 for move in 1e-6 * np.eye(12)]
    np.testing.assert_allclose(loss.gradient(X), slopes, atol=1e-6)
    if quadratic := loss.as_quadratic:
        assert X @ (quadratic.Q @ X + quadratic.p) + quadratic.constant == pytest.approx(expected)


def test_a_matrix_may_hold_each_edge_on_one_side_or_both():
    upper = sp.csr_array(([2.0, 0.5], ([0, 3], [4, 9])), shape=(12, 12))
    values = {field("huber", "absolute", edges=edges).value(X) for edges in (upper, upper.T, upper + upper.T)}
    expected = field("huber", "absolute", edges=[]).value(X) + 0.7 * abs(X[[0, 3]] - X[[4, 9]]) @ [2.0, 0.5]
    assert list(values) == [pytest.approx(expected)]


def test_a_signed_rate_stops_at_zero():
    problem = ms.Problem(
        ms.MarkovField([0.0, 3.0], 0.0, "poisson", background=2.0), ms.Cardinality(0.1), -np.inf
    )
    result = ms.solve(problem)
    assert result.status == "optimal" and result.x.tolist() == pytest.approx([-2.0, 1.0])


@pytest.mark.parametrize(
    ("y", "settings", "cause"),
    [
        ([1.0, -2.0], {"misfit": "poisson", "background": 1}, r"y\[1\] is -2"),
        ([0.0, 2.0], {"misfit": "poisson"}, r"y\[1\] counts 2 where the background is 0"),
        ([1.0, 2.0], {"misfit": "poisson", "background": [1, 2, 3]}, "background has shape"),
        ([1.0, 2.0], {"misfit": "poisson", "background": -1}, "not negative"),
        ([1.0, 2.0], {"background": 1}, "belongs to"),
        ([1.0, 2.0], {"misfit": "hubert"}, "Did you mean 'huber'"),
        ([1.0, 2.0], {"misfit": "huber", "delta": 0}, "delta"),
        ([1.0, 2.0], {"edges": [(0, 2)]}, "indices run from 0 to 1"),
        ([1.0, 2.0], {"edges": [(0, 0.5)]}, "whole-number"),
        ([1.0, 2.0], {"edges": sp.csr_array([[0, -1.0], [0, 0]])}, "must not be negative"),
        ([1.0, 2.0], {"edges": sp.csr_array([[0, 1.0], [2.0, 0]])}, "two different weights"),
        ([1.0, 2.0], {"edges": sp.eye_array(3)}, "there are 2 entries"),
    ],
)
def test_bad_input_names_its_cause(y, settings, cause):
    with pytest.raises(ms.MixsubmodError, match=cause):
        ms.MarkovField(y, 1.0, **settings)
