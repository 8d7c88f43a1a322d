"""Walks of rising boxes against a solve for each box."""

from unittest.mock import patch

import numpy as np
import pytest
from scipy.linalg import block_diag

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.linalg.growing_factor import prefix_losses
from mixsubmod.linalg.tableau import Tableau
from mixsubmod.runtime.clock import Clock
from tests.linalg.quadratics import laplacian, random_box


def solve(Q, p, lower, upper):
    return minimize_quadratic(Q, p, lower, upper, np.zeros(len(p)), Clock())


def two_sided_walk(random, lower, upper):
    """From the lowest box to the highest, in a random order. Yields each entry with the new box."""
    n = len(lower)
    box = lower.copy(), np.zeros(n)
    for step in random.permutation(2 * n):
        entry = step % n
        box[step // n][entry] = upper[entry] if step // n else 0.0
        yield entry, box[0].copy(), box[1].copy()


def assert_walks_are_exact(random, Q, p, lower, upper, tolerance=1e-9):
    first_value, x = solve(Q, p, lower, np.zeros(len(p)))
    tableau = Tableau(Q, p, lower, np.zeros(len(p)), x, Clock())
    for _ in range(2):
        entries, lowers, uppers = map(np.array, zip(*two_sided_walk(random, lower, upper), strict=True))
        turns = np.arange(len(entries))
        changes = tableau.changes((entries, lowers[turns, entries], uppers[turns, entries]))
        expected = [solve(Q, p, *box)[0] for box in zip(lowers, uppers, strict=True)]
        np.testing.assert_allclose(first_value + changes.cumsum(), expected, atol=tolerance, rtol=tolerance)


@pytest.mark.parametrize("margin", [1.0, 1e-3, 1e-11, 0.0])
@pytest.mark.parametrize("density", [0.2, 1.0])
def test_a_tableau_gives_every_value(margin, density):
    random = np.random.default_rng(0)
    for n in [1, 2, 3, 5, 8, 13] * 3:
        units = 10.0 ** random.integers(-4, 5, n)
        Q, p = laplacian(random, n, margin, density), random.standard_normal(n)
        lower, upper = random_box(random, n, finite=margin < 1e-6)
        with patch.object(Tableau, "_changes_by_solves", side_effect=AssertionError):
            assert_walks_are_exact(
                random, Q * np.outer(units, units), p * units, lower / units, upper / units
            )


def test_a_walk_stops_where_a_slight_curvature_says():
    Q, p = np.array([[1.0, -1.0], [-1.0, 1.0 + 2.0**-44]]), np.array([-(2.0**-43), 0.0])
    zeros = np.zeros(2)
    steps = np.arange(2), zeros, np.full(2, 1e3)
    assert Tableau(Q, p, zeros, zeros, zeros, Clock()).changes(steps).sum() == pytest.approx(
        -(2.0**-44), abs=1e-20
    )


def test_several_nearly_flat_directions():
    random = np.random.default_rng(0)
    Q = block_diag(*[laplacian(random, 3, 0.0)] * 3) + 1e-10 * laplacian(random, 9, 1e-2)
    assert_walks_are_exact(
        random, Q, 1e-10 * random.standard_normal(9), np.full(9, -50.0), np.full(9, 50.0), 1e-11
    )


@pytest.mark.parametrize("n", [1, 7, 230])
def test_a_growing_factor_gives_every_prefix(n):
    random = np.random.default_rng(0)
    Q, p, order = laplacian(random, n, 0.1, 0.1), random.normal(-0.3, 1.0, n), random.permutation(n)
    losses = prefix_losses(Q, p, order, Clock())
    for length in np.unique(np.linspace(0, n, 8, dtype=int)):
        upper = np.where(np.isin(np.arange(n), order[:length]), np.inf, 0.0)
        assert losses[length] == pytest.approx(solve(Q, p, np.zeros(n), upper)[0], rel=1e-10)


def test_a_growing_factor_takes_a_small_pivot():
    Q = np.array([[1.0, -1.0], [-1.0, 1.0 + 2.0**-44]])
    assert prefix_losses(Q, np.array([-2.0, 0.0]), np.arange(2), Clock())[-1] == pytest.approx(-(2.0**44))
