import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.runtime.clock import Clock, LimitReached
from tests.instances import BOUNDS, all_sets, least_loss, problems, random_problem


def assert_true_path(problem, weights, path):
    """Two concave, piecewise linear curves that agree at the breakpoints of the upper one are equal."""
    sets = all_sets(problem.n)
    losses = np.array([least_loss(problem, mask)[0] for mask in sets])
    costs, sizes = losses + [problem.penalty.value(mask) for mask in sets], np.array(sets) @ weights
    scale = losses[0] - losses[-1] + 1e-6 * abs(losses[0])
    assert path.breakpoints[0] == 0 and (np.diff(path.breakpoints) > 0).all()
    assert (np.diff(path.sizes) < 0).all() and not path.points[-1].any()
    assert path.costs.tolist() == [problem.cost(x) for x in path.points]
    for charge in [*path.breakpoints, 2 * path.breakpoints[-1] + scale / weights.min()]:
        x = path.at(charge)
        excess = problem.cost(x) + charge * (weights @ (x != 0)) - (costs + charge * sizes).min()
        assert -1e-9 * scale <= excess <= path.gap + 1e-9 * scale
    assert path.status != "optimal" or path.gap <= 2e-8 * scale


@given(problems() | problems(("mixed", "design", "chain"), bounds=BOUNDS, largest=5), st.integers(0, 99))
def test_the_path_meets_enumeration_at_every_breakpoint(problem, seed):
    weights = np.random.default_rng(seed).uniform(0.2, 3.0, problem.n) if seed % 2 else np.ones(problem.n)
    path = ms.solve_path(problem, weights)
    assert path.status == "optimal"
    assert_true_path(problem, weights, path)


@pytest.mark.parametrize("bounds", ["none", "caps"])
@pytest.mark.parametrize("shape", ["dense", "chain"])
@pytest.mark.parametrize("penalty", ["cardinality", "intervals", "groups"])
def test_a_long_path_meets_single_solves(penalty, shape, bounds):
    problem, weights = random_problem(3, 80, shape, penalty, bounds), np.linspace(0.5, 2.0, 80)
    path = ms.solve_path(problem, weights)
    assert path.status == "optimal"
    for charge, cost, size in zip(path.breakpoints, path.costs, path.sizes, strict=True):
        charged = ms.Problem(
            problem.loss, problem.penalty + ms.Cardinality(charge * weights), 0, problem.upper
        )
        assert cost + charge * size == pytest.approx(ms.solve(charged).cost, rel=1e-7)


def test_separable_breakpoints_are_the_gains_for_their_weights():
    problem = ms.Problem(ms.Quadratic(np.eye(4), [-6.0, -4.0, -4.0, 2.0]), ms.Cardinality(1.0))
    path = ms.solve_path(problem, [1, 2, 2, 1])
    assert path.breakpoints == pytest.approx([0.0, 1.5, 8.0]) and path.sizes.tolist() == [5, 1, 0]


def test_the_sets_of_a_submodular_path_are_nested():
    path = ms.solve_path(
        ms.Problem(ms.Denoising(np.random.default_rng(0).normal(size=60), 0.5), ms.Intervals(0.01))
    )
    assert path.status == "optimal" and len(path) > 5
    assert ((path.points[1:] != 0) <= (path.points[:-1] != 0)).all()


def test_an_image_keeps_its_shape():
    y = np.array([[3.0, 0.0, 1.0], [2.0, 0.0, 0.0]])
    path = ms.solve_path(ms.Problem(ms.Denoising(y, 0.0), ms.Cardinality(0.0)), np.ones((2, 3)))
    assert path.at(1.0) == pytest.approx(y * (y > 1))


@pytest.mark.parametrize("shape", ["sparse", "mixed"])
@pytest.mark.parametrize("checks", [0, 4, 10, 25])
def test_a_limit_leaves_a_true_gap(monkeypatch, shape, checks):
    countdown = iter(range(checks))

    def check(_):
        if next(countdown, None) is None:
            raise LimitReached(ms.Status.TIME_LIMIT)

    problem = random_problem(2, 7, shape, "weights")
    monkeypatch.setattr(Clock, "check", check)
    assert_true_path(problem, np.ones(7), ms.solve_path(problem))


@pytest.mark.parametrize(("weights", "message"), [([1, 0, 1], "must be positive"), ([1, 1], "3 entries")])
def test_bad_weights_are_named(weights, message):
    with pytest.raises(ms.MixsubmodError, match=message):
        ms.solve_path(random_problem(0, 3, "dense", "cardinality"), weights)
