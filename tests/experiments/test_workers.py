"""Real processes that crash, hang, are killed, or compete for one folder."""

import resource
import signal
import sys

import pytest

from tests.experiments.lab import PATIENCE, has_ended, invoke, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

GATED = {"solvers": ["plugs.py:gated"], "sweep": {"n": [5, 6, 7, 8]}}


def sizes(result):
    return [run.instance.settings["n"] for run in result.executed]


def test_every_kind_of_failure_becomes_a_row_and_the_sweep_goes_on(lab, monkeypatch):
    monkeypatch.setattr("mixsubmod.experiments.run.GRACE_SECONDS", 0.1)
    reasons = {
        "stuck": "killed at the deadline",
        "raising": "FileNotFoundError",
        "exiting": "SystemExit: 3",
        "greedy": "out of memory",
        "killed": "died of signal 9",
    }
    solvers = [{"name": f"plugs.py:{name}"} for name in [*reasons, "blas_threads"]]
    solvers[0]["time_limit"] = 0.1
    lab.write(solvers=solvers)
    result = lab.run_with_workers()
    assert result.exit_code == 1
    runs = lab.table().set_index("solver")
    for name, reason in reasons.items():
        assert runs.loc[f"plugs.py:{name}", "status"] == "failed"
        assert reason in runs.loc[f"plugs.py:{name}", "error"]
        assert reason in result.stdout
    assert runs.loc["plugs.py:blas_threads", ["status", "iterations"]].tolist() == ["feasible", 1]


@pytest.mark.parametrize(("blow", "status"), [(signal.SIGKILL, -9), (signal.SIGINT, 130)])
def test_a_killed_sweep_leaves_no_worker_and_carries_on(lab, gate, undisturbed, blow, status):
    lab.write(**GATED)

    def hear_ctrl_c():  # a test run started in the background ignores it, and so would its children
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with lab.start(env=gate.environment, preexec_fn=hear_ctrl_c) as runner:
        worker = gate.held_worker()
        wait_for(lambda: len(lab.load().runs) == 2)
        runner.send_signal(blow)
        assert runner.wait(PATIENCE) == status
        wait_for(lambda: has_ended(worker))
        assert "Traceback" not in runner.stderr.read()
    if blow == signal.SIGKILL:
        assert "partial sweep: 2 of 4 runs" in invoke("plot", lab.out).stderr
    assert sizes(lab.run()) == [7, 8]
    assert lab.contents() == undisturbed(lab)


def test_a_second_runner_waits_and_repeats_nothing(lab, gate, undisturbed):
    lab.write(**GATED)
    with lab.start("--jobs", 2, env=gate.environment) as first:
        gate.held_worker()
        with lab.start(env=gate.environment) as second:
            assert "Waiting for another runner" in second.stderr.readline()
            gate.open()
            assert (first.wait(PATIENCE), second.wait(PATIENCE)) == (0, 0)
    assert len(list(gate.path.glob("*.held"))) == 1
    assert lab.contents() == undisturbed(lab)


def test_a_full_disk_keeps_the_finished_runs(lab, undisturbed):
    lab.write(sweep={"seed": {"from": 0, "to": 29}})

    def limit_file_size():  # as on a full disk, one write is cut short and the next fails
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    with lab.start(preexec_fn=limit_file_size) as runner:
        message = runner.communicate(timeout=PATIENCE)[1]
    assert "Cannot write to" in message and "Traceback" not in message
    kept = len(lab.load().runs)
    assert 0 < kept < 30
    assert len(lab.run().executed) == 30 - kept
    assert lab.contents() == undisturbed(lab)


def test_a_worker_does_not_inherit_dasks_allocator_setting(lab, monkeypatch):
    monkeypatch.setenv("MALLOC_TRIM_THRESHOLD_", "65536")
    lab.write(solvers=["plugs.py:allocator"])
    lab.run_with_workers()
    assert lab.table()["iterations"].tolist() == [1]
