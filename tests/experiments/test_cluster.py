"""A real Dask scheduler and two workers, all on loopback."""

import json
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest

from tests.experiments.lab import PATIENCE, has_ended, python, wait_for

pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path_factory, gate):
    """The scheduler's address and process, and the worker processes by id."""
    home = tmp_path_factory.mktemp("cluster")
    announcement = home / "scheduler.json"

    def dask(*arguments):
        command = ["-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", announcement]
        return started.enter_context(
            python(*command, cwd=home, env=gate.environment, stderr=subprocess.DEVNULL)
        )

    def address():
        with suppress(OSError, ValueError):
            return json.loads(announcement.read_text())["address"]

    with ExitStack() as started:
        scheduler = dask("scheduler", "--port", 0)
        workers = [dask("worker", "--no-nanny", "--nthreads", 1, "--local-directory", home) for _ in range(2)]
        yield wait_for(address), scheduler, {worker.pid: worker for worker in workers}


def test_a_sweep_survives_the_death_of_a_dask_worker(lab, gate, cluster, undisturbed):
    address, scheduler, workers = cluster
    (lab.folder / "y.txt").write_text("y\n3\n0\n1\n4\n1\n5\n9\n2\n6\n")
    problem = {"kind": "denoising", "data": "y.txt", "n": 8}
    lab.write(problem=problem, solvers=["plugs.py:gated"], sweep={"n": [4, 5, 6, 7, 8, 9]})

    def kill_the_worker_that_is_held():
        try:
            child = gate.held_worker()
            workers[child.parent().ppid()].kill()  # its guard stands between
            wait_for(lambda: has_ended(child))
        finally:
            gate.open()

    with ThreadPoolExecutor(1) as side:
        killing = side.submit(kill_the_worker_that_is_held)
        assert lab.run_with_workers("--scheduler", address).exit_code == 0
        killing.result(PATIENCE)
    assert len(list(gate.path.glob("*.held"))) == 2
    assert lab.contents() == undisturbed(lab)
    assert lab.table()["cpu"].notna().all()

    # On the surviving worker: resume, a deadline, and files that arrived without a shared disk.
    before = lab.table()
    lab.write(
        problem=problem, solvers=["plugs.py:gated", {"name": "plugs.py:stuck", "time_limit": 0.1}], sweep={}
    )
    assert lab.run_with_workers("--scheduler", address).exit_code == 1
    after = lab.table()
    assert after["seconds"][:6].tolist() == before["seconds"].tolist()
    assert after["error"][6].startswith("killed at the deadline")
    assert {"plugs.py", "y.txt"} <= {
        path.name for path in lab.folder.parent.glob("cluster*/**/mixsubmod-*/*")
    }

    # Last, the scheduler dies during a run.
    gate.close()
    lab.write(solvers=["plugs.py:gated"], sweep={"n": [6, 7]})
    with ThreadPoolExecutor(1) as side:
        side.submit(lambda: (gate.held_worker(), scheduler.kill()))
        result = lab.run_with_workers("--scheduler", address)
    assert result.exit_code == 2
    assert "Lost the Dask scheduler" in result.stderr
    assert lab.run().exit_code == 0
    assert sorted(lab.load().runs["n"]) == [6, 7, 8]


def test_an_address_without_a_scheduler_is_refused(lab, monkeypatch):
    monkeypatch.setattr("mixsubmod.experiments.execution.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        result = lab.run_with_workers("--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert result.exit_code == 2
    assert "No Dask scheduler answers" in result.stderr
    assert not lab.out.exists()
