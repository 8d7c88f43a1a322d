"""A timed run must not pay for compiling."""

import subprocess
import sys

import pytest

import mixsubmod as ms
from mixsubmod.solvers.lagrangian.samples import budgeted_series

SCRIPT = """
import gc, numpy as np, numba, mixsubmod as ms
from mixsubmod.solvers.precompile import precompile

random = np.random.default_rng(5)
D = random.normal(size=(60, 400))
problem = {problem}
precompile("auto", problem)
assert "dominance" not in vars(problem.loss)

def loaded():
    kernels = [each for each in gc.get_objects() if isinstance(each, numba.core.dispatcher.Dispatcher)]
    return {{(each.__name__, str(signature)) for each in kernels for signature in each.signatures}}

before = loaded()
ms.solve(problem, max_iterations=50)
assert loaded() == before, loaded() - before
"""
PROBLEMS = {
    "wide": "ms.Problem(ms.LeastSquares(D, D[:, :4].sum(1), ridge=9.0), ms.Cardinality(4.0), -np.inf)",
    "picture": "ms.Problem(ms.Denoising(0.3 + 0.3 * D[:40, :40], 1.0), ms.Cardinality(0.04))",
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_solve_loads_no_kernel_after_precompiling(name):
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT.format(problem=PROBLEMS[name])], capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr


def test_the_sample_of_a_budget_reaches_the_scan_with_counts():
    [problem] = budgeted_series()
    assert ms.solve(problem).method == "prices, counts"
