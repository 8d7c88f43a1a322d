"""`mixsubmod compare`."""

from tests.experiments.lab import invoke
from tests.figures.scripted import scripted


def test_changes_in_cost_status_and_time_are_shown_across_versions_of_the_code(lab, monkeypatch):
    scripted(lab, lambda run: {}, solvers=["auto"], sweep={"seed": [0, 1, 2, 3]})
    old = lab.out.rename(lab.folder / "old")
    monkeypatch.setattr("mixsubmod.experiments.plan.code_digest", lambda: "another release")
    changes = {1: {"cost": 1.5, "status": "time_limit"}, 2: {"cost": 1 + 1e-12}}
    scripted(
        lab,
        lambda run: {"seconds": 4.0} | changes.get(run.instance.settings["seed"], {}),
        solvers=["auto"],
        stop={"time_limit": 5},
        sweep={"seed": [0, 1, 2, 4, 5]},
    )
    title, _, row, change = invoke("compare", old, lab.out).stdout.splitlines()
    assert title == "trial: 3 runs in both, 1 changed in cost or status; 1 only in the old, 2 only in the new"
    assert row.split() == ["auto", "3", "0", "1", "1", "4,", "slower"]
    assert change == "  auto at seed=1: cost 1 -> 1.5; optimal -> time_limit"
    assert "0 changed" in (same := invoke("compare", old, old).stdout) and "within noise" in same


def test_a_folder_without_results_is_refused(lab):
    result = invoke("compare", lab.folder, lab.folder)
    assert result.exit_code == 2 and "holds no results" in result.stderr
