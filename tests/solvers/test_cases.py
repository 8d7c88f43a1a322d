"""Instances and real data with optima that were found independently."""

import json

import numpy as np
import pandas as pd
import pytest

import mixsubmod as ms
from mixsubmod.files.bundled import bundled


def load(folder, name):
    case = json.loads((folder / "cases" / f"{name}.json").read_text())
    given = case["penalty"]
    if given["kind"] == "groups":
        penalty = ms.Groups(given["groups"], given["costs"])
    else:
        penalty = getattr(ms, given["kind"].capitalize())(given["weight"])
    loss = ms.Quadratic(case["Q"], case["p"], case["constant"])
    return ms.Problem(loss, penalty, case["lower"], case["upper"]), case


def assert_optimal(result, case):
    assert result.status == "optimal"
    assert result.cost == pytest.approx(case["optimum"], rel=1e-9)
    assert result.support.tolist() == case["support"]


@pytest.mark.parametrize("solver", ["auto", "mnp+fnnqp", "mnp+sweep"])
@pytest.mark.parametrize(
    "name",
    [
        "authors-denoising-110",
        "authors-regression-50",
        "strong-groups",
        "strong-range",
        "capped-intervals",
        "signed-cardinality",
    ],
)
def test_exact_stacks(test_data, name, solver):
    problem, case = load(test_data, name)
    assert_optimal(ms.solve(problem, solver), case)


@pytest.mark.parametrize("solver", ["mnp+qp", "miqp"])
@pytest.mark.parametrize("name", ["strong-groups", "strong-range", "capped-intervals", "signed-cardinality"])
def test_stacks_through_cvxpy(test_data, name, solver):
    problem, case = load(test_data, name)
    assert_optimal(ms.solve(problem, solver), case)


@pytest.mark.parametrize("name", ["lift-exact", "lift-loose"])
def test_the_lift_gives_its_minimum_and_auto_the_optimum(test_data, name):
    problem, case = load(test_data, name)
    assert_optimal(ms.solve(problem), case)
    for solver in ("lift+mnp+fnnqp", "lift+mnp+sweep"):
        result = ms.solve(problem, solver)
        assert result.lower_bound == pytest.approx(case["lifted_minimum"], rel=1e-7)
        assert result.details["lift_exact"] == (name == "lift-exact") == (result.status == "optimal")


def test_seattle_rainfall():
    rain = pd.read_csv(bundled("data") / "seattle-weather.csv")["precipitation"]
    result = ms.solve(ms.Problem(ms.Denoising(rain, 0.8), ms.Intervals(5.0)))
    assert (result.status, result.method) == ("optimal", "chain")
    assert result.cost == pytest.approx(19446.694651532, abs=1e-8)


@pytest.mark.parametrize(
    ("lower", "optimum", "columns"),
    [
        (0.0, 1422708.6937058, ["bmi", "bp", "s5"]),
        (-np.inf, 1387881.1553953, ["sex", "bmi", "bp", "s3", "s5"]),
    ],
)
def test_diabetes(test_data, lower, optimum, columns):
    table = pd.read_csv(test_data / "data" / "diabetes.csv")
    table -= table.mean()
    target = table.pop("target")
    result = ms.solve(ms.Problem(ms.LeastSquares(table, target), ms.Cardinality(20000), lower=lower))
    assert result.status == "optimal"
    assert result.cost == pytest.approx(optimum, abs=1e-6)
    assert table.columns[result.support].tolist() == columns
