"""Each loss against its formula, and the tests of its structure."""

import numpy as np
import pytest
import scipy.sparse as sp

import mixsubmod as ms
from mixsubmod.applications.regression import paper_design
from mixsubmod.model.arrays import dense

random = np.random.default_rng(0)
DESIGN = random.normal(size=(7, 6))


@pytest.mark.parametrize(
    "loss",
    [
        ms.Quadratic(random.normal(size=(6, 6)), random.normal(size=6), 2.0),
        ms.LeastSquares(DESIGN, np.arange(7)),
        ms.LeastSquares(sp.csc_matrix(DESIGN), np.arange(7)),
        ms.LeastSquares(np.triu(DESIGN[:6]), np.arange(6)),
        ms.LeastSquares(np.triu(random.normal(size=(300, 300))), np.arange(300)),
        *(ms.Denoising(random.normal(size=shape), 0.7) for shape in [6, (2, 3), (3, 2), (1, 6), (6, 1)]),
        ms.Denoising([1, np.nan, 2, 3, np.nan, 1], 0.7, observed=np.array([1, 0, 1, 1, 0, 1]) > 0),
    ],
)
def test_the_matrix_form_gives_the_same_value(loss):
    x, Q = random.normal(size=loss.n), dense(loss.Q)
    assert loss.value(x) == pytest.approx(x @ Q @ x + loss.p @ x + loss.constant)
    assert loss.change(x) == pytest.approx(loss.value(x) - loss.constant)
    np.testing.assert_array_equal(Q, Q.T)


def test_denoising_formula():
    loss = ms.Denoising([[1.0, 2.0], [3.0, 4.0]], 10.0)
    assert loss.value(np.array([1.0, 0.0, 0.0, 0.0])) == 0.5 * (4 + 9 + 16) + 10 * 2


def test_rounding_in_a_design_is_no_positive_coupling():
    path = np.diag(np.full(30, 2.5)) - np.eye(30, k=1) - np.eye(30, k=-1)
    rotation = np.linalg.qr(random.normal(size=(30, 30)))[0]
    assert ms.LeastSquares(rotation @ np.linalg.cholesky(path).T, np.ones(30)).positive_coupling is None
    assert ms.LeastSquares(paper_design(30, 0), np.ones(30)).positive_coupling is None
    assert ms.Quadratic([[1e-20, 1e-21], [1e-21, 1e-20]], [0, 0]).positive_coupling == (0, 1)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    ("coupling", "convex", "definite", "dominant"),
    [
        (-0.4, True, True, True),
        (-0.5, True, False, False),
        (-0.6, False, False, False),
        (0.9, True, True, False),
    ],
)
def test_structure_does_not_depend_on_column_scales(form, coupling, convex, definite, dominant):
    scales = np.array([1e-6, 1.0, 1e6])
    Q = (np.full((3, 3), coupling) + (1 - coupling) * np.eye(3)) * scales * scales[:, None]
    loss = ms.Quadratic(form(Q), np.zeros(3))
    assert (loss.is_convex, loss.is_definite, loss.dominance is not None) == (convex, definite, dominant)


@pytest.mark.parametrize("shape", [(70_001,), (300, 251), (1, 40_000), (3, 40_000)])
def test_a_long_signal_is_scored_whole_across_its_slices(shape):
    random = np.random.default_rng(0)
    y, x, observed = random.normal(size=shape), random.random(shape), random.random(shape) < 0.9
    roughness = sum((np.diff(x, axis=axis) ** 2).sum() for axis in range(len(shape)))
    expected = 0.5 * ((x - y)[observed] ** 2).sum() + 0.8 * roughness
    assert ms.Denoising(y, 0.8, observed=observed).value(x.ravel()) == pytest.approx(expected, rel=1e-12)
