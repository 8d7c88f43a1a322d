"""The lift's identity and its two bounds, with Q⁺ where the paper prints Q⁻."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixsubmod as ms
from mixsubmod.minimizers import mnp
from mixsubmod.model.arrays import dense
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.lift import lifted_function, lifted_loss
from tests.instances import assert_sound, enumerated, problems

mixed = problems(("mixed",), largest=6)


def positive_part(problem):
    Q = dense(problem.loss.Q)
    return np.maximum(Q - np.diag(Q.diagonal()), 0.0)


@given(mixed, st.integers(0, 99))
def test_identity(problem, seed):
    loss = problem.loss
    z, w = np.random.default_rng(seed).random((2, problem.n)) * np.abs(loss.p).max() / loss.Q.diagonal()
    lifted, mean = lifted_loss(loss).value(np.append(z, -w)), 0.5 * (loss.change(z) + loss.change(w))
    difference = 0.5 * (z - w) @ positive_part(problem) @ (z - w)
    assert abs(mean - lifted - difference) <= 1e-10 * (abs(mean) + abs(lifted))


@given(mixed)
def test_both_bounds(problem):
    monitor = Monitor(rtol=1e-11)
    function = lifted_function(problem, SweepOracle, monitor)
    mnp.minimize(function, monitor)
    z, w = np.abs(function.point(monitor.point)).reshape(2, -1)
    (optimum, scale), least = enumerated(problem), problem.cost_at_zero + monitor.value
    answer, rounding = min(problem.cost(z), problem.cost(w)), 1e-9 * scale
    assert least <= optimum + rounding
    assert answer <= least + 0.5 * (z - w) @ positive_part(problem) @ (z - w) + rounding


@pytest.mark.parametrize("solver", ["lift+mnp+fnnqp", "lift+mnp+sweep", "lift+pgd+sweep"])
@given(problem=mixed)
def test_lifted_stacks_are_sound_and_say_if_exact(solver, problem):
    result = ms.solve(problem, solver, max_iterations=60)
    assert_sound(problem, result, *enumerated(problem))
    if "mnp" in solver:
        assert result.details["lift_exact"] == (result.status == "optimal")


def test_a_lift_that_is_not_convex_is_refused_but_auto_solves_it():
    Q = np.full((3, 3), 0.9) + 0.1 * np.eye(3)
    problem = ms.Problem(ms.Quadratic(Q, [-2.0, -2.1, -1.9]), ms.Cardinality(0.1))
    with pytest.raises(ms.MixsubmodError, match="convex lift"):
        ms.solve(problem, "lift+mnp+sweep")
    assert ms.solve(problem).cost == pytest.approx(enumerated(problem)[0])
