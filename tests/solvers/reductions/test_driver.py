"""The driver carries points, bounds, counts and names up, also when a limit stops a part."""

import numpy as np
import pytest
import scipy.sparse as sp

import mixsubmod as ms
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.proof.judge import judge
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.reductions.signs import two_colouring


def take_steps(steps, monitor):
    """A part's method, whose optimum is -steps and which closes its gap at the last step."""
    monitor.credit(f"{steps} steps")
    for step in range(1, steps + 1):
        monitor.count_oracle_calls(10)
        monitor.offer(-step, np.array([float(step)]))
        monitor.raise_bound(step - 2 * steps)
        monitor.tick()


def test_one_part_with_an_offset_and_an_error():
    monitor = Monitor()
    solve_reduced(Reduction([3], lambda x: 2 * x, loss=10.0, charge=1.0, error=0.25), monitor, take_steps)
    assert (monitor.value, monitor.bound, monitor.point.tolist()) == (8.0, 7.75, [6.0])
    assert (monitor.iterations, monitor.oracle_calls, monitor.methods) == (3, 30, ("3 steps",))
    assert [record.cost for record in monitor.history] == [10.0, 9.0, 8.0]


def test_a_part_starts_from_the_bound_of_the_whole():
    monitor, seen = Monitor(), []
    monitor.raise_bound(0.0)
    solve_reduced(Reduction([0], lambda x: x, loss=10.0), monitor, lambda _, inner: seen.append(inner.bound))
    assert seen == [-10.0]


def test_several_parts_stopped_by_a_limit():
    monitor = Monitor(max_iterations=2)
    reduction = Reduction(
        [1, 5], lambda *points: np.hstack(points), score=lambda x: (-x.sum(), 0.0), floors=[-9, -7]
    )
    with pytest.raises(LimitReached):
        solve_reduced(reduction, monitor, take_steps)
    assert (monitor.value, monitor.bound, monitor.point.tolist()) == (-3, pytest.approx(-8), [1, 2])
    assert (monitor.iterations, monitor.oracle_calls, monitor.methods) == (2, 30, ("1 steps", "5 steps"))


@pytest.mark.parametrize("field", ["value", "point", "bound", "error", "iterations", "methods", "details"])
def test_the_monitor_is_sealed(field):
    with pytest.raises(AttributeError):
        setattr(Monitor(), field, 0)


def test_judging_changes_nothing():
    problem = ms.Problem(ms.LeastSquares(np.eye(2), [1.0, 2.0]), ms.Cardinality(0.5))
    monitor, point = Monitor(), np.array([-1.0, 2.0])
    monitor.offer(1.5, point)
    monitor.raise_bound(1.5)
    before = vars(monitor).copy()
    verdict = judge(problem, monitor, None, None)
    assert verdict.x.tolist() == [1.0, 2.0] and "beats" in verdict.reason
    assert point.tolist() == [-1.0, 2.0] and all(vars(monitor)[key] is before[key] for key in before)


def test_a_two_colouring_exists_unless_a_cycle_is_frustrated():
    random = np.random.default_rng(0)
    signs = random.choice([-1.0, 1.0], 16)
    Q = sp.csr_array(ms.Denoising(np.zeros((4, 4)), 1.0).Q * np.outer(signs, signs))
    assert two_colouring(Q, signs).tolist() == signs.tolist()
    Q[0, 1] = Q[1, 0] = -Q[0, 1]
    assert two_colouring(Q, signs) is None
