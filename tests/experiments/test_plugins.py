"""Users' solvers and problems are scored by the runner, whatever they claim."""

import pytest

from mixsubmod.applications.denoising import denoising_problem, noisy_signal
from tests.experiments.lab import ROOT


def test_the_lasso_example_never_beats_the_proven_optimum(lab):
    result = lab.run("--set", "sweep={}", "--set", "name=trial", config=ROOT / "examples" / "lasso.yaml")
    assert result.exit_code == 0
    runs = lab.table()
    lasso, (optimum,) = runs.loc[runs["solver"] != "auto", "cost"], runs.loc[runs["solver"] == "auto", "cost"]
    assert lasso.min() == pytest.approx(optimum)
    assert lasso.max() > optimum + 0.1


def test_a_problem_from_a_module_is_swept(lab):
    lab.write(problem={"kind": "tests.experiments.plugs:tilted"}, solvers=["auto"], sweep={"slope": [0.5, 2]})
    lab.run()
    assert lab.table()["cost"].tolist() == pytest.approx([0.0, 3 * (0.5 - 4)])


def test_a_problem_gets_its_data_from_beside_the_config(lab):
    (lab.folder / "y.txt").write_text("2\n0.5\n")
    lab.write(problem={"kind": "plugs.py:from_file", "data": "y.txt"}, solvers=["auto"])
    lab.run()
    assert lab.table("solutions")["x"][0].tolist() == pytest.approx([2, 0])


def test_a_bound_that_another_run_disproves_is_flagged(lab):
    lab.write(problem={"kind": "denoising", "n": 30}, solvers=["plugs.py:boastful", "plugs.py:clipped"])
    assert "a lower bound of plugs.py:boastful is disproved" in lab.run().stdout
    assert lab.load().answered["bound_disproved"].tolist() == [True, False]
    assert lab.table("iterations")["cost"][0] == 9.0


def test_changing_the_problem_does_not_change_the_score(lab):
    lab.write(solvers=["plugs.py:cheating"])
    lab.run()
    assert lab.table()["cost"][0] == denoising_problem(noisy_signal(8, 0)).cost([0] * 8)


def test_a_solver_gets_the_stopping_settings_that_it_names(lab):
    lab.write(solvers=["plugs.py:echo_limit"], stop={"max_iterations": 17})
    lab.run()
    assert lab.table()["iterations"][0] == 17


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (None, "must return x"),
        ({"x": [0] * 8, "cost": 0}, "must return x"),
        ([0] * 7, "7 values for 8 entries"),
        ([float("nan")] * 8, "NaN or infinity"),
        ([-1] * 8, "outside the bounds"),
        ({"x": [0] * 8, "lower_bound": float("nan")}, "NaN as its lower bound"),
        ({"x": [0] * 8, "iterations": 10**30}, "iterations"),
    ],
)
def test_a_malformed_answer_fails_with_its_reason(lab, answer, reason):
    lab.write(solvers=[{"name": "plugs.py:returning", "answer": answer}])
    assert lab.run().exit_code == 1
    assert reason in lab.table()["error"][0]
