"""The figure of time to a proof."""

import pytest
from matplotlib.figure import Figure

from mixsubmod.figures.layouts import layout_of
from mixsubmod.figures.style import Looks
from tests.figures.scripted import scripted


def test_only_a_sound_proof_has_a_time(lab):
    theirs = {
        10: {"seconds": 4.0},
        20: {"status": "time_limit", "lower_bound": 0.0},
        30: {"status": "failed", "error": "killed", "seconds": None},
        40: {"cost": 2.0, "lower_bound": 2.0},
    }
    experiment = scripted(
        lab,
        lambda run: {"seconds": 0.5} if run.solver.name == "auto" else theirs[run.instance.settings["n"]],
        problem={"kind": "subset"},
        solvers=["auto", "plugs.py:clipped"],
        sweep={"n": list(theirs)},
    )
    figure = Figure()
    layout_of(experiment)(figure, experiment, Looks())
    times, profile = figure.axes
    top = times.get_yticks()[-1]
    assert times.get_yticklabels()[-1].get_text() == "no proof"
    assert times.lines[0].get_ydata().tolist() == [0.5] * 4
    assert times.lines[1].get_ydata().tolist() == pytest.approx([4.0, top, top, top])
    assert profile.lines[0].get_ydata().tolist() == [1, 1]
    assert profile.lines[1].get_xydata()[:2].tolist() == [[1, 0], [8, 0.25]]
