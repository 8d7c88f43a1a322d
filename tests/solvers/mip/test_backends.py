"""Each mixed-integer back end that is installed. `make test-backends` installs the free editions."""

import json
import signal
import subprocess
import sys
import time
from importlib import import_module
from importlib.util import find_spec

import numpy as np
import pytest

import mixsubmod as ms
from mixsubmod.model.errors import BackendError

PACKAGES = {"scip": "pyscipopt", "cplex": "cplex", "gurobi": "gurobipy", "xpress": "xpress", "copt": "coptpy"}
THREADS = {
    "scip": lambda model: max(model.getParam("lp/threads"), 1),
    "cplex": lambda model: model.parameters.threads.get(),
    "gurobi": lambda model: model.Params.Threads,
    "xpress": lambda model: model.controls.threads,
    "copt": lambda model: model.getParam("Threads"),
}
pytestmark = pytest.mark.filterwarnings("ignore:Using the Community license")


@pytest.fixture(params=PACKAGES)
def backend(request):
    if find_spec(PACKAGES[request.param]) is None:
        pytest.skip(f"{PACKAGES[request.param]} is not installed")
    return request.param


def noise(rows, n, charge, bound=np.inf):
    random = np.random.default_rng(0)
    loss = ms.LeastSquares(
        random.normal(size=(rows, n)) + random.normal(size=(rows, 1)), random.normal(size=rows)
    )
    return ms.Problem(loss, ms.Cardinality(charge), lower=-bound, upper=bound)


def endless():
    """Small enough for every free edition, and far too hard for each."""
    return noise(30, 45, 0.02, bound=20.0)


def badly_scaled(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(4, 10))
    rows = int(random.integers(2, n + 4))
    D = random.normal(size=(rows, n)) * 10 ** random.uniform(-2, 2, n)
    if seed % 3 == 0:
        D[:, 1] = D[:, 0] + 1e-6 * random.normal(size=rows)
    loss = ms.LeastSquares(D, random.normal(size=rows))
    loss = ms.Quadratic(loss.Q, loss.p, loss.constant)
    return ms.Problem(loss, ms.Cardinality(10 ** random.uniform(-3, -0.5)), lower=-10.0, upper=10.0)


def test_the_optimum_is_proven_on_one_thread(backend, monkeypatch):
    adapter, threads = import_module(f"mixsubmod.solvers.mip.adapters.{backend}"), []
    outcome = adapter.outcome

    def noting_threads(raw, limits):
        threads.append(THREADS[backend](raw["model"]))
        return outcome(raw, limits)

    monkeypatch.setattr(adapter, "outcome", noting_threads)
    problem = noise(12, 8, 0.3)
    result = ms.solve(problem, "miqp", backend=backend)
    assert (result.status, threads) == ("optimal", [1])
    assert result.cost == pytest.approx(ms.solve(problem).cost, rel=1e-7)


def test_the_node_limit_is_reported_with_the_back_ends_bound(backend):
    problem = noise(24, 20, 0.2)
    result = ms.solve(problem, "miqp", backend=backend, max_iterations=3)
    loss_alone = np.linalg.lstsq(problem.loss.D, problem.loss.b)[1][0]
    assert result.status == "iteration_limit"
    assert result.iterations < 20
    assert loss_alone + 0.1 < result.lower_bound <= ms.solve(problem).cost <= result.cost + 1e-9


def test_the_time_limit_is_reported(backend):
    ms.solve(noise(12, 8, 0.3), "miqp", backend=backend)  # or loading would use up the time
    result = ms.solve(endless(), "miqp", backend=backend, time_limit=0.5)
    assert result.status == "time_limit"
    assert result.lower_bound < result.cost


# cvxpy or CPLEX took the first four for indefinite, and on the last SCIP printed notes on tolerances.
@pytest.mark.parametrize("seed", [3, 12, 18, 39, 13])
def test_a_singular_loss_is_solved_in_silence(backend, seed, capfd):
    problem = badly_scaled(seed)
    result, best = ms.solve(problem, "miqp", backend=backend, time_limit=60), ms.solve(problem).cost
    assert result.cost == pytest.approx(best, abs=1e-6)
    assert best - 1e-4 <= result.lower_bound <= best + 1e-7
    printed = capfd.readouterr()
    assert printed.out == ""
    assert "tolerance" not in printed.err


def test_a_licences_limit_of_size_is_named(backend):
    if backend == "scip":
        pytest.skip("SCIP has no such limit")
    y = np.random.default_rng(0).normal(1.0, 1.0, 1100)
    try:
        ms.solve(
            ms.Problem(ms.Denoising(y, 0.5), ms.Cardinality(0.5)), "miqp", backend=backend, max_iterations=1
        )
    except BackendError as error:
        assert any(word in str(error).lower() for word in ("limit", "too many", "too large", "license"))
    else:
        pytest.skip("this licence has no such limit")


def test_notices_about_a_licence_stay_out_of_the_json(backend):
    if backend == "scip":
        pytest.skip("SCIP prints none")
    script = f"""
import json, mixsubmod as ms
problem = ms.Problem(ms.Denoising([1.0, 0.2, 2.0], 0.5), ms.Cardinality(0.5))
print("[")
print(json.dumps(ms.solve(problem, "miqp", backend={backend!r}).status), "]")
"""
    assert json.loads(subprocess.check_output([sys.executable, "-c", script])) == ["optimal"]


@pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")
def test_ctrl_c_ends_the_solve_and_works_again_after_it(backend):
    script = f"""
import os, runpy, signal, mixsubmod as ms
from mixsubmod.solvers.mip.adapters import {backend} as adapter
signal.signal(signal.SIGINT, signal.default_int_handler)
options, problem = adapter.options, runpy.run_path({__file__!r})["endless"]()
pipe = open(os.dup(1), "w")  # the streams themselves are redirected during a solve
adapter.options = lambda limits: print("started", file=pipe, flush=True) or options(limits)
solve = lambda: ms.solve(problem, "miqp", backend={backend!r}, time_limit=50)
for work in (solve, lambda: signal.raise_signal(signal.SIGINT)):
    try:
        work()
    except KeyboardInterrupt:
        print("KeyboardInterrupt")
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert "started\n" in child.stdout
            time.sleep(1)  # to get from cvxpy into the back end, which has a handler of its own
            child.send_signal(signal.SIGINT)
            caught = child.communicate(timeout=60)[0].count("KeyboardInterrupt")
        finally:
            child.kill()
    # While it solves, Xpress leaves Ctrl-C to the system, which ends the process.
    assert caught == 2 or (backend == "xpress" and child.returncode == -signal.SIGINT)


def test_its_nodes_are_counted(backend):
    result = ms.solve(endless(), "miqp", backend=backend, max_iterations=7)
    assert result.status == "iteration_limit" and result.iterations > 1


@pytest.mark.parametrize(
    "budget",
    [
        ms.SupportBudget(2),
        ms.SupportBudget(2.5, [1, 2, 0, 1.5, 1, 1]),
        ms.ContinuousBudget(0.4),
        ms.ContinuousBudget(0.2, 0.1, 1.0),
    ],
    ids=["count", "weights", "sum", "squares"],
)
def test_a_budget_is_kept(backend, budget):
    loss = noise(12, 6, 0.0).loss
    problem = ms.Problem(ms.LeastSquares(loss.D, loss.b + loss.D.sum(axis=1) / 3), ms.Cardinality(0.05))
    result, best = (
        ms.solve_budget(problem, budget, **how) for how in ({"solver": "miqp", "backend": backend}, {})
    )
    assert budget.allows(result.x) and result.details["spending"] > 0.9 * best.details["spending"]
    assert result.cost == pytest.approx(best.cost, rel=1e-4) and result.lower_bound <= best.cost * (1 + 1e-6)
