"""Metrics come from the stored x, and what only concerns the display solves nothing again."""

import numpy as np
import pytest

from mixsubmod.experiments.metrics.builtin import METRICS
from mixsubmod.experiments.problems.table import KINDS


def values(lab):
    return lab.table("metrics").set_index("metric")["value"].to_dict()


def append(lab, code):
    with (lab.folder / "plugs.py").open("a") as plugs:
        plugs.write(code)


def test_the_built_in_metrics(lab):
    solver = {"name": "plugs.py:returning", "answer": [3, 0, 1, 1]}
    lab.write(problem={"kind": "plugs.py:planted"}, solvers=[solver], metrics=list(METRICS))
    assert lab.run().exit_code == 0
    error = 1.5 / np.hypot(3, 0.5)
    expected = {"precision": 1 / 3, "recall": 1 / 2, "f1": 2 / 5, "size": 3}
    assert values(lab) == pytest.approx(expected | {"estimation_error": error, "prediction_error": error})
    assert list(lab.table("metrics")) == ["run_id", "metric", "value"]


@pytest.mark.parametrize(
    ("kind", "settings"),
    [("subset", {"snr": 1e20}), ("regression", {}), ("multi-domain", {"shift": 0.0, "noise_sd": 0.0})],
)
def test_without_noise_the_truth_fits_the_data(kind, settings):
    instance = KINDS[kind](seed=3, **settings).build(None)
    assert instance.problem.loss.value(instance.truth) == pytest.approx(0, abs=1e-15)
    assert np.isfinite(instance.problem.cost(instance.truth))


def test_adding_or_editing_a_metric_in_the_solvers_file_solves_nothing_again(lab):
    lab.run()
    total = lab.table("solutions")["x"][0].sum()
    append(lab, "import math\n\n# Mine.\ndef energy(*given):\n    return math.sqrt(4) * total(*given)\n")
    lab.write(metrics=["plugs.py:energy", "size"])
    assert lab.run().executed == []
    assert values(lab)["plugs.py:energy"] == pytest.approx(2 * total)
    path = lab.folder / "plugs.py"
    path.write_text(path.read_text().replace("return x.sum()", "return 5 * x.sum()"))
    assert lab.run().executed == []
    assert values(lab)["plugs.py:energy"] == pytest.approx(10 * total)
    assert len(lab.table("metrics")) == 2


@pytest.mark.parametrize(
    "edit", ["def clipped(problem, scale=1):\n    return zero(problem)\n", "LIMIT = 3\n", "# a remark\n"]
)
def test_an_edit_that_the_solver_could_notice_solves_again(lab, edit):
    lab.write(solvers=["plugs.py:gated"])  # which calls `clipped`
    lab.run()
    append(lab, edit)
    assert len(lab.run().executed) == 1


def test_a_forced_run_is_scored_afresh(lab, monkeypatch):
    append(lab, "def varied(problem):\n    return np.full(problem.n, float(os.environ['LEVEL']))\n")
    lab.write(solvers=["plugs.py:varied"], metrics=["plugs.py:total"])
    for level in (1, 2):
        monkeypatch.setenv("LEVEL", str(level))
        lab.run("--force")
        assert lab.table("metrics")["value"].tolist() == [8 * level]


@pytest.mark.parametrize(("body", "reason"), [("1 / 0", "ZeroDivisionError"), ("x", "ndarray, not a number")])
def test_a_failing_metric_is_named_and_loses_nothing_else(lab, body, reason):
    append(lab, f"def broken(problem, x, truth):\n    return {body}\n")
    lab.write(metrics=["plugs.py:broken", "size"])
    result = lab.run()
    assert result.exit_code == 1 and reason in result.stderr
    assert list(values(lab)) == ["size"]


def test_labels_and_panels_solve_nothing_again(lab):
    lab.write(solvers=["plugs.py:wandering"])
    lab.run()
    solver = {"name": "plugs.py:wandering", "label": 2021, "show": "best"}
    lab.write(solvers=[solver], panels=[{"x": "time", "y": "size"}], band="quartiles")
    assert lab.run().executed == []
    assert lab.table()["label"].tolist() == ["2021"]
    assert lab.table("metric_curves")["value"].tolist()[:2] == [0, values(lab)["size"]]


def test_a_plug_in_keeps_an_option_named_label(lab):
    lab.write(solvers=[{"name": "plugs.py:labelled", "label": "abc"}])
    lab.run()
    assert lab.table()["iterations"].tolist() == [3]
