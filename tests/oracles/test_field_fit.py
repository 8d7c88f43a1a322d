"""The fit of a field on a box, and the solvers that rest on it, against cvxpy."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp

import mixsubmod as ms
from mixsubmod.oracles.field_fit import FieldFitter
from mixsubmod.runtime.clock import Clock

PAIRS = list(itertools.product(("squared", "absolute", "huber", "poisson"), ("squared", "absolute")))
BACKGROUND = 0.5
DELTA = 0.4


def field(random, shape, misfit, roughness, smoothness, **options):
    y = random.poisson(2.0, shape) if misfit == "poisson" else np.round(0.7 + random.normal(size=shape), 1)
    background = BACKGROUND if misfit == "poisson" else None
    return ms.MarkovField(y, smoothness, misfit, roughness, background=background, delta=DELTA, **options)


def as_convex_loss(loss, pairs):
    seen = np.flatnonzero(~np.isnan(loss.y))
    y = loss.y.ravel()[seen]
    tails, heads = np.transpose(pairs)
    misfits = {
        "squared": lambda x: cp.sum_squares(x - y) / 2,
        "absolute": lambda x: cp.norm1(x - y),
        "huber": lambda x: cp.sum(cp.huber(x - y, DELTA)) / 2,
        "poisson": lambda x: cp.sum(x + BACKGROUND) - y @ cp.log(x + BACKGROUND),
    }
    roughness = cp.sum_squares if loss.roughness == "squared" else cp.norm1
    return ms.ConvexLoss(
        lambda x: misfits[loss.misfit](x[seen]) + loss.smoothness * roughness(x[heads] - x[tails]), loss.n
    )


@pytest.mark.parametrize(("misfit", "roughness"), PAIRS)
def test_each_pair_agrees_with_convex_loss(misfit, roughness):
    pairs = [(0, 1), (1, 2), (2, 3), (3, 0), (1, 4), (4, 2)]
    observed = np.arange(5) != 3
    loss = field(np.random.default_rng(1), 5, misfit, roughness, 0.12, edges=pairs, observed=observed)
    penalty = ms.Cardinality([0.05, 3.0, 0.2, 0.1, 0.4])
    expected = ms.solve(ms.Problem(as_convex_loss(loss, pairs), penalty, upper=2.0), rtol=1e-5)
    assert 0 < len(expected.support) < 5
    for solver in ("auto", "mnp+fit"):
        result = ms.solve(ms.Problem(loss, penalty, upper=2.0), solver)
        assert result.status == "optimal"
        assert result.cost == pytest.approx(expected.cost, abs=1e-5)


@pytest.mark.parametrize(("misfit", "roughness"), PAIRS)
@pytest.mark.parametrize("shape", [(2, 3), (17, 19)])
def test_the_floor_is_tight_and_true(misfit, roughness, shape):
    for seed, smoothness in enumerate([0.0, 0.02, 0.5, 30.0, 1e5]):
        random = np.random.default_rng(seed)
        observed = random.random(shape) < (0.7 if seed % 2 else 1.0)
        loss = field(random, shape, misfit, roughness, smoothness, observed=observed)
        is_used = random.random(loss.n) < 0.9
        lower = np.where(is_used, random.choice([0.0, -0.5], loss.n), 0.0)
        upper = np.where(is_used, random.choice([1.0, np.inf], loss.n), 0.0)
        fit = FieldFitter(loss).fit(lower, upper, random.normal(size=loss.n), Clock())
        assert (lower <= fit.x).all()
        assert (fit.x <= upper).all()
        assert fit.value == loss.net_value(fit.x)[0]
        assert 0 <= fit.value - fit.floor <= 1e-11 * (1 + fit.value)


def test_edges_of_very_different_weights():
    random = np.random.default_rng(0)
    edges = sp.triu(sp.random_array((40, 40), density=0.1, random_state=random), 1).tocsr()
    edges.data = 10 ** random.uniform(-6, 6, edges.nnz)
    for misfit, roughness in PAIRS:
        loss = field(random, 40, misfit, roughness, 1.0, edges=edges)
        fit = FieldFitter(loss).fit(np.zeros(40), np.full(40, np.inf), np.zeros(40), Clock())
        assert 0 <= fit.value - fit.floor <= 1e-10 * fit.value


def test_a_bound_for_each_entry_does_not_cost_a_round_each():
    class CountingClock(Clock):
        checks = 0

        def check(self):
            self.checks += 1

    upper = np.random.default_rng(0).uniform(1.0, 2.0, 2000)
    loss = ms.MarkovField(np.full((40, 50), 3.0), 0.01, roughness="absolute")
    clock = CountingClock()
    fit = FieldFitter(loss).fit(np.zeros(2000), upper, np.zeros(2000), clock)
    assert (fit.x == upper).all()
    assert fit.value - fit.floor < 1e-12 * fit.value
    assert clock.checks < 40
