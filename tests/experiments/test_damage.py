"""A changed bit is noticed and named, and what is whole can still be used."""

import errno
import json
import shutil

import pyarrow as pa
import pytest

from mixsubmod.experiments.storage import store
from mixsubmod.experiments.storage.journal import append_record, journal_path, open_journal
from mixsubmod.experiments.storage.table_file import DamagedFile, open_table, write_table
from mixsubmod.experiments.storage.tables import SCHEMAS
from mixsubmod.model.errors import MixsubmodWarning
from tests.experiments.lab import invoke

IN_FIRST_GROUP = 30


def flip(path, position, bit=0):
    content = bytearray(path.read_bytes())
    content[position] ^= 1 << bit
    path.write_bytes(content)


def test_a_changed_bit_in_any_byte_of_a_table_is_noticed_and_never_read(tmp_path):
    path = tmp_path / "metrics.parquet"
    groups = [[{"run_id": name, "metric": "f1", "value": 0.5}] for name in "ab"]
    write_table(path, [pa.Table.from_pylist(rows, SCHEMAS["metrics"]) for rows in groups], {})
    kept = set()
    for position in range(path.stat().st_size):
        flip(path, position, position % 8)
        read = []
        with pytest.raises(DamagedFile, match="metrics.parquet"), open_table(path) as file:
            for rows in file.whole_batches():
                read.append(rows.to_pylist())
        assert all(rows in groups for rows in read)
        kept.add(len(read))
        flip(path, position, position % 8)
    assert kept == {0, 1}


def test_a_changed_bit_in_any_byte_of_the_journal_is_noticed(tmp_path):
    append_record(tmp_path, {"run_id": "a", "status": "optimal", "cost": 1.0})
    path = journal_path(tmp_path)
    for position in range(path.stat().st_size):
        flip(path, position, position % 8)
        with pytest.warns(MixsubmodWarning, match="line 1, is damaged"), open_journal(tmp_path) as journal:
            assert not journal.statuses
        flip(path, position, position % 8)


def test_a_journal_without_checksums_is_read_but_for_its_damaged_lines(lab):
    lab.run()
    record = json.loads(lab.table().to_json(orient="records"))[0] | {"run_id": "old"}
    lines = [record, record | {"cost": "high"}, [1], {"run_id": "x"}]
    journal_path(lab.stored).write_text("".join(json.dumps(line) + "\n" for line in lines))
    result = lab.run()
    assert result.exit_code == 0 and result.stderr.count("is damaged") == 3
    assert "old" in lab.table()["run_id"].tolist()


@pytest.mark.parametrize("name", ["solutions.parquet", "iterations.parquet", "runs.parquet", "config.yaml"])
def test_a_report_names_the_damaged_file_and_shows_the_rest(lab, name):
    lab.run()
    flip(lab.stored / name, IN_FIRST_GROUP)
    result = invoke("report", lab.out)
    assert result.exit_code == 0 and f"{lab.stored / name} is damaged" in result.stderr
    assert ("plugs.py:clipped" in (lab.out / "summary.csv").read_text()) == (name != "runs.parquet")


def test_an_experiment_that_is_lost_leaves_the_others(lab):
    lab.run()
    shutil.copytree(lab.stored, lab.out / "other")
    flip(lab.stored / "runs.parquet", -IN_FIRST_GROUP)
    result = invoke("plot", lab.out)
    assert result.stdout.strip().endswith("other.png") and "runs.parquet is damaged" in result.stderr


def test_a_copy_of_what_is_whole_needs_only_the_lost_runs(lab, undisturbed):
    lab.run()
    lab.write(sweep={"seed": [0, 1, 2]})
    lab.run()
    flip(lab.stored / "solutions.parquet", IN_FIRST_GROUP)
    assert "mixsubmod merge" in lab.run().stderr
    assert invoke("merge", lab.out.rename(lab.folder / "damaged"), "--out", lab.out).exit_code == 0
    assert [run.instance.settings["seed"] for run in lab.run().executed] == [0]
    assert lab.contents() == undisturbed(lab)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_is_named(lab, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    result = lab.run()
    assert (
        result.exit_code == 2 and "a file system without locks" in result.stderr and "--out" in result.stderr
    )


def test_a_failed_write_gives_one_line(lab, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    lab.run()
    monkeypatch.setattr(store, "write_table", full)
    monkeypatch.setattr("os.fsync", full)
    merge = invoke("merge", lab.out, "--out", lab.folder / "joined")
    for result in (lab.run(), invoke("plot", lab.out), invoke("report", lab.out), merge):
        (line,) = result.stderr.splitlines()
        assert result.exit_code == 2 and ".tmp" not in line and "No space left" in line
