"""From a config's text to its runs and their identities."""

import codecs

import pytest

from mixsubmod.experiments.plan import make_plan
from mixsubmod.experiments.reading.config import bundled_configs, read_config
from mixsubmod.experiments.reading.sweep import swept_values
from mixsubmod.experiments.reading.yaml_file import parse_yaml
from tests.experiments.lab import invoke

TEXT = "name: trial\nproblem:\n  kind: denoising\n  penalty: 1\nsolvers: [auto]\nstop: {atol: 1e-4}\n"


def plan_of(lab, *overrides):
    return make_plan(read_config(str(lab.config), overrides))


def ids_of(lab, *overrides):
    return {run.id for run in plan_of(lab, *overrides).runs}


def test_scalars_are_read_as_people_mean_them():
    assert parse_yaml("[1e-4, no, 010, 1_000, 2024-01-02, ~]", "")[0] == [
        1e-4,
        "no",
        10,
        1000,
        "2024-01-02",
        None,
    ]


def test_ranges_are_inclusive_and_free_of_rounding():
    assert swept_values({"from": 0.1, "to": 0.3, "step": 0.1}, ()) == [0.1, 0.2, 0.3]
    assert swept_values({"from": 30, "to": 5, "step": -10}, ()) == [30, 20, 10]
    assert swept_values([2, 1, 2.0], ()) == [2, 1]


@pytest.mark.parametrize(
    "raw",
    [
        codecs.BOM_UTF8 + TEXT.replace("\n", "\r\n").encode(),
        TEXT.encode("utf-16"),
        b"solvers: [{name: auto}]\nproblem: {penalty: 1.0, n: 100, kind: denoising}\nname: other",
    ],
    ids=["windows", "utf-16", "reordered, with other defaults written out"],
)
def test_identity_ignores_spelling(lab, raw):
    lab.config.write_text(TEXT)
    plain = ids_of(lab)
    lab.config.write_bytes(raw)
    assert ids_of(lab) == plain


@pytest.mark.parametrize(
    "change", ["problem.penalty=2", "problem.seed=1", "stop.atol=0", "solvers.0.scale=2"]
)
def test_identity_follows_every_setting(lab, change):
    assert ids_of(lab).isdisjoint(ids_of(lab, change))


def test_identity_follows_the_data_and_not_its_name(lab):
    for name, text in {"a.csv": "y\n1\n2\n", "b.csv": "y\n1\n2\n", "c.csv": "y\n1\n3\n"}.items():
        (lab.folder / name).write_text(text)
    lab.write(problem={"kind": "denoising"})
    a, b, c = (ids_of(lab, f"problem.data={lab.folder / name}.csv") for name in "abc")
    assert a == b != c


def test_identity_follows_the_code(lab, monkeypatch):
    first = ids_of(lab)
    with (lab.folder / "plugs.py").open("a") as plugs:
        plugs.write("clipped = zero\n")
    second = ids_of(lab)
    monkeypatch.setattr("mixsubmod.experiments.plan.code_digest", lambda: "another release")
    assert len(first | second | ids_of(lab)) == 3


def test_a_solver_sweeps_its_options_over_a_thinner_sweep_and_the_drawn_instance(lab):
    grid = {"name": "cont-submodular", "max_iterations": 7, "sweep": {"k": [3, 5], "n": [4]}}
    lab.write(solvers=["auto", grid], sweep={"n": [4, 6]})
    runs = plan_of(lab).runs
    planned = [(run.instance.settings["n"], run.solver.options.get("k", 0)) for run in runs]
    assert sorted(planned) == [(4, 0), (4, 3), (4, 5), (6, 0), (8, 0), (8, 3), (8, 5)]
    limits = {run.solver.name: run.solver.stop["max_iterations"] for run in runs}
    assert limits == {"auto": 100, "cont-submodular": 7}


def test_set_reaches_a_solver_by_name_and_adds_a_sweep(lab):
    lab.write(solvers=["auto", "cont-submodular"])
    runs = plan_of(lab, "solvers.cont-submodular.k=9", "sweep.seed=[3, 4]").runs
    grid = [run for run in runs if run.solver.options == {"k": 9}]
    assert [run.instance.settings["seed"] for run in grid] == [3, 4]


def test_dry_run_counts_and_writes_nothing(lab):
    lab.write(sweep={"seed": [0, 1, 2]})
    assert "3 planned, 3 to run" in lab.run("--dry-run").stdout
    assert not lab.out.exists()


@pytest.mark.filterwarnings("ignore:skipped")
@pytest.mark.parametrize("name", bundled_configs())
def test_bundled_configs_are_valid_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # As if no optional solver were installed, since loading a peer's plug-in compiles it.
    monkeypatch.setattr("mixsubmod.experiments.plan.find_spec", lambda package: None)
    plan = make_plan(read_config(name))
    assert plan.name == name.rpartition("/")[2]
    assert plan.runs


def test_list_shows_solvers_problems_and_configs():
    words = invoke("list").stdout.split()
    assert {"mnp+fnnqp", "auto", "denoising", "pricing", *bundled_configs()} <= set(words)


def test_a_range_with_a_count_is_even_or_logarithmic_and_rounds_only_what_is_whole(lab):
    assert swept_values({"from": 0.001, "to": 1, "count": 4, "log": True}, ()) == [0.001, 0.01, 0.1, 1]
    assert swept_values({"from": 0, "to": 0.3, "count": 4}, ()) == [0, 0.1, 0.2, 0.3]
    span = {"from": 8, "to": 80, "count": 3, "log": True}
    lab.write(solvers=[{"name": "plugs.py:clipped", "sweep": {"scale": span}}], sweep={"n": span})
    runs = plan_of(lab).runs
    assert {run.instance.settings["n"] for run in runs} == {8, 25, 80}
    assert runs[1].solver.options["scale"] == pytest.approx(640**0.5)


@pytest.mark.parametrize("kind", ["denoising", "plugs.py:tilted"])
def test_a_whole_number_may_have_an_exponent(lab, kind):
    solvers = "[{name: cont-submodular, k: 1e1, max_iterations: 1e3}]"
    lab.config.write_text(f"name: trial\nproblem: {{kind: '{kind}', n: 1e2}}\nsolvers: {solvers}")
    (run,) = plan_of(lab).runs
    found = [run.instance.settings["n"], run.solver.options["k"], run.solver.stop["max_iterations"]]
    assert list(map(repr, found)) == ["100", "10", "1000"]


def test_a_name_that_looks_like_a_number_keeps_its_spelling(lab):
    (lab.folder / "t.csv").touch()
    problem = "{kind: subset, data: t.csv, target: 2021, ignore: [007, 1E3, 1.50], budget: 1}"
    lab.config.write_text(f"name: 2024\nproblem: {problem}\nsolvers: [auto]")
    plan = plan_of(lab)
    assert (plan.name, plan.drawn.settings["target"]) == ("2024", "2021")
    assert plan.drawn.settings["ignore"] == ["007", "1E3", "1.50"]
    assert plan_of(lab, "problem.target=1e1").drawn.settings["target"] == "1e1"
    swept = plan_of(lab, "sweep.target=[2021, 2.0]").runs
    assert [run.instance.settings["target"] for run in swept] == ["2021", "2.0"]
