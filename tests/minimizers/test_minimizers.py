"""The minimisers on cut functions, against enumeration."""

from contextlib import suppress
from itertools import product

import numpy as np
import pytest
from scipy.optimize import nnls

from mixsubmod.minimizers import frank_wolfe, mnp, pgd
from mixsubmod.minimizers.corral import Corral
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor


class CutFunction:
    """A directed cut, plus a weight for each element, plus a concave function of the size."""

    def __init__(self, seed, size):
        random = np.random.default_rng(seed)
        self.size = size
        self.capacities = random.random((size, size)) * (random.random((size, size)) < 0.4)
        self.weights = random.normal(-0.3, 1.5, size)

    def value(self, chosen):
        return float(chosen @ self.capacities @ ~chosen + self.weights @ chosen + np.sqrt(chosen.sum()))

    def prefix_values(self, start, order):
        masks = [start | np.isin(np.arange(self.size), order[:count]) for count in range(len(order) + 1)]
        return np.array([self.value(mask) for mask in masks])

    def flip_bounds(self, chosen):
        return None

    def least(self):
        return min(self.value(np.array(mask)) for mask in product((False, True), repeat=self.size))


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("restart_share", [None, 0.3, 1.0])
def test_the_minimum_norm_point_proves_the_minimum(seed, restart_share):
    function, monitor = CutFunction(seed, 8), Monitor(atol=1e-10)
    if restart_share is None:
        mnp.minimize(function, monitor)
    else:
        masks = np.zeros(8, dtype=bool), np.ones(8, dtype=bool)
        mnp.minimize_between(function, monitor, *masks, lambda *_: None, restart_share)
    assert monitor.closed
    assert function.value(monitor.point) == pytest.approx(function.least(), abs=1e-12)
    assert monitor.bound <= function.least() + 1e-12


@pytest.mark.parametrize("seed", range(4))
def test_projected_subgradients_find_the_minimum_and_a_true_bound(seed):
    function, monitor = CutFunction(seed, 7), Monitor(atol=1e-3, max_iterations=150)
    with suppress(LimitReached):
        pgd.minimize(function, monitor)
    assert monitor.value == pytest.approx(function.least(), abs=1e-3)
    assert function.least() - 0.5 < monitor.bound <= function.least() + 1e-12


class LevelFunction:
    """Any cost for each level of each coordinate, plus the squared differences of neighbours."""

    def __init__(self, seed):
        self.steps = np.array([3, 1, 4, 2])
        self.costs = 2.0 * np.random.default_rng(seed).standard_normal((4, 5))

    def value(self, levels):
        return self.costs[np.arange(4), levels].sum() + 0.5 * (np.diff(levels) ** 2).sum()

    def path_values(self, path):
        return np.array([self.value(np.bincount(path[:end], minlength=4)) for end in range(len(path) + 1)])


@pytest.mark.parametrize("seed", range(4))
def test_frank_wolfe_proves_the_minimum_on_a_lattice(seed):
    function, monitor = LevelFunction(seed), Monitor(atol=1e-6)
    frank_wolfe.minimize(function, monitor)
    least = min(function.value(np.array(levels)) for levels in product(*map(range, function.steps + 1)))
    assert function.value(monitor.point) == pytest.approx(least)
    assert least - 1e-6 <= monitor.bound <= least + 1e-12


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize(("dimension", "shift"), [(1, 0.0), (3, 0.0), (3, 2.0), (40, 0.1)])
def test_the_corral_ends_at_the_point_of_least_norm(dimension, shift, unit):
    vertices = shift + np.random.default_rng(0).standard_normal((60, dimension))
    corral = Corral(unit * vertices[0])
    for _ in range(300):
        if not corral.add(unit * vertices[(vertices @ corral.point).argmin()]):
            break
    weights, _ = nnls(np.vstack([np.ones(60), vertices.T]), np.eye(dimension + 1)[0])
    np.testing.assert_allclose(corral.point / unit, weights @ vertices / weights.sum(), atol=1e-9)
