"""Suites: a solver that does not take an instance is skipped with its reason, and still counts."""

import numpy as np
import pytest

from mixsubmod.experiments.reading.config import configs_named, read_config
from mixsubmod.figures.comparison import proved
from mixsubmod.figures.suite import suite_ratios
from tests.experiments.lab import ROOT, invoke

UNLIMITED = {"max_iterations": None}
SUITE = configs_named("suite")


def test_a_refusal_is_stored_with_its_reason_and_is_no_failure(lab):
    problem = {"kind": "denoising", "roughness": "absolute"}
    solvers = ["miqp", "plugs.py:only_short", "plugs.py:needs_a_budget"]
    lab.write(suite=True, problem=problem, solvers=solvers, sweep={"n": [8, 9]})
    result = lab.run()
    assert result.exit_code == 0
    assert "1 feasible, 1 skipped" in result.stdout
    assert "partial" not in result.stdout
    reasons = lab.load().skipped.groupby("label")["error"].first()
    assert "needs a quadratic loss" in reasons["miqp"]
    assert reasons["plugs.py:only_short"] == "at most 8 entries"
    assert "needs a `budget`" in reasons["plugs.py:needs_a_budget"]
    assert not lab.run().executed


def test_outside_a_suite_a_refusal_is_a_fault(lab):
    lab.write(problem={"kind": "denoising", "n": 9}, solvers=["plugs.py:only_short"])
    assert lab.run().exit_code == 1
    lab.write(problem={"kind": "denoising", "roughness": "absolute"}, solvers=["miqp"])
    assert lab.run().exit_code == 2


def test_a_plugin_that_would_ignore_the_budget_is_skipped(lab):
    solvers = ["plugs.py:only_short", "plugs.py:needs_a_budget"]
    lab.write(suite=True, problem={"kind": "budgeted", "n": 8}, solvers=solvers)
    lab.run()
    assert lab.table()["status"].tolist() == ["skipped", "feasible"]


def test_a_solver_joins_by_a_flag_and_the_report_accounts_for_every_instance(lab, monkeypatch):
    monkeypatch.chdir(lab.folder)
    solvers = ["auto", {"name": "peer.py:solve", "label": "Peer", "if_installed": "no_such_package"}]
    for name, sizes in ("trial", [8, 9]), ("long", [20]):
        lab.write(name=name, suite=True, problem={"kind": "denoising"}, solvers=solvers, sweep={"n": sizes})
        assert lab.run("--add-solver", "plugs.py:only_short").exit_code == 0
    assert invoke("report", lab.out).exit_code == 0
    assert (lab.out / "tables" / "suite.csv").read_text().splitlines() == [
        "Experiment,Instances,auto,plugs.py:only_short,Peer",
        "long,1,1 proven,1 skipped,1 skipped",
        'trial,2,2 proven,"1 open, 1 skipped",2 skipped',
        'all,3,3 proven,"1 open, 2 skipped",3 skipped',
    ]
    page = (lab.out / "report.html").read_text(encoding="utf-8")
    assert "at most 8 entries" in page
    assert "no_such_package is not installed" in page

    trial = lab.load()
    ratios = suite_ratios([trial], [proved(trial)])
    assert ratios.to_dict("list") == {"auto": [1, 1], "plugs.py:only_short": [np.inf, np.inf]}


def test_an_added_solver_that_is_missing_is_blamed_on_its_flag(lab):
    result = lab.run("--add-solver", "absent.py:solve")
    assert result.exit_code == 2
    assert "--add-solver absent.py:solve" in result.stderr


def test_the_bundled_suite_has_one_stopping_rule_and_one_list_of_solvers():
    documents = [read_config(name).document for name in SUITE]
    assert len(documents) > 1
    for document in documents:
        assert document["suite"]
        assert (document["stop"], document["solvers"]) == (documents[0]["stop"], documents[0]["solvers"])


@pytest.mark.parametrize("settings", [{"roughness": "absolute"}, {"edge_penalty": 0, "signed": True}])
def test_the_perspective_relaxation_encloses_the_optimum(lab, settings):
    problem = {"kind": "denoising", "signal": "bursts", "n": 60, "smoothness": 0.3, "noise_sd": 0.2}
    solvers = ["auto", f"{ROOT / 'examples' / 'perspective.py'}:relax_and_round"]
    lab.write(problem=problem | settings, solvers=solvers, stop=UNLIMITED)
    assert lab.run().exit_code == 0
    exact, relaxed = lab.table().itertuples()
    assert exact.status == "optimal"
    assert 0.9 * exact.cost < relaxed.lower_bound <= exact.cost
    assert relaxed.cost == pytest.approx(exact.cost, rel=0.05)
