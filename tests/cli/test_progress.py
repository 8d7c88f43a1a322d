import re
import threading

import numpy as np

import mixsubmod as ms
from mixsubmod.cli.solve import progress
from mixsubmod.model.result import Iteration
from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.settings import changed_settings


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    double, triple = (
        kernel(eval("lambda x: 2 * x")),
        kernel(eval("lambda x: 3 * x")),
    )  # with no file to cache by
    for notices in (1, 0):
        with progress.compile_notice():
            assert double(1) + triple(1) == 5
        assert capsys.readouterr().err.count("Compiling") == notices


def test_a_long_solve_shows_its_cost_and_gap_on_standard_error(monkeypatch):
    shown, lines = threading.Event(), []

    def echo(line, nl, err):
        if "best cost" in line and err:
            lines.append(line)
            shown.set()

    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.05)
    monkeypatch.setattr(progress.click, "echo", echo)
    with progress.progress_line("Solving") as note:
        note(Iteration(1, 5.0, 3.0, 0.0))
        assert shown.wait(30)
    assert "best cost 5, gap 2" in lines[0]


def test_a_long_solve_of_an_image_shows_the_entries_still_open(monkeypatch):
    shown, lines = threading.Event(), []

    def echo(line, nl, err):
        if "gap" in line and "open" in line:
            lines.append(line)
            shown.set()

    monkeypatch.setattr(progress, "QUIET_SECONDS", 0.05)
    monkeypatch.setattr(progress.sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(progress.click, "echo", echo)
    y = 0.3 + 0.3 * np.random.default_rng(0).standard_normal((50, 50))
    with changed_settings({"screening.report_from": 0}), progress.progress_line("Solving") as note:
        ms.solve(ms.Problem(ms.Denoising(y, 2.0), ms.Cardinality(0.04)), max_iterations=1, progress=note)
        assert shown.wait(30)
    assert re.search(r"gap [\d.]+, [12],\d{3} entries open", lines[0])
