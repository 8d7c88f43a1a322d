from itertools import combinations

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def table(solve):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(2, 1, (60, 5)) * [1, 100, 0.01, 1, 1], columns=list("abcde"))
    frame["y"] = 7 + 3 * frame["a"] - 0.02 * frame["b"] + 100 * frame["c"] + random.normal(0, 0.1, 60)
    frame.to_csv("table.csv", index=False)
    return frame


def residual(frame, columns, intercept=True):
    design = np.column_stack([np.full(len(frame), float(intercept)), frame[list(columns)]])
    return np.sum((frame["y"] - design @ np.linalg.lstsq(design, frame["y"])[0]) ** 2)


def subsets(most=5):
    return [columns for size in range(most + 1) for columns in combinations("abcde", size)]


FIT = ("regression", "table.csv", "--target", "y", "--signed")


@pytest.mark.parametrize(
    ("flags", "cost", "columns"),
    [([], 1422708.6937058, "bmi bp s5"), (["--signed"], 1387881.1553953, "sex bmi bp s3 s5")],
)
def test_diabetes_optima(solve, test_data, flags, cost, columns):
    file = test_data / "data" / "diabetes.csv"
    answer = solve.json("regression", file, "--target", "target", "--penalty", 20000, *flags)
    assert (answer["status"], answer["cost"]) == ("optimal", pytest.approx(cost, rel=1e-11))
    assert list(answer["coefficients"]) == columns.split()


def test_a_lift_that_is_not_convex_is_named(solve, test_data):
    file = test_data / "data" / "diabetes.csv"
    assert "convex" in solve.refusal("regression", file, "--target", "target", "--solver", "lift+mnp+fnnqp")


def test_the_chosen_penalty_recovers_the_model_in_the_tables_units(solve, table):
    answer = solve.json(*FIT, "--output", "out.csv", "--plot", "plot.pdf")
    assert answer["coefficients"] == pytest.approx({"a": 3, "b": -0.02, "c": 100}, rel=0.03)
    written = pd.read_csv("out.csv", index_col="column")["coefficient"].to_dict()
    expected = {**answer["coefficients"], "d": 0, "e": 0, "(intercept)": answer["intercept"]}
    assert written == pytest.approx(expected)
    assert answer["intercept"] == pytest.approx(7, rel=0.03)


@pytest.mark.parametrize("intercept", [True, False])
def test_the_cost_is_the_least_over_all_subsets(solve, table, intercept):
    best = min(residual(table, columns, intercept) + 80 * len(columns) for columns in subsets())
    answer = solve.json(*FIT, "--penalty", 80, *([] if intercept else ["--no-intercept"]))
    assert answer["cost"] == pytest.approx(best)


@pytest.mark.parametrize("most", [0, 2, 9])
def test_max_features(solve, table, most):
    answer = solve.json(*FIT, "--max-features", most)
    assert answer["cost"] == pytest.approx(min(residual(table, columns) for columns in subsets(most)))
    assert len(answer["support"]) <= most


def test_a_group_is_charged_once(solve, table):
    answer = solve.json(*FIT, "--penalty", 80, "--group", "A, b,c")
    assert answer["cost"] == pytest.approx(residual(table, "abc") + 80)


def test_what_is_left_out_is_said(solve, table):
    table.loc[4, "d"] = np.nan
    table.assign(town="Ely", one=1).to_csv("table.csv")
    result = solve.run(*FIT, "--ignore", "e")
    for word in ("'town' (not numeric)", "'one' (constant)", "(row numbers)", "row 6"):
        assert word in result.stderr
    assert "59 rows (1 more left out" in result.stdout
    assert "Chose 3 of 4 columns" in result.stdout


def test_a_column_in_tiny_units(solve, table):
    table.assign(a=1e-200 * table["a"]).to_csv("table.csv", index=False)
    assert solve.json(*FIT)["coefficients"]["a"] == pytest.approx(3e200, rel=0.03)


def test_copies_and_sums_of_columns(solve, table):
    table.assign(copy=table["a"], both=table["d"] + table["e"]).to_csv("table.csv", index=False)
    answer = solve.json(*FIT, "--penalty", 1)
    assert (answer["status"], answer["cost"]) == ("optimal", pytest.approx(residual(table, "abc") + 3))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--penalty", 1, "--max-features", 2], "leave out --penalty"),
        (["--solver", "miqp", "--max-features", 2], "leave out --solver"),
        (["--group", "a,y"], "'y' is not among the candidate"),
    ],
)
def test_flags_that_conflict(solve, table, flags, cause):
    assert cause in solve.refusal(*FIT, *flags)


def test_a_line_points_to_what_would_fit_much_better(solve, table):
    unsigned = FIT[:-1]
    assert "With --signed, R-squared would be about 1.00." in solve.run(*unsigned).stdout
    assert solve.json(*FIT)["hints"] == []
    town = np.tile(["Ely", "Rye"], 30)
    table.assign(town=town, y=table["y"] + 9 * (town == "Ely")).to_csv("table.csv", index=False)
    assert "solve subset` also uses categories ('town')" in solve.run(*FIT).stdout
    assert solve.json(*FIT, "--ignore", "town")["hints"] == []


def test_an_exact_fit_takes_no_column_for_its_rounding(solve, table):
    table.assign(y=1 + table["a"] / 3 - table["b"] / 7).to_csv("table.csv", index=False)
    assert solve.json(*FIT)["coefficients"] == pytest.approx({"a": 1 / 3, "b": -1 / 7})


@pytest.mark.parametrize(
    ("file", "flags", "penalty", "cost", "columns"),
    [
        ("calibration", ["reading"], 0.0404, 1.6076721, "reference temperature humidity"),
        ("true-false", ["y", "--penalty", 2], 2, 24.9981249, "a b region_south region_west"),
        ("clock", ["received", "--penalty", 0.4], 0.4, 4.444189, "s0 s2 s4 s7 s8 sent"),
        ("wide", ["y", "--time-limit", 10], 2.68, 5.863892, "x20 x60"),
    ],
)
def test_hard_tables(solve, test_data, file, flags, penalty, cost, columns):
    answer = solve.json("regression", test_data / "faults" / f"{file}.csv", "--signed", "--target", *flags)
    assert (answer["penalty"], list(answer["coefficients"])) == (penalty, columns.split())
    assert answer["cost"] == pytest.approx(cost, rel=1e-6)
