import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

# Entries gain 4, 1/4 and 1 on their own.
SEPARATE = {"Q": np.eye(3).tolist(), "p": [-4, -1, 2], "penalty": {"kind": "cardinality", "weight": 0.5}}


def written(**changes):
    Path("problem.json").write_text(json.dumps(SEPARATE | changes))
    return "problem.json"


@pytest.mark.parametrize(
    "case",
    ["capped-intervals", "lift-exact", "lift-loose", "signed-cardinality", "strong-groups", "strong-range"],
)
def test_known_optima(solve, test_data, case):
    path = test_data / "cases" / f"{case}.json"
    known, answer = json.loads(path.read_text()), solve.json("quadratic", path)
    assert (answer["cost"], answer["support"]) == (pytest.approx(known["optimum"]), known["support"])


@pytest.mark.parametrize(
    ("changes", "x"),
    [({}, [2, 0, 0]), ({"lower": None}, [2, 0, -1]), ({"lower": [0, 0, None], "upper": 1}, [1, 0, -1])],
)
def test_bounds(solve, changes, x):
    solve.run("quadratic", written(**changes), "--output", "x.csv", "--plot", "x.png")
    assert pd.read_csv("x.csv")["x"].tolist() == pytest.approx(x)


def test_npz_with_groups(solve):
    groups = np.array([[True, True, False], [False, False, True]])
    np.savez("problem.npz", Q=np.eye(3), p=[-4, -1, 2], groups=groups, costs=[1, 1], constant=10)
    assert solve.json("quadratic", "problem.npz")["cost"] == pytest.approx(10 - 4.25 + 1)


def test_a_missing_penalty_is_chosen_and_printed(solve):
    assert "per entry 0.5 (chosen from the data)" in solve.run("quadratic", written(penalty=None)).stdout


def test_without_a_bound_the_json_is_valid_and_the_summary_claims_nothing(solve):
    arguments = ("quadratic", written(upper=3), "--solver", "cont-submodular")
    answer = solve.json(*arguments)
    assert (answer["lower_bound"], answer["gap"], answer["support"]) == (None, None, [0])
    assert "Not proven optimal" in solve.run(*arguments).stdout


def test_a_time_limit_gives_an_answer_that_says_so(solve):
    random = np.random.default_rng(0)
    design = random.normal(size=(90, 80))
    np.savez("hard.npz", Q=design.T @ design, p=design.T @ random.normal(size=90), penalty=0.2, lower=-np.inf)
    assert "the time limit was reached" in solve.run("quadratic", "hard.npz", "--time-limit", 1e-6).stdout


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"p": [1, 2]}, "problem.json: p"),
        ({"p": [1, True, 2]}, "p[1] is 'True', not a number"),
        ({"Q": [[1, 0], [0]]}, "rows of equal length"),
        ({"penalty": {"kind": "intervls", "weight": 1}}, "Did you mean 'intervals'"),
        ({"penalty": {"kind": "groups", "groups": [[0.5]], "costs": [1]}}, "whole numbers"),
        ({"penalty": [SEPARATE["penalty"]]}, "one object"),
        ({"lower": 1}, "excludes zero"),
    ],
)
def test_bad_files(solve, changes, cause):
    assert cause in solve.refusal("quadratic", written(**changes))
