"""Curves against time, and any solver under a budget."""

import numpy as np
import pytest

from mixsubmod.applications.denoising import denoising_problem, noisy_signal
from mixsubmod.experiments.execution import recording
from mixsubmod.experiments.execution.recording import Recorder, Times
from tests.experiments import plugs
from tests.experiments.lab import ROOT

SIGNAL = {"kind": "denoising", "n": 30}


def test_recorded_iterates_are_scored_timed_and_kept_as_the_best_so_far(lab):
    lab.write(problem=SIGNAL, solvers=["plugs.py:wandering"])
    assert lab.run().exit_code == 0
    problem = denoising_problem(noisy_signal(30, 0))
    first, best = (problem.cost(plugs.clipped(problem, scale)) for scale in (0, 1))
    steps = lab.table("iterations")
    (run,) = lab.table().itertuples()
    assert steps["cost"].tolist() == [first, best, best, best]
    assert steps["seconds"].is_monotonic_increasing and 0 < steps["seconds"].max() <= run.seconds
    assert run.iterations == 4 and run.cpu_seconds >= 0
    assert lab.table("iterates")["values"][0].tolist() == []


def test_scoring_is_outside_the_timer(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(recording, "_now", lambda: Times(clock[0], clock[0]))

    def slow_cost(x):
        clock[0] += 100
        return 1.0

    record = Recorder(1, slow_cost)
    for _ in range(3):
        clock[0] += 1
        record([1.0])
    assert [step.seconds for step in record.history] == [1, 2, 3]
    assert record.stopwatch.read() == (3, 3)


def test_many_large_iterates_take_bounded_memory():
    x = np.ones(20_000)
    record = Recorder(len(x), lambda x: 1.0)
    for _ in range(200_000):
        record(x)
    history = record.finish(1.0, 9.0)
    assert len(history) < 7000 and history[-1].iteration == 200_000
    assert 2 <= len(record.iterates) <= 5


@pytest.mark.parametrize(
    ("history", "reason"),
    [(3.0, "it is 3.0"), ("12", "it is '12'"), ([1.0, None], "item 2 is None"), ([[1.0, 2.0]], "item 1 is")]
    + [([float("nan")], "item 1 is nan"), ({"a": 1}, "it is {")],
)
def test_a_malformed_history_fails_with_its_reason(lab, history, reason):
    lab.write(solvers=[{"name": "plugs.py:returning", "answer": {"x": [0] * 8, "history": history}}])
    assert lab.run().exit_code == 1
    assert f"one cost for each iteration, but {reason}" in lab.table()["error"][0]


def test_recording_a_cost_in_place_of_x_fails_with_its_reason(lab):
    lab.write(solvers=["plugs.py:misrecording"])
    assert "record takes x, but got 1 values for 8 entries" in lab.run().stdout


def test_a_history_is_the_best_so_far_and_is_flagged_below_a_proven_bound(lab):
    answer = {"x": [0] * 8, "history": [5, 7, -1, 4]}
    lab.write(solvers=[{"name": "plugs.py:returning", "answer": answer, "label": "Mine"}, "auto"])
    assert "the history of Mine lies below a proven bound" in lab.run().stdout
    assert lab.table("iterations")["cost"][:4].tolist() == [5, 5, -1, -1]


def test_a_plug_in_gets_the_budget_and_fails_beyond_it(lab):
    lab.write(
        problem=SIGNAL | {"budget": 3}, solvers=[{"name": "plugs.py:largest", "sweep": {"extra": [0, 1]}}]
    )
    assert lab.run().exit_code == 1
    assert np.count_nonzero(lab.table("solutions")["x"][0]) == 3
    assert "beyond the budget: it spends 4 of 3" in lab.table()["error"][1]


def test_an_iterate_beyond_the_budget_does_not_count(lab):
    lab.write(problem=SIGNAL | {"budget": 29}, solvers=[{"name": "plugs.py:wandering", "scales": [-1]}])
    lab.run()
    assert lab.table("iterations")["cost"].tolist() == [np.inf, lab.table()["cost"][0]]


def test_a_plug_in_problem_takes_a_budget(lab):
    lab.write(problem={"kind": "plugs.py:planted", "budget": 1}, solvers=["plugs.py:largest"])
    assert lab.run().exit_code == 0
    assert lab.table("solutions")["x"][0].tolist() == [3, 0, 0, 0]


def test_under_a_budget_miqp_agrees_with_auto_and_hard_thresholding_is_no_better(lab):
    pytest.importorskip("pyscipopt")
    problem = {"kind": "subset", "n": 8, "rows": 30, "true_columns": 3, "ridge": 0.1, "budget": 3, "snr": 50}
    solvers = ["auto", "miqp", f"{ROOT}/examples/hard_thresholding.py:iht"]
    lab.write(problem=problem, solvers=solvers, stop={"max_iterations": None})
    assert lab.run().exit_code == 0
    exact, miqp, iht = lab.table().itertuples()
    assert (exact.status, miqp.status, iht.status) == ("optimal", "optimal", "feasible")
    assert [miqp.cost, iht.cost] == pytest.approx([exact.cost] * 2, abs=1e-4)


@pytest.mark.parametrize("kind", ["regression", "denoising"])
def test_shuffling_keeps_the_optimum_but_not_pgds_lucky_start(lab, kind):
    solvers = ["pgd+fnnqp", {"name": "pgd+fnnqp", "shuffle": 0}, {"name": "mnp+fnnqp", "shuffle": 1}]
    lab.write(problem={"kind": kind, "n": 20}, solvers=solvers)
    assert lab.run().exit_code == 0
    plain, shuffled, mnp = lab.table().itertuples()
    assert (mnp.status, mnp.cost) == ("optimal", pytest.approx(plain.cost))
    firsts = lab.table("iterations").groupby("run_id")["cost"].first()
    assert firsts[shuffled.run_id] > firsts[plain.run_id]
