"""What is stored, and what a second command does with it."""

import json
import platform
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest
import yaml

import mixsubmod as ms
from mixsubmod.applications.denoising import denoising_problem, noisy_signal
from mixsubmod.experiments.storage import store
from mixsubmod.experiments.storage.journal import journal_path
from tests.experiments.lab import invoke

FORMAT_1 = Path(__file__).with_name("format1")


def seeds(result):
    return [run.instance.settings["seed"] for run in result.executed]


def test_the_three_tables_hold_what_solve_returns(lab):
    lab.write(problem={"kind": "denoising", "n": 30, "seed": 2}, solvers=["mnp+fnnqp"])
    output = lab.run().stdout
    expected = ms.solve(denoising_problem(noisy_signal(30, 2)), "mnp+fnnqp", atol=1e-4)
    (run,) = lab.table().itertuples()
    assert (run.problem, run.n, run.seed, run.status, run.threads) == ("denoising", 30, 2, "optimal", 1)
    assert (run.cost, run.oracle_calls) == (expected.cost, expected.oracle_calls)
    assert json.loads(run.versions)["mixsubmod"] == ms.__version__
    assert lab.table("iterations")["cost"].tolist() == [step.cost for step in expected.history]
    assert lab.table("solutions")["x"][0].tolist() == expected.x.tolist()
    assert yaml.safe_load((lab.stored / "config.yaml").read_text())["problem"]["smoothness"] == 0.8
    assert f"{expected.cost:.10g}" in output and "1 optimal" in output


def test_only_new_points_run_unless_forced(lab):
    assert seeds(lab.run("--set", "sweep.seed=[0, 1]")) == [0, 1]
    assert seeds(lab.run("--set", "sweep.seed=[0, 1]")) == []
    assert seeds(lab.run("--set", "sweep.seed=[0, 1, 2]")) == [2]
    assert seeds(lab.run("--set", "sweep.seed=[0, 1, 2]", "--force")) == [0, 1, 2]
    assert [len(lab.table(name)) for name in ("runs", "iterations", "solutions")] == [3, 3, 3]


def test_rows_of_a_changed_setting_are_kept_but_not_shown(lab):
    lab.run()
    first = lab.load().runs["cost"].tolist()
    assert "kept but not drawn: 1" in lab.run("--set", "problem.penalty=9").stdout
    assert lab.table()["current"].tolist() == [False, True]
    assert lab.load().parsed("settings")["penalty"].tolist() == [9]
    assert lab.run().executed == []
    assert lab.load().runs["cost"].tolist() == first


def test_failed_runs_are_tried_again(lab, monkeypatch):
    lab.write(solvers=["plugs.py:raising", "plugs.py:zero"])
    assert lab.run().exit_code == 1
    monkeypatch.setenv("CURED", "yes")
    again = lab.run()
    assert again.exit_code == 0
    assert [run.solver.name for run in again.executed] == ["plugs.py:raising"]
    assert lab.table()["status"].tolist() == ["feasible", "feasible"]


def test_results_name_no_folder_or_host(lab):
    (lab.folder / "y.csv").write_text("y\n1\n2\n")
    problem = {"kind": "denoising", "data": str(lab.folder / "y.csv")}
    lab.write(problem=problem, solvers=[f"{lab.folder}/plugs.py:raising"])
    lab.run()
    stored = pq.read_table(lab.stored / "runs.parquet")
    text = f"{stored.to_pylist()} {stored.schema.metadata} {(lab.stored / 'config.yaml').read_text()}"
    assert "'absent.txt' (plugs.py, line" in lab.table()["error"][0]
    assert str(lab.folder.parent) not in text
    assert platform.node() not in lab.table().iloc[0].tolist()


@pytest.mark.parametrize("table", ["iterations", "solutions", "runs"])
def test_an_interruption_between_two_files_loses_and_doubles_nothing(lab, undisturbed, monkeypatch, table):
    lab.write(sweep={"seed": [0, 1]})
    write_table = store.write_table

    def interrupted(path, batches, stamp):
        write_table(path, batches, stamp)
        if path.stem == table and journal_path(path.parent).exists():
            raise KeyboardInterrupt

    with monkeypatch.context() as patched:
        patched.setattr(store, "write_table", interrupted)
        assert lab.run().exit_code == 130
    with journal_path(lab.stored).open("a") as journal:
        journal.write('{"run_id": "cut sho')
    assert len(lab.load().runs) == 2
    assert lab.run().executed == []
    assert lab.contents() == undisturbed(lab)


def test_a_newer_format_is_refused_by_name(lab):
    lab.run()
    path = lab.stored / "runs.parquet"
    pq.write_table(pq.read_table(path).replace_schema_metadata({"mixsubmod": '{"format": 3}'}), path)
    before = lab.snapshot()
    for result in (lab.run(), invoke("plot", lab.out), invoke("report", lab.out)):
        assert result.exit_code == 2
        assert "runs.parquet holds results of format 3" in result.stderr
    assert lab.snapshot() == before


def test_a_damaged_file_is_named_and_left(lab):
    lab.run()
    (lab.stored / "solutions.parquet").write_bytes(b"PAR1")
    before = lab.snapshot()
    assert "solutions.parquet is damaged" in lab.run().stderr
    assert lab.snapshot() == before


def test_results_of_format_1_are_drawn_and_extended(lab):
    shutil.copytree(FORMAT_1, lab.stored)
    old = lab.load()
    optimum = ms.solve(denoising_problem(noisy_signal(12, 0)), "mnp+fnnqp").cost
    assert old.drawn["cost"].min() == pytest.approx(optimum)
    assert invoke("plot", lab.out).stdout.strip().endswith("figure2.png")
    assert lab.run().exit_code == 0
    assert set(old.runs["run_id"]) < set(lab.table()["run_id"])
