"""The tree method against enumeration, and on large trees against screening."""

from unittest.mock import patch

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.solvers.settings import changed_settings
from mixsubmod.solvers.tree import solve as tree
from tests.instances import BOUNDS, assert_sound, enumerated

SHAPES = ("random", "star", "deep")


def tree_problem(seed, n, shape, bounds, margin, ties=False, mixed=False, unit=1.0):
    random, children = np.random.default_rng(seed), np.arange(1, n)
    parents = {
        "random": random.integers(0, children),
        "star": children // 1000,
        "deep": np.maximum(children - random.integers(1, 4, n - 1), 0),
    }[shape]
    weights = random.integers(0, 3, n - 1).astype(float) if ties else random.random(n - 1)
    names = random.permutation(n)
    signs = random.choice([-1.0, 1.0], n - 1) if mixed else 1.0
    links = sp.csr_array((weights * signs, (names[children], names[parents])), shape=(n, n))
    links = links + links.T
    Q = sp.diags_array(abs(links).sum(axis=1) + (1.0 if ties else margin)) - links
    p = 2.0 * random.integers(-2, 3, n) if ties else random.normal(-0.2, 1.0, n)
    charges = 0.5 * random.integers(0, 4, n) if ties else random.random(n) * 0.15 / margin**0.5
    caps = random.choice([0.0, 0.5, 1.0, np.inf], (2, n), p=[0.1, 0.3, 0.3, 0.3])
    lower = {"signed": -np.inf, "box": -caps[0]}.get(bounds, 0.0)
    upper = caps[1] if bounds in ("caps", "box") else np.inf
    return ms.Problem(ms.Quadratic(unit * Q, unit * p), ms.Cardinality(unit * charges), lower, upper)


@settings(max_examples=3 * settings().max_examples)
@given(
    st.builds(
        tree_problem,
        st.integers(0, 2**32),
        st.integers(4, 7),
        st.sampled_from(SHAPES),
        st.sampled_from(BOUNDS),
        st.sampled_from([1e-3, 0.1, 1.0]),
        st.booleans(),
        st.booleans(),
        st.sampled_from([1.0, 1e-10, 1e10]),
    )
)
def test_against_enumeration(problem):
    with patch.multiple(tree, TREE_ENTRIES=0), changed_settings({"proof.searched_entries": 0}):
        result = ms.solve(problem)
    assert result.status == "optimal"
    assert_sound(problem, result, *enumerated(problem))


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("bounds", BOUNDS)
def test_a_large_tree_against_screening(shape, bounds):
    problem = tree_problem(0, 1500, shape, bounds, 0.1)
    result = ms.solve(problem)
    with patch.multiple(tree, TREE_ENTRIES=10**9):
        reference = ms.solve(problem)
    assert (result.method, reference.method) == ("tree", "pruning, components")
    assert result.status == reference.status == "optimal"
    assert result.cost == pytest.approx(reference.cost, rel=1e-9)


def test_a_nearly_singular_tree_is_proven():
    given = tree_problem(0, 3000, "random", "none", 1e-8).loss
    problem = ms.Problem(ms.Quadratic(given.Q, given.p + 0.5), ms.Cardinality(0.1))
    result = ms.solve(problem)
    with patch.multiple(tree, TREE_ENTRIES=10**9):
        reference = ms.solve(problem)
    assert (result.status, result.method) == ("optimal", "tree")
    assert reference.lower_bound <= result.cost <= reference.cost + 1e-7


def test_a_tree_with_too_many_pieces_is_screened():
    problem = tree_problem(0, 1500, "deep", "signed", 0.01)
    with patch.multiple(tree, _MAX_PIECES=0):
        result = ms.solve(problem)
    assert (result.status, result.method) == ("optimal", "pruning, components")
    assert result.cost == pytest.approx(ms.solve(problem).cost, rel=1e-9)


def test_a_cycle_is_not_taken_for_a_tree():
    ring = sp.eye_array(398, k=1) + sp.eye_array(398, k=-397)
    Q = sp.block_diag([2.5 * sp.eye_array(398) - ring - ring.T, sp.eye_array(2)])
    result = ms.solve(ms.Problem(ms.Quadratic(Q, np.sin(np.arange(400))), ms.Cardinality(0.05)))
    assert (result.status, result.method) == ("optimal", "pruning, components")


def test_a_limit_leaves_a_true_bound():
    problem = tree_problem(0, 500, "random", "none", 0.1)
    result = ms.solve(problem, time_limit=0)
    assert -np.inf < result.lower_bound <= ms.solve(problem).cost <= result.cost
