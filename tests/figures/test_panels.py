"""The panels that a config asks for, and the choices made when plotting."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

from mixsubmod.figures.layouts import layout_of
from mixsubmod.figures.style import Looks
from tests.experiments.lab import invoke
from tests.figures.scripted import scripted

HEURISTIC = {"status": "feasible", "lower_bound": -np.inf}


def drawn(experiment):
    figure = Figure()
    layout_of(experiment)(figure, experiment, Looks())
    return figure.axes


def points(line):
    return line.get_xydata().tolist()


def test_show_best_takes_each_instances_least_cost_unless_the_option_is_the_axis(lab):
    def outcome(run):
        if run.solver.name == "auto":
            return {}
        return HEURISTIC | {"cost": 2.0 + abs(run.solver.options["scale"] - run.instance.settings["n"])}

    mine = {"name": "plugs.py:clipped", "show": "best", "sweep": {"scale": [4, 7]}}
    panels = [{"x": "n", "y": "excess"}, {"x": "scale", "y": "cost"}, {"x": "n", "y": "gap"}]
    excess, cost, gap = drawn(
        scripted(lab, outcome, solvers=[mine, "auto"], sweep={"n": [4, 8]}, panels=panels)
    )
    assert [points(line) for line in excess.lines] == [[[4, 1], [8, 2]], [[4, 0], [8, 0]]]
    assert points(cost.lines[0]) == [[4, 6], [7, 3]]
    assert len(gap.lines) == 1 and "no bound: plugs.py:clipped" in gap.get_title()


@pytest.mark.parametrize(("band", "ends"), [("range", {1, 5}), ("quartiles", {2, 4})])
def test_bands(lab, band, ends):
    config = {
        "sweep": {"n": [4, 8], "seed": list(range(5))},
        "panels": [{"x": "n", "y": "time"}],
        "band": band,
    }
    (panel,) = drawn(scripted(lab, lambda run: {"seconds": run.instance.settings["seed"] + 1.0}, **config))
    assert set(panel.collections[0].get_paths()[0].vertices[:, 1]) == ends


def test_a_curve_against_time_is_the_median_of_the_best_costs_so_far(lab):
    def outcome(run):
        pace = run.instance.settings["seed"] + 1.0
        history = [[step, cost, -np.inf, step * pace] for step, cost in enumerate([9.0, 3.0, 5.0], 1)]
        return HEURISTIC | {"cost": 3.0, "seconds": 3 * pace, "history": history}

    (panel,) = drawn(scripted(lab, outcome, sweep={"seed": [0, 1, 2]}, panels=[{"x": "time", "y": "cost"}]))
    assert points(panel.lines[0]) == [[2, 9], [3, 9], [4, 3], [6, 3], [9, 3]]


def test_a_metric_is_followed_over_recorded_iterates(lab):
    solver = {"name": "plugs.py:wandering", "scales": [0, 2]}
    lab.write(solvers=[solver], metrics=["plugs.py:total"], panels=[{"x": "time", "y": "total"}])
    lab.run()
    (panel,) = drawn(lab.load())
    total = lab.table("metrics")["value"][0]
    assert panel.lines[0].get_ydata().tolist() == pytest.approx([0, 2 * total, total])


@pytest.mark.parametrize("setting", ["n", "budget"])
def test_without_panels_heuristics_are_told_apart_by_their_excess(lab, setting):
    costs = {
        "auto": {},
        "plugs.py:zero": HEURISTIC | {"cost": 3.0},
        "plugs.py:clipped": HEURISTIC | {"cost": 2.0},
    }
    config = {"problem": {"kind": "subset"}, "solvers": list(costs), "sweep": {setting: [20, 50]}}
    excess, *_ = drawn(scripted(lab, lambda run: costs[run.solver.name], **config))
    assert [line.get_ydata().tolist() for line in excess.lines] == [[0, 0], [2, 2], [1, 1]]


def test_solvers_and_width_are_chosen_when_plotting(lab):
    solvers = [{"name": "auto", "label": "Exact"}, {"name": "plugs.py:zero", "label": "$0 <Nought>"}]
    outcomes = {"auto": {}, "plugs.py:zero": HEURISTIC | {"cost": 3.0}}
    scripted(lab, lambda run: outcomes[run.solver.name], solvers=solvers, panels=[{"x": "n", "y": "excess"}])
    invoke("plot", lab.out, "--format", "svg", "--solver", "plugs.py:zero")
    picture = (lab.out / "figures" / "trial.svg").read_text()
    assert "Nought" in picture and "Exact" not in picture and "cost above the optimum" in picture
    invoke("plot", lab.out, "--width", 3.5)
    with Image.open(lab.out / "figures" / "trial.png") as image:
        assert image.width == 700
    assert "Did you mean 'Exact'?" in invoke("plot", lab.out, "--solver", "exact").stderr
