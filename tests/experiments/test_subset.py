"""`kind: subset`, and the comparison with its peers."""

import json
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from mixsubmod.experiments.problems.designs import synthetic_regression
from tests.experiments.lab import ROOT

SMALL = {"kind": "subset", "n": 8, "rows": 30, "true_columns": 3}
UNLIMITED = {"max_iterations": None, "atol": 0}


@pytest.mark.parametrize(("pattern", "power"), [("constant", np.sign), ("toeplitz", np.abs)])
def test_the_design_has_the_correlation_and_the_noise_asked_for(pattern, power):
    D, b = synthetic_regression(40_000, 7, correlation=0.6, pattern=pattern, true_columns=2, snr=3, seed=1)
    distances = np.abs(np.subtract.outer(range(7), range(7)))
    assert pytest.approx(0.6 ** power(distances), abs=0.02) == D.T @ D
    x, (residual,), *_ = np.linalg.lstsq(D, b)
    assert np.flatnonzero(np.abs(x) > 0.05).tolist() == [0, 3]
    assert residual == pytest.approx(1 / (1 + 3), abs=0.01)


@pytest.mark.parametrize(("given", "price", "most"), [({"penalty": 0.01}, 0.01, 8), ({"budget": 2}, 0, 2)])
def test_a_price_and_a_budget_reach_the_enumerated_optimum(lab, given, price, most):
    lab.write(problem=SMALL | given | {"ridge": 0.1, "snr": 1}, solvers=["auto"], stop=UNLIMITED)
    assert lab.run().exit_code == 0
    D, b = synthetic_regression(30, 8, correlation=0.1, pattern="constant", true_columns=3, snr=1, seed=0)
    costs = [
        1 - b @ A @ np.linalg.solve(A.T @ A + 0.1 * np.eye(size), b @ A) + price * size
        for size in range(1, most + 1)
        for A in (D[:, chosen] for chosen in combinations(range(8), size))
    ]
    (run,) = lab.table().itertuples()
    assert (run.status, run.cost) == ("optimal", pytest.approx(min(costs)))


@pytest.mark.parametrize(
    ("nonnegative", "cost", "chosen"),
    [(True, 1422708.6937058, "bmi bp s5"), (False, 1387881.1553953, "sex bmi bp s3 s5")],
)
def test_diabetes_reaches_its_known_optimum(lab, test_data, nonnegative, cost, chosen):
    table = {"data": str(test_data / "data" / "diabetes.csv"), "target": "target", "penalty": 20000}
    lab.write(
        problem={"kind": "subset", "nonnegative": nonnegative} | table, solvers=["auto"], stop=UNLIMITED
    )
    lab.run()
    (solution,) = lab.table("solutions").itertuples()
    assert lab.table()["cost"][0] == pytest.approx(cost, rel=1e-10)
    assert solution.labels[solution.x != 0].tolist() == chosen.split()


def test_a_table_is_cut_by_ignore_and_n(lab):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(20, 4)), columns=list("abcd"))
    frame.assign(y=5 + 2 * frame["a"] - 3 * frame["c"]).to_csv(lab.folder / "t.csv", index=False)
    problem = {"kind": "subset", "data": "t.csv", "target": "y", "ignore": ["b"], "n": 2, "penalty": 0.5}
    lab.write(problem=problem, solvers=["auto"])
    lab.run()
    assert lab.table("solutions")["labels"][0].tolist() == ["a", "c"]
    assert lab.table()["cost"][0] == pytest.approx(1.0)
    assert "only 3 columns" in lab.run("--set", "problem.n=4").stderr


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"n": 5}, "`true_columns` is 10, but `n` is only 5"),
        ({"correlation": 1}, "should be less than 1"),
        ({"n": 10**6, "rows": 10**6}, "at most 400,000,000"),
        ({"target": "y"}, "need `data`"),
        ({"data": "t.csv", "penalty": 1}, "needs `target`"),
        ({"data": "t.csv", "target": "y"}, "needs `penalty`"),
        ({"data": "t.csv", "target": "y", "budget": 1, "snr": 2}, "`snr` is for a synthetic design"),
        ({"budget": 1, "budget_of": "sum"}, "needs `nonnegative: true`"),
    ],
)
def test_settings_that_do_not_fit_together_are_refused(lab, given, reason):
    lab.write(problem={"kind": "subset"} | given, solvers=["auto"])
    result = lab.run()
    assert result.exit_code == 2 and reason in result.stderr


def test_the_runner_holds_no_square_matrix_for_a_wide_design(lab):
    n = 3000
    answer = {"name": "plugs.py:returning", "answer": [0] * n}
    lab.write(problem=SMALL | {"n": n}, solvers=[answer])
    tracemalloc.start()
    try:
        lab.run()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert lab.table()["cost"][0] == pytest.approx(1)
    assert peak < 8 * n**2 / 3


def test_a_solver_whose_package_is_missing_is_skipped_with_a_note(lab):
    absent = {"name": "no_such_file.py:solve", "if_installed": "no_such_package"}
    lab.write(solvers=[absent, {"name": "plugs.py:clipped", "if_installed": "numpy"}])
    result = lab.run()
    assert result.exit_code == 0
    assert "skipped no_such_file.py:solve, because no_such_package is not installed" in result.stderr
    assert lab.table()[["solver", "options"]].to_numpy().tolist() == [["plugs.py:clipped", "{}"]]
    lab.write(solvers=[absent])
    assert "none of them is installed" in lab.run().stderr
    lab.write(solvers=[absent | {"if_installed": ["numpy"]}])
    assert "one package" in lab.run().stderr


@pytest.mark.parametrize("peer", ["el0ps", "l0bnb"])
def test_a_peer_proves_the_same_optimum(lab, peer):
    pytest.importorskip(peer)
    solvers = ["auto", f"{ROOT / 'examples' / peer}_solver.py:solve"]
    problem = SMALL | {"n": 40, "ridge": 0.2, "penalty": 0.03}
    lab.write(problem=problem, solvers=solvers, stop=UNLIMITED | {"rtol": 1e-4})
    assert lab.run().exit_code == 0
    ours, theirs = lab.table().itertuples()
    assert (ours.status, theirs.status) == ("optimal", "optimal")
    assert theirs.cost == pytest.approx(ours.cost, rel=1e-4)


def test_the_benchmark_builds_the_instances_whose_optima_are_known(test_data):
    from benchmarks.subset_instances import regression

    optima = json.loads((test_data / "subset" / "optima.json").read_text())
    for name in "hms-1000:k10", "toep9-1000", "sub-30", "gauss-100", "expo-200", "ozone44", "gasoline":
        made, support = regression(name, 0, test_data / "data"), optima[name]["support"]
        A, x = made.D[:, support], np.zeros(made.D.shape[1])
        x[support] = np.linalg.solve(A.T @ A + made.ridge * np.eye(len(support)), made.b @ A)
        assert made.problem().cost(x) == pytest.approx(optima[name]["cost"], abs=1e-9)
