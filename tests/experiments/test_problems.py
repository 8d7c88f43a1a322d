"""The built-in problems, as a config builds them."""

import json

import numpy as np
import pytest

from mixsubmod.applications.denoising import paper_signal
from mixsubmod.applications.pricing.instance import pricing_problem
from mixsubmod.applications.regression import paper_design, paper_target


def test_the_regression_design_is_submodular_and_follows_the_seed():
    design = paper_design(40, seed=1)
    couplings = design.T @ design - 40 * np.eye(40)
    assert couplings.min() > -1 and couplings.max() < 0
    assert np.array_equal(design, paper_design(40, seed=1))
    assert not np.array_equal(design, paper_design(40, seed=2))


def test_the_signals_are_the_authors(test_data):
    series = json.loads((test_data / "data" / "authors-figure-series.json").read_text())
    target, signal = series["figure1_signals"]["Signal"], series["figure2_signals"]["Noiseless Signal"]
    assert paper_target(len(target["y"])) == pytest.approx(target["y"], abs=1e-12)
    assert paper_signal(len(signal["y"])) == pytest.approx(signal["y"], abs=1e-12)


def test_rainfall_reaches_its_known_optimum(lab):
    assert lab.run("--set", "name=trial", config="rainfall").exit_code == 0
    (run,) = lab.table().itertuples()
    assert (run.n, run.status) == (1461, "optimal")
    assert run.cost == pytest.approx(19446.694651532, rel=1e-11)
    assert lab.table("solutions")["labels"][0][0] == "2012-01-01"


def test_pricing_is_bracketed_by_the_lift(lab):
    lab.write(problem={"kind": "pricing", "n": 8, "groups": 4}, solvers=["lift+mnp+fnnqp", "auto"])
    assert lab.run().exit_code == 0
    lifted, exact = lab.table().itertuples()
    assert exact.status == "optimal"
    assert lifted.lower_bound - 1e-6 <= exact.cost <= lifted.cost + 1e-6
    assert exact.cost == pricing_problem(8, 0, groups=4).cost(lab.table("solutions")["x"][1])


@pytest.mark.parametrize(
    ("spent", "spending"),
    [("entries", np.count_nonzero), ("sum", np.sum), ("squares", lambda x: x @ x)],
)
def test_a_budget_binds(lab, spent, spending):
    lab.write(problem={"kind": "denoising", "n": 16, "budget": 1, "budget_of": spent}, solvers=["auto"])
    assert lab.run("--set", "problem.penalty=0.001").exit_code == 0
    assert lab.table()["status"][0] == "optimal"
    assert spending(lab.table("solutions")["x"][0]) == pytest.approx(1, abs=0.02)


def test_multi_domain_costs_the_worst_domain_less_its_charge(lab):
    problem = {"kind": "multi-domain", "n": 3, "features": 2, "pull": 0, "penalty": 0.01}
    lab.write(problem=problem, solvers=["auto"])
    assert lab.run().exit_code == 0
    (run,), (solution,) = lab.table().itertuples(), lab.table("solutions").itertuples()
    assert run.cost == pytest.approx(solution.domain_losses.max() - 0.01, abs=1e-4)
    assert solution.domain_losses.max() < solution.baseline_losses.max()
    steps = lab.table("iterations")
    assert steps["cost"].is_monotonic_decreasing and steps["lower_bound"].max() <= run.cost + 1e-9


@pytest.mark.parametrize("problem", [{"kind": "regression", "n": 9000}, {"kind": "subset", "n": 10**5}])
def test_a_design_beyond_the_available_memory_is_refused(lab, monkeypatch, problem):
    monkeypatch.setattr("mixsubmod.model.arrays.available_memory", lambda: 2**20)
    lab.write(problem=problem, solvers=["auto"])
    result = lab.run()
    assert result.exit_code == 2 and "GiB of memory" in result.stderr
