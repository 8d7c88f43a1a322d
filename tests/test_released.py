"""What each release offered keeps working. Anything may be added.

`released/VERSION` holds the interface as that version recorded it, and a part of its reference run.
Neither is ever regenerated.
"""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path
from pkgutil import resolve_name

import click
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mixsubmod as ms
from mixsubmod.cli.main import main
from mixsubmod.estimators import BestSubset, BestSubsetCV
from mixsubmod.experiments.plan import make_plan
from mixsubmod.experiments.reading.config import read_config
from tests.applications.pricing.shop import sales_history

FOLDER = Path(__file__).with_name("released")
RELEASES = {
    path.parent.name: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*/interface.json"))
}
FIGURES = {
    "0.1.0": ["budget", "figure1", "rainfall", "robust"],
    "0.2.0": ["budget", "figure1", "rainfall", "robust", "subset"],
}
every_release = pytest.mark.parametrize("release", RELEASES.values(), ids=RELEASES)


def each_of(section):
    """A case for each name that a release recorded in this section."""
    cases = [
        pytest.param(name, record, id=f"{version} {name}")
        for version, release in RELEASES.items()
        for name, record in release[section].items()
    ]
    return pytest.mark.parametrize(("name", "released"), cases)


def invoke(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def parameters(function):
    """By name, each parameter's position if it has one, and its default if it has one."""
    found = {}
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        if parameter.kind is parameter.VAR_KEYWORD:
            found["**"] = {"default": "{}"}
            continue
        found[name] = {} if parameter.kind is parameter.KEYWORD_ONLY else {"position": position}
        if parameter.default is not parameter.empty:
            found[name]["default"] = repr(parameter.default)
    return found


def flags(words):
    """What a command line can see of each flag, by its spelling, and of each argument, by its position."""
    command = main
    for word in words:
        command = command.get_command(click.Context(command), word)
    found, arguments = {}, [each for each in command.params if isinstance(each, click.Argument)]
    for each in command.params:
        facts = {"required": each.required, "switch": getattr(each, "is_flag", False), "values": each.nargs}
        facts |= {"repeats": True} if each.multiple else {}
        facts |= {"default": str(each.default)} if type(each.default) in (str, int, float) else {}
        facts |= {f"takes {choice}": True for choice in getattr(each.type, "choices", ())}
        names = (
            [f"argument {arguments.index(each)}"] if each in arguments else each.opts + each.secondary_opts
        )
        found |= dict.fromkeys(names, facts)
    return found


def key_paths(value, prefix=""):
    if isinstance(value, list):
        return {path for item in value for path in key_paths(item, prefix)}
    if isinstance(value, dict):
        return {
            path
            for key, item in value.items()
            for path in {prefix + key, *key_paths(item, f"{prefix}{key}.")}
        }
    return set()


def examples():
    """One object of each kind whose fields users read."""
    problem = ms.Problem(ms.Denoising([3.0, 0.0, 2.0], smoothness=0.1), ms.Cardinality(0.1))
    result, report = ms.solve(problem), ms.check(problem)
    random = np.random.default_rng(0)
    columns, noise = random.normal(size=(30, 3)), random.normal(size=200) / 10
    target = columns[:, 0] + noise[:30]
    return {
        "BestSubset": BestSubset().fit(columns, target),
        "BestSubsetCV": BestSubsetCV().fit(columns, target),
        "find_peaks": ms.find_peaks(5 * np.exp(-(((np.arange(200) - 100) / 5) ** 2)) + noise),
        "Quadratic": ms.Quadratic(np.eye(2), [1.0, 2.0]),
        "LeastSquares": ms.LeastSquares(np.eye(2), [1.0, 2.0]),
        "Denoising": problem.loss,
        "Problem": problem,
        "Status": ms.Status,
        "solve": result,
        "solve.history": result.history[0],
        "solve_path": ms.solve_path(problem),
        "solve_robust": ms.solve_robust(lambda _: problem, lambda theta, x: 0 * theta, ms.Box([0.0], [1.0])),
        "check": report,
        "check.finding": report.convex_loss,
    }


def write_inputs(folder):
    random = np.random.default_rng(0)
    a, b, noise = random.normal(size=(3, 40))
    burst = 5.0 * (np.abs(np.arange(40) - 20) < 4) + noise / 10
    pd.DataFrame({"a": a, "b": b, "y": 2 * a + noise / 10, "burst": burst}).to_csv(
        folder / "t.csv", index=False
    )
    np.save(folder / "image.npy", np.outer(burst, burst)[12:28, 12:28])
    (folder / "problem.json").write_text('{"Q": [[2, -1], [-1, 2]], "p": [-3, 1], "penalty": 0.5}')
    sales_history().to_csv(folder / "sales.csv", index=False)


def planned(folder, config):
    path = folder / "trial.yaml"
    path.write_text(json.dumps({"name": "trial", "solvers": ["auto"]} | config))
    return make_plan(read_config(str(path)))


def assert_holds(now, released):
    """Every key of `released`, at any depth, has the same value in `now`."""
    for key, value in released.items():
        assert key in now
        if isinstance(value, dict):
            assert_holds(now[key], value)
        else:
            assert now[key] == value, key


@every_release
def test_public_names_and_their_modules(release):
    for name, modules in release["names"].items():
        assert name in ms.__all__
        assert all(resolve_name(f"{module}:{name}") is getattr(ms, name) for module in modules)
    assert all(status == status.name.lower() for status in ms.Status)


@each_of("signatures")
def test_signatures(name, released):
    now = parameters(resolve_name(name))
    assert_holds(now, released)
    assert all("default" in now[added] for added in now.keys() - released.keys())


@every_release
def test_fields(release):
    objects = examples()
    for name, fields in release["fields"].items():
        assert [field for field in fields if not hasattr(objects[name], field)] == [], name
    assert dataclasses.is_dataclass(ms.Result)  # plug-ins call `replace` on it


def test_the_data_that_plug_ins_read():
    D, b = np.array([[1.0, 2.0], [0.0, 3.0], [1.0, 1.0]]), np.array([1.0, -1.0, 2.0])
    loss = ms.LeastSquares(D, b)
    for found, expected in (
        (loss.D, D),
        (loss.b, b),
        (loss.Q, D.T @ D),
        (loss.p, -2 * b @ D),
        (loss.constant, 6),
    ):
        np.testing.assert_allclose(found, expected)
    series = ms.Denoising(b, smoothness=0.25)
    np.testing.assert_allclose(series.y, b)
    assert b @ (series.Q @ b) + series.p @ b + series.constant == pytest.approx(0.25 * (2**2 + 3**2))


@every_release
def test_solver_names_and_options(release, tmp_path):
    plan = planned(tmp_path, {"problem": {"kind": "denoising"}, "solvers": release["solvers"]})
    assert len(plan.runs) == len(release["solvers"])


@each_of("commands")
def test_commands_and_flags(name, released):
    now = flags(name.split())
    assert_holds(now, released)
    assert not any(now[added]["required"] for added in now.keys() - released.keys())


@each_of("json")
def test_json_keys_and_defaults_chosen_from_the_data(name, released, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inputs(tmp_path)
    answer = json.loads(invoke(*name.split(), "--json"))
    assert set(released["keys"]) - key_paths(answer) == set()
    assert {key: answer[key] for key in released["values"]} == pytest.approx(released["values"])


@every_release
def test_config_keys_and_defaults(release, tmp_path):
    write_inputs(tmp_path)
    for case in release["configs"]:
        assert_holds(planned(tmp_path, case["given"]).resolved, case["resolved"])


@every_release
def test_bundled_configs(release):
    assert set(release["bundled"]) <= set(invoke("list").split())


@pytest.mark.parametrize("version", RELEASES)
def test_stored_results_are_plotted_and_reported(version, tmp_path):
    results = shutil.copytree(FOLDER / version / "results", tmp_path / "results")
    figures = [Path(line) for line in invoke("plot", results, "--format", "svg").splitlines()]
    assert sorted(path.stem for path in figures) == FIGURES[version]
    assert "cost 19446.69, 548 of 1,461 entries nonzero" in (results / "figures" / "rainfall.svg").read_text()
    invoke("report", results)
    assert (results / "report.html").read_text(encoding="utf-8").count("data:image/png") >= len(figures)
    released = pd.read_csv(FOLDER / version / "summary.csv")
    pd.testing.assert_frame_equal(pd.read_csv(results / "summary.csv")[released.columns], released)
