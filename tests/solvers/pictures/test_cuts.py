"""The route of minimum cuts, on pictures that are large enough to need all its steps."""

import itertools

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import mixsubmod as ms
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.pictures.cut_bound import cut_bound
from mixsubmod.solvers.pictures.regions import region_problem
from tests.stress import fields
from tests.stress.field_referee import subsets
from tests.stress.summary import faulty

PAIRS = list(itertools.product(("squared", "absolute", "huber", "poisson"), ("squared", "absolute")))


def blobs(shape, seed=0):
    random = np.random.default_rng(seed)
    smooth = gaussian_filter(random.normal(size=shape), 1.5)
    return np.maximum(smooth / smooth.std() - 0.3, 0.0) + 0.3 * random.normal(size=shape)


def field(y, misfit, roughness, smoothness=0.3):
    if misfit == "poisson":
        return ms.MarkovField(
            np.round(np.maximum(3 * y + 1, 0)), smoothness, misfit, roughness, background=1.0
        )
    return ms.MarkovField(y, smoothness, misfit, roughness, delta=0.4)


@pytest.mark.parametrize(("misfit", "roughness"), PAIRS)
@pytest.mark.parametrize("lower", [0.0, -np.inf])
def test_the_cut_bound_holds_for_any_duals(misfit, roughness, lower):
    random = np.random.default_rng(0)
    loss = field(random.normal(0.5, 1.0, (2, 3)), misfit, roughness)
    problem = region_problem(ms.Problem(loss, ms.Boundary(0.1, 0.05), lower=lower))
    regions = subsets(6)
    candidates = [problem.candidate(region, Clock()) for region in regions]
    costs = np.array([candidate.cost for candidate in candidates])
    for candidate in candidates[::3]:
        region, fit = candidate.region, candidate.fit
        inside = region & (random.random(6) < 0.3)
        allowed = region | (random.random(6) < 0.7)
        least = costs[((regions >= inside) & (regions <= allowed)).all(axis=1)].min()
        for duals in (fit.duals, random.uniform(-0.3, 0.3, 7)):
            assert cut_bound(problem, inside, allowed, duals, fit.x, Clock()).bound <= least
        assert cut_bound(problem, region, region, fit.duals, fit.x, Clock()).bound == pytest.approx(
            candidate.cost
        )


@pytest.mark.parametrize("lower", [0.0, -np.inf])
def test_total_variation_is_a_thresholded_fit(lower):
    loss = field(blobs((40, 50)) - 0.3, "squared", "absolute", 0.15)
    smooth = ms.solve(ms.Problem(loss, ms.Cardinality(0.0), lower)).x
    result = ms.solve(ms.Problem(loss, ms.Cardinality(0.04), lower))
    assert (result.status, result.method, result.iterations) == ("optimal", "cuts", 1)
    assert result.x == pytest.approx(np.where(smooth**2 / 2 > 0.04, smooth, 0.0))


@pytest.mark.parametrize("seed", range(3))
def test_boundary_agrees_with_the_papers_stack(seed):
    problem = ms.Problem(ms.Denoising(blobs((11, 12), seed), 1.0), ms.Boundary(0.04, 0.02))
    result = ms.solve(problem)
    assert (result.status, result.method) == ("optimal", "cuts")
    assert result.cost == pytest.approx(ms.solve(problem, "mnp+sweep").cost, rel=1e-8)


@pytest.mark.parametrize(("misfit", "roughness"), PAIRS)
def test_every_pair_is_proven_and_its_early_stop_is_true(misfit, roughness):
    penalty = ms.Boundary(0.05, 0.05) if roughness == "squared" else ms.Cardinality(0.1)
    problem = ms.Problem(field(blobs((16, 16)), misfit, roughness, 0.2), penalty)
    result = ms.solve(problem)
    stopped = ms.solve(problem, max_iterations=1)
    assert (result.status, result.method) == ("optimal", "cuts")
    assert stopped.lower_bound <= result.cost <= stopped.cost + 1e-9
    assert stopped.gap < 0.2 * (problem.cost_at_zero - stopped.lower_bound)


def test_a_limit_before_the_first_cut_leaves_a_point_and_a_bound():
    problem = ms.Problem(field(blobs((30, 30)), "squared", "absolute", 0.02), ms.Cardinality(0.1))
    stopped = ms.solve(problem, time_limit=1e-9)
    assert 0 < stopped.lower_bound <= ms.solve(problem).cost <= stopped.cost < problem.cost_at_zero


def test_a_slice_of_the_stress_family():
    assert not faulty([fields.run_trial(seed) for seed in range(40)])
