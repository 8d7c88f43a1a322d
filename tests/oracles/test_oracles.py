"""Each oracle's values against SciPy's bounded least squares."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mixsubmod.oracles.fnnqp import FnnqpOracle
from mixsubmod.oracles.qp import QpOracle
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.support_function import SupportFunction, TwoSidedFunction
from tests.instances import BOUNDS, SUBMODULAR, least_loss, problems, random_problem


def function_of(problem, oracle, kind=SupportFunction):
    return kind(oracle(problem.loss, Clock()), problem.penalty, problem.lower, problem.upper, Monitor())


def random_walk(size, seed):
    random = np.random.default_rng(seed)
    start = random.random(size) < 0.3
    return start, random.permutation(np.flatnonzero(~start & (random.random(size) < 0.9)))


def assert_close(values, expected):
    np.testing.assert_allclose(values, expected, rtol=0, atol=1e-9 * np.abs(expected).max())


@pytest.mark.parametrize("oracle", [FnnqpOracle, SweepOracle, QpOracle])
def test_prefix_losses(oracle):
    @settings(max_examples=settings().max_examples // (4 if oracle is QpOracle else 1))
    @given(problems((*SUBMODULAR, "mixed", "design"), bounds=BOUNDS, largest=10), st.integers(0, 99))
    def run(problem, seed):
        start, order = random_walk(problem.n, seed)
        masks = [start | np.isin(np.arange(problem.n), order[:size]) for size in range(len(order) + 1)]
        losses = function_of(problem, oracle).prefix_losses(start, order)
        assert_close(problem.loss.constant + losses, [least_loss(problem, mask)[0] for mask in masks])

    run()


@given(problems(penalties=("weights",), bounds=("signed", "box"), largest=10), st.integers(0, 99))
def test_a_sweep_with_removals_matches_one_solve_for_each_set(problem, seed):
    start, order = random_walk(2 * problem.n, seed)
    swept, solved = (function_of(problem, oracle, TwoSidedFunction) for oracle in (SweepOracle, FnnqpOracle))
    masks = [start | np.isin(np.arange(len(start)), order[:size]) for size in range(len(order) + 1)]
    assert_close(swept.prefix_values(start, order), [solved.value(mask) for mask in masks])


@pytest.mark.parametrize("bounds", ["none", "caps"])
def test_a_sweep_across_several_panels(bounds):
    problem = random_problem(1, 300, "dense", "cardinality", bounds)
    start, order = random_walk(problem.n, 0)
    swept, solved = (function_of(problem, oracle) for oracle in (SweepOracle, FnnqpOracle))
    assert_close(swept.prefix_losses(start, order), solved.prefix_losses(start, order))
    assert_close(swept.point(~start), solved.point(~start))


@given(problems(bounds=BOUNDS), st.integers(0, 99), st.sampled_from([SupportFunction, TwoSidedFunction]))
def test_no_flip_adds_more_than_its_bound(problem, seed, kind):
    function = function_of(problem, SweepOracle, kind)
    chosen = np.random.default_rng(seed).random(function.size) < 0.5
    values = np.array([function.value(chosen ^ flip) for flip in np.eye(function.size, dtype=bool)])
    rounding = 1e-9 * np.abs(values).max()
    assert (values <= function.value(chosen) + function.flip_bounds(chosen) + rounding).all()
