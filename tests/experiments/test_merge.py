"""`mixsubmod merge` loses no row, and counts none twice."""

import shutil

import pandas as pd

from tests.experiments.lab import invoke
from tests.experiments.test_store import FORMAT_1


def machine(lab, name, **config):
    lab.write(**config)
    lab.run()
    return lab.out.rename(lab.folder / name)


def test_parts_of_a_sweep_are_joined_and_need_no_more_runs(lab):
    first = machine(lab, "a", sweep={"seed": [0, 1]}, metrics=["f1"])
    second = machine(lab, "b", sweep={"seed": [1, 2]}, metrics=["f1"])
    result = invoke("merge", first, second, first, "--out", lab.out)
    assert "4 runs from 3 folders; 2 identical copies kept once; 1 repeats" in result.stdout
    runs = lab.table()
    assert sorted(runs["seconds"]) == sorted(
        pd.concat(pd.read_parquet(each / "trial" / "runs.parquet") for each in (first, second))["seconds"]
    )
    for table in ("iterations", "solutions", "metrics"):
        assert sorted(lab.table(table)["run_id"]) == sorted(set(runs["run_id"]))
    experiment = lab.load()
    assert (sorted(experiment.runs["seed"]), experiment.planned, experiment.damaged) == ([0, 1, 2], 3, [])
    assert "4 runs from 2" in invoke("merge", lab.out, second, "--out", lab.folder / "again").stdout
    lab.write(sweep={"seed": [0, 1, 2]})
    assert lab.run().executed == []


def test_an_answer_goes_before_a_failure(lab, monkeypatch):
    failed = machine(lab, "a", solvers=["plugs.py:raising"])
    monkeypatch.setenv("CURED", "yes")
    invoke("merge", failed, machine(lab, "b", solvers=["plugs.py:raising"]), "--out", lab.out)
    assert lab.table()[["status", "current"]].to_numpy().tolist() == [["failed", False], ["feasible", True]]


def test_the_same_task_under_other_code_is_not_counted_twice(lab, monkeypatch):
    first = machine(lab, "a")
    monkeypatch.setattr("mixsubmod.experiments.plan.code_digest", lambda: "another release")
    invoke("merge", first, machine(lab, "b"), "--out", lab.out)
    assert lab.table()["current"].tolist() == [True, False]


def test_results_of_format_1_are_merged_whole(lab):
    old = shutil.copytree(FORMAT_1, lab.folder / "old" / "trial")
    assert invoke("merge", old.parent, "--out", lab.out).exit_code == 0
    for table in ("runs", "iterations", "solutions"):
        before = pd.read_parquet(old / f"{table}.parquet")
        pd.testing.assert_frame_equal(lab.table(table)[before.columns], before)


def test_nothing_is_overwritten_and_different_problems_are_not_mixed(lab):
    first = machine(lab, "a")
    second = machine(lab, "b", problem={"kind": "regression", "n": 5})
    assert "exists already. Give --out a new folder" in invoke("merge", first, "--out", second).stderr
    assert "different problems" in invoke("merge", first, second, "--out", lab.out).stderr
    assert not lab.out.exists()
