import threading

import numba

from mixsubmod.cli.solving import progress
from mixsubmod.model.result import Iteration


def test_compiling_is_announced_once_and_only_when_it_happens(capsys):
    double, triple = numba.njit(lambda x: 2 * x), numba.njit(lambda x: 3 * x)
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
