"""Each layout draws the numbers that are stored."""

import pytest
from matplotlib.figure import Figure

from mixsubmod.figures.layouts import layout_of
from mixsubmod.figures.style import BLACK, BLUE, GREEN, RED, Looks


def panels(lab, **config):
    lab.write(**config)
    assert lab.run().exit_code == 0
    experiment, figure = lab.load(), Figure()
    layout_of(experiment)(figure, experiment, Looks())
    return figure.get_axes()


def heights(panel):
    return [list(line.get_ydata()) for line in panel.lines]


def test_figure_2_has_the_papers_panels_and_colours(lab):
    solvers = [{"name": "cont-submodular", "k": 9}, "pgd+fnnqp", "mnp+fnnqp", "auto"]
    problem, sweep = {"kind": "denoising", "n": 20}, {"n": [10, 20], "seed": [0, 1, 2]}
    signal, *answers, cost, excess, time = panels(
        lab, figure=2, problem=problem, solvers=solvers, sweep=sweep
    )
    experiment = lab.load()
    drawn, solutions = experiment.drawn, experiment.solutions(experiment.drawn["run_id"])
    assert heights(signal)[1] == solutions["signal"].iloc[0].tolist()
    assert [heights(panel)[-1] for panel in answers] == [
        solutions["x"][run].tolist() for run in drawn["run_id"]
    ]
    assert [curve[-1] for curve in heights(cost)] == drawn["cost"].tolist()
    assert [curve[-1] > 0 for curve in heights(excess)] == [True, False, False, False]
    assert [line.get_color() for line in time.lines] == [BLUE, RED, BLACK, GREEN]
    assert len({line.get_marker() for line in time.lines}) == 4
    assert (time.get_yscale(), len(time.collections)) == ("log", 4)
    assert (
        heights(time)[3]
        == experiment.runs.query("solver == 'auto'").groupby("n")["seconds"].median().tolist()
    )


def test_figure_3_has_the_lifts_bound_dotted(lab):
    problem, solvers = {"kind": "pricing", "n": 6}, ["lift+mnp+fnnqp", "pgd+fnnqp"]
    _, cost, _ = panels(lab, figure=3, problem=problem, solvers=solvers, sweep={"n": [4, 6]})
    assert heights(cost)[-1] == [lab.load().drawn["lower_bound"].iloc[0]] * 2
    assert cost.lines[-1].is_dashed()


def test_figure_4_has_the_optimum_as_a_line(lab):
    solvers = [{"name": "cont-submodular", "sweep": {"k": [5, 20]}}, "auto"]
    cost, _, time = panels(lab, figure=4, problem={"kind": "regression", "n": 10}, solvers=solvers)
    coarse, fine, optimum = lab.table()["cost"]
    assert heights(cost) == [[coarse, fine], [optimum, optimum]]
    assert (time.get_xlabel(), time.get_yscale()) == ("k", "log")


def test_a_budget_sweep_has_cost_and_bound(lab):
    problem = {"kind": "denoising", "n": 12, "penalty": 0.01}
    cost, _, _ = panels(lab, problem=problem, solvers=["auto"], sweep={"budget": [0, 1, 3]})
    assert heights(cost) == [lab.table()["cost"].tolist(), lab.table()["lower_bound"].tolist()]
    assert lab.table()["cost"].is_monotonic_decreasing


def test_robust_training_has_both_bounds_and_the_worst_losses(lab):
    problem = {"kind": "multi-domain", "n": 3, "features": 2}
    bounds, _, worst = panels(lab, problem=problem, solvers=["auto"], stop={"max_iterations": 8})
    steps, solution = lab.table("iterations"), lab.table("solutions").iloc[0]
    assert heights(bounds) == [steps["cost"].tolist(), steps["lower_bound"].tolist()]
    expected = [solution["baseline_losses"].max(), solution["domain_losses"].max()]
    assert worst.lines[0].get_xydata()[0] == pytest.approx(expected)


def test_any_other_experiment_gets_panels_for_what_it_sweeps(lab):
    solvers = [{"name": "plugs.py:clipped", "sweep": {"scale": [0.5, 1]}}]
    drawn = panels(lab, solvers=solvers, sweep={"penalty": [0.05, 1]})
    assert [panel.get_xlabel() for panel in drawn[-6:]] == ["penalty"] * 3 + ["scale"] * 3
