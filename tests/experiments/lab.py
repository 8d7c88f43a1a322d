"""A scratch folder in which tests write configs, run them and read what was stored."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import psutil
import yaml
from click.testing import CliRunner

from mixsubmod.cli.main import main
from mixsubmod.experiments.execution.execute import prepare, solve_and_score, unanswered
from mixsubmod.experiments.execution.machine import machine_columns
from mixsubmod.experiments.storage.stored import load_experiment

ROOT = Path(__file__).parents[2]
PATIENCE = 120  # seconds after which a test gives up; nothing is timed against it
TIMELESS = ["run_id", "n", "seed", "solver", "options", "status", "cost", "lower_bound", "iterations"]


class InProcess:
    """An executor that saves the second that a worker takes to start, and lists what it executed."""

    def __init__(self):
        self.executed = []

    def execute(self, runs):
        for run in runs:
            self.executed.append(run)
            try:
                record = solve_and_score(run, prepare(run))
            except Exception as error:
                record = unanswered(run, error)
            yield record | machine_columns()


def invoke(*arguments):
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)


class Lab:
    def __init__(self, folder):
        self.folder, self.out, self.config = folder, folder / "results", folder / "trial.yaml"
        self.stored = self.out / "trial"
        shutil.copy(Path(__file__).with_name("plugs.py"), folder)
        self.write()

    def write(self, **keys):
        usual = {"name": "trial", "problem": {"kind": "denoising", "n": 8}, "solvers": ["plugs.py:clipped"]}
        self.config.write_text(yaml.safe_dump(usual | keys, sort_keys=False))

    def run(self, *arguments, config=None):
        """`mixsubmod run` without worker processes. The result also lists the runs `executed`."""
        executor = InProcess()
        with patch("mixsubmod.experiments.execution.local.LocalExecutor", lambda _: nullcontext(executor)):
            result = self.run_with_workers(*arguments, config=config)
        result.executed = executor.executed
        return result

    def run_with_workers(self, *arguments, config=None):
        return invoke("run", config or self.config, "--out", self.out, *arguments)

    def start(self, *arguments, **popen):
        """`mixsubmod run` as a process of its own."""
        command = ["-m", "mixsubmod", "run", self.config, "--out", self.out, *arguments]
        return python(*command, stderr=subprocess.PIPE, text=True, **popen)

    def table(self, name="runs"):
        return pd.read_parquet(self.stored / f"{name}.parquet")

    def load(self):
        return load_experiment(self.stored)

    def contents(self):
        """Everything stored that does not depend on the clock."""
        tables = [self.table()[TIMELESS], self.table("iterations").drop(columns="seconds")]
        tables.append(self.table("solutions").assign(x=lambda rows: rows["x"].map(tuple))[["run_id", "x"]])
        return [rows.sort_values("run_id", kind="stable").to_dict("list") for rows in tables]

    def snapshot(self):
        return {path: path.read_bytes() for path in self.out.rglob("*") if path.is_file()}


class Gate:
    """Holds the plug-in `gated` inside its run on the instance of size 7, until `open` is called."""

    def __init__(self, folder):
        self.path = folder / "gate"
        self.path.mkdir()
        self.environment = os.environ | {"GATE": str(self.path)}

    def held_worker(self):
        return psutil.Process(int(wait_for(lambda: next(self.path.glob("*.held"), None)).stem))

    def open(self):
        (self.path / "open").touch()

    def close(self):
        for mark in self.path.iterdir():
            mark.unlink()


@contextmanager
def python(*arguments, **popen):
    """A child process that does not outlive the `with` block."""
    with subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, **popen
    ) as child:
        try:
            yield child
        finally:
            child.kill()


def wait_for(condition):
    limit = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < limit, "gave up waiting"
        time.sleep(0.02)
    return value


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True
