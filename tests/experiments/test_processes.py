"""Plug-ins that start processes, and output that a pipe's code page cannot hold."""

import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.experiments.lab import PATIENCE, has_ended, wait_for

PLUGINS = """
import multiprocessing, os, subprocess, time
from pathlib import Path
import numpy as np

def parent(problem, crash=False):
    pids = [subprocess.Popen(["sleep", "300"], start_new_session=own).pid for own in (False, True)]
    pids.append(int(subprocess.check_output("setsid sleep 300 >/dev/null & echo $!", shell=True)))
    forked = multiprocessing.get_context("fork").Process(target=time.sleep, args=(300,))
    forked.start()  # it holds the worker's pipes open
    folder = Path(__file__).parent
    (folder / "partial").write_text(" ".join(map(str, [*pids, forked.pid])))
    (folder / "partial").rename(folder / "pids")
    while not (crash and (folder / "go").exists()):
        time.sleep(0.02)
    os._exit(7)

def name_length(_):
    return len(Path(__file__).name)

def pooled(problem, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        return {"x": np.zeros(problem.n), "iterations": sum(pool.map(name_length, range(3)))}
"""


@pytest.fixture
def lab(lab):
    (lab.folder / "mine.py").write_text(PLUGINS)
    return lab


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to the guard")
@pytest.mark.parametrize("ending", ["kill", "interrupt", "crash"])
def test_no_process_of_a_plugin_outlives_its_worker(lab, ending):
    lab.write(solvers=[{"name": "mine.py:parent", "crash": ending == "crash"}])
    with lab.start(preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as runner:
        wait_for((lab.folder / "pids").exists)
        started = [psutil.Process(int(pid)) for pid in (lab.folder / "pids").read_text().split()]
        if ending == "crash":
            (lab.folder / "go").touch()
        else:
            runner.send_signal(signal.SIGKILL if ending == "kill" else signal.SIGINT)
        runner.wait(PATIENCE)
        wait_for(lambda: all(map(has_ended, started)))
    if ending == "crash":
        assert lab.table()["error"].tolist() == ["the worker process died with exit status 7."]


def test_a_plugin_file_can_use_every_start_method(lab):
    methods = ["spawn"] if sys.platform == "win32" else ["spawn", "forkserver", "fork"]
    lab.write(solvers=[{"name": "mine.py:pooled", "sweep": {"method": methods}, "time_limit": 60}])
    assert lab.run_with_workers().exit_code == 0
    assert lab.table()["iterations"].tolist() == [3 * len("mine.py")] * len(methods)


def test_a_name_outside_the_code_page_of_a_pipe_is_escaped(lab):
    command = [sys.executable, "-m", "mixsubmod", "run", lab.config, "--out", lab.folder / "é-数"]
    ended = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert ended.returncode == 0, ended.stderr
    assert r"é-\u6570" in ended.stdout.decode("cp1252")
