"""The sparse route on a singular or nearly singular Q, against the sweep."""

from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

import mixsubmod as ms
from benchmarks.images import outliers
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.screening.sparse import reports
from mixsubmod.solvers.screening.weak_dominance import first_bounds
from tests.linalg.quadratics import laplacian
from tests.solvers.screening.test_sparse import sparse_route


def singular_problem(seed):
    """Two components in mixed units. Along its flat ray the loss is level, or rises, or falls to a cap."""
    random = np.random.default_rng(seed)
    sizes = random.integers(3, 9, 2)
    Q = sp.block_diag([laplacian(random, size, random.choice([0, 0, 0.1]), 0.5) for size in sizes])
    n, kind = sizes.sum(), random.choice(["level", "rises", "falls"])
    p = -2.0 * (Q @ random.standard_normal(n)) + {"level": 0.0, "rises": 0.05, "falls": -0.05}[kind]
    lower = np.full(n, 0.0 if kind == "rises" else random.choice([0.0, -np.inf]))
    upper = np.full(n, np.inf)
    if kind == "falls":
        upper[[random.integers(sizes[0]), n - 1]] = 3.0
    units = 2.0 ** random.integers(-3, 4, n)
    loss = ms.Quadratic(sp.diags_array(units) @ Q @ sp.diags_array(units), units * p)
    return ms.Problem(loss, ms.Cardinality(random.choice([0.05, 0.5])), lower / units, upper / units)


@given(st.integers(0, 10**6), st.sampled_from([(2,), (16,)]))
def test_singular_problems(seed, sizes):
    problem = singular_problem(seed)
    assert first_bounds(problem, Clock()) is not None
    with sparse_route(window_sizes=sizes, tile_sizes=(2,)):
        result = ms.solve(problem)
    reference = ms.solve(problem, "mnp+sweep")
    assert result.status == "optimal"
    assert result.lower_bound <= reference.cost + 1e-12
    assert result.cost == pytest.approx(reference.cost, abs=1e-8)


def test_a_loss_that_falls_along_its_ray_has_no_first_bounds():
    Q = sp.csr_array(laplacian(np.random.default_rng(0), 5, 0.0))
    assert first_bounds(ms.Problem(ms.Quadratic(Q, np.full(5, -1e-9)), ms.Cardinality(1.0)), Clock()) is None


def test_outliers_on_a_grid_are_proven_with_either_sign():
    first, second = (ms.solve(outliers((13, 13), sign=sign)) for sign in (-1, 1))
    assert first.status == second.status == "optimal"
    assert first.method.startswith("pruning, components")
    assert first.cost == pytest.approx(second.cost, rel=1e-9)


@pytest.mark.parametrize("ridge", [0.0, 1e-9, 1e-2])
def test_tiles_give_a_true_and_useful_bound(ridge):
    given = outliers((13, 13))
    order = np.random.default_rng(0).permutation(given.n)
    Q = (given.loss.Q + ridge * sp.eye_array(given.n))[order][:, order]
    loss = ms.Quadratic(Q, given.loss.p[order], given.loss.constant)
    problem = ms.Problem(loss, ms.Cardinality(given.penalty.entry_costs(given.n)[order]), -np.inf)
    with (
        sparse_route(tile_sizes=(60,), report_after=0, report_from=0, wide_gap=0.0, stiff=0.0),
        patch.object(reports, "part_into_tiles", wraps=reports.part_into_tiles) as tiling,
    ):
        early = ms.solve(problem, max_iterations=2)
    optimum = ms.solve(problem).cost
    assert tiling.called
    assert 0.75 * optimum < early.lower_bound <= optimum <= early.cost + 1e-9 < 1.05 * optimum
