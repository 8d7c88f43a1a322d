from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

FIT = ("subset", "table.csv", "--target", "y")
COLUMNS = ["a", "b", "c", "d", "shop", "open"]


def shops(rows, seed):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.normal(2, 1, (rows, 4)) * [1, 100, 0.01, 1], columns=list("abcd"))
    frame["shop"] = random.choice(["east", "north", "west"], rows)
    frame["open"] = random.random(rows) < 0.5
    effect = frame["shop"].map({"east": 0, "north": 2, "west": -1})
    frame["y"] = 7 + 3 * frame["a"] - 0.02 * frame["b"] + effect + random.normal(0, 0.3, rows)
    return frame


@pytest.fixture
def table(solve):
    frame = shops(80, 0)
    frame.to_csv("table.csv", index=False)
    return frame


def residual(frame, columns, weights=None):
    parts = [pd.get_dummies(frame[c]) if c == "shop" else frame[c] for c in columns]
    roots = np.ones(len(frame)) if weights is None else np.sqrt(weights)
    design = roots[:, None] * np.column_stack([np.ones(len(frame)), *parts]).astype(float)
    target = roots * frame["y"].to_numpy()
    return np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2)


def test_defaults_give_the_true_model_in_the_files_units(solve, table):
    answer = solve.json(*FIT, "--output", "out.csv", "--plot", "plot.svg")
    truth = {"a": 3, "b": -0.02, "shop=east": 0, "shop=north": 2, "shop=west": -1}
    assert (answer["chosen"], answer["support"], answer["ridge"]) == (["a", "b", "shop"], [0, 1, 4], 0)
    assert answer["coefficients"] == pytest.approx(truth, rel=0.15)
    assert answer["penalty"] == pytest.approx(np.log(80) * residual(table, COLUMNS) / 72, rel=0.005)
    assert answer["r_squared"] == pytest.approx(1 - residual(table, answer["chosen"]) / residual(table, []))
    written = pd.read_csv("out.csv", index_col="column")["coefficient"]
    assert written[written != 0].index.tolist() == ["a", "b", "shop=north", "shop=west", "(intercept)"]
    assert "best fit, on all rows" in Path("plot.svg").read_text()


@pytest.mark.parametrize("limit", [("--penalty", 0.05), ("--penalty", 150), ("--max-features", 2)])
@pytest.mark.parametrize("included", [[], ["d"], ["shop", "c"]])
@pytest.mark.parametrize("group", [[], ["b", "c"]])
def test_the_answer_is_that_of_enumeration(solve, table, limit, included, group):
    weights = np.random.default_rng(1).exponential(size=80) * (np.arange(80) > 2)
    table.assign(w=weights).to_csv("table.csv", index=False)
    units = [[name] for name in COLUMNS if name not in group] + [group] * bool(group)
    penalty, most = (limit[1], 9) if limit[0] == "--penalty" else (0, limit[1])
    cost, columns = min(
        (residual(table, sum(subset, []), weights) + penalty * size, sorted(sum(subset, [])))
        for size in range(most + 1)
        for subset in combinations(units, size)
        if set(included) <= set(sum(subset, []))
    )
    flags = [f"--include={name}" for name in included] + [f"--group={','.join(group)}"] * bool(group)
    answer = solve.json(*FIT, *limit, *flags, "--weights", "w")
    assert (answer["status"], sorted(answer["chosen"])) == ("optimal", columns)
    assert (answer["cost"], answer["lower_bound"]) == pytest.approx((cost, cost), rel=1e-6)


def test_the_scale_of_the_weights_changes_no_choice(solve, table):
    table.assign(w=1_000_000).to_csv("table.csv", index=False)
    assert solve.json(*FIT, "--weights", "w")["chosen"] == ["a", "b", "shop"]


def test_the_ridge_is_on_columns_of_unit_length(solve, table):
    answer = solve.json(*FIT, "--penalty", 0, "--ridge", 0.5, "--ignore", "shop", "--ignore", "open")
    centred = (table[list("abcdy")] - table[list("abcdy")].mean()).to_numpy()
    X, y = centred[:, :4], centred[:, 4]
    slopes = np.linalg.solve(X.T @ X + 0.5 * np.diag(np.sum(X**2, axis=0)), X.T @ y)
    assert list(answer["coefficients"].values()) == pytest.approx(slopes)
    assert answer["cost"] == pytest.approx(y @ y - y @ X @ slopes)


def test_nonnegative_measures_a_category_from_its_lowest_level(solve, table):
    answer = solve.json(*FIT, "--nonnegative", "--penalty", 20, "--predict", "table.csv")
    assert answer["chosen"] == ["a", "shop"]
    assert min(answer["coefficients"].values()) == 0
    assert np.sum((table["y"] - answer["predictions"]) ** 2) == pytest.approx(residual(table, ["a", "shop"]))


def test_what_is_no_predictor_is_left_out_with_a_warning(solve, table):
    table.loc[3, "shop"] = None
    table.assign(
        note=[f"note {row}" for row in range(80)],
        customer_id=np.arange(80) * 7,
        day=pd.date_range("2024-01-01", periods=80),
        rare=[1.5, 2.5, *[None] * 78],
        rooms=["1", "2", "3", "4+"] * 20,
    ).to_csv("table.csv", index=False)
    result = solve.run(*FIT)
    for words in ("'note' (identifiers or", "at most 100", "'customer_id' (id", "'day' (dates", "(mostly"):
        assert words in result.stderr
    assert "'rooms' mixes numbers and text" in result.stderr
    assert "79 rows (1 more left out" in result.stdout
    assert "of 7 columns" in result.stdout


def test_a_category_that_wins_by_its_many_levels_is_pointed_out(solve, table):
    table.assign(team=[f"t{row % 25}" for row in range(80)]).to_csv("table.csv", index=False)
    assert "'team' counts as one column, but its 25 levels" in solve.run(*FIT, "--penalty", 0.4).stderr
    assert solve.json(*FIT)["chosen"] == ["a", "b", "shop"]


def test_predictions_need_only_the_chosen_columns(solve, table):
    new = shops(12, 5)[["shop", "b", "a"]]
    new.loc[2, "a"] = np.nan
    new.to_csv("new.csv", index=False)
    answer = solve.json(*FIT, "--predict", "new.csv", "--output", "out.csv")
    slopes = answer["coefficients"]
    expected = answer["intercept"] + slopes["a"] * new["a"] + slopes["b"] * new["b"]
    expected += ("shop=" + new["shop"]).map(slopes)
    assert pd.read_csv("out.csv")["prediction"].tolist() == pytest.approx(expected.tolist(), nan_ok=True)
    assert answer["predictions"][2] is None


def test_an_unseen_level_spoils_only_its_own_row(solve, table):
    new = shops(5, 5)
    new.loc[1, "shop"] = "south"
    new.to_csv("new.csv", index=False)
    printed = solve.run(*FIT, "--predict", "new.csv", "--output", "out.csv")
    assert "row 3, column 'shop': 'south' is a level that the model was fitted without" in printed.stderr
    expected = new["y"].mask(new["shop"] == "south").tolist()
    assert pd.read_csv("out.csv")["prediction"].tolist() == pytest.approx(expected, abs=1, nan_ok=True)


def test_a_file_that_cannot_be_predicted_leaves_no_output(solve, table):
    shops(5, 5).drop(columns="b").to_csv("new.csv", index=False)
    cause = "no column 'b', which the model uses"
    assert cause in solve.refusal(*FIT, "--predict", "new.csv", "--output", "out.csv", "--plot", "plot.png")
    assert sorted(path.name for path in Path().iterdir()) == ["new.csv", "table.csv"]


def test_cross_validation_chooses_the_size_and_shows_progress(solve, table):
    answer = solve.json(*FIT, "--cv", 4, "--plot", "plot.svg")
    assert {"a", "b", "shop"} <= set(answer["chosen"])
    assert answer["max_features"] == answer["cv_sizes"][np.argmin(answer["cv_errors"])]
    assert 0.98 < answer["cv_r_squared"] < answer["r_squared"]
    assert "held out" in Path("plot.svg").read_text()
    assert "Cross-validating: the given penalty" in solve.run(*FIT, "--cv", 4, "--penalty", 1).stderr


def test_noise_gets_no_held_out_credit(solve):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(24, 41))).add_prefix("x")
    noise.rename(columns={"x0": "y"}).to_csv("table.csv", index=False)
    assert solve.json(*FIT, "--cv", 4, "--max-features", 2)["cv_r_squared"] < 0
    assert solve.json(*FIT)["chosen"] == []


def test_the_time_limit_says_what_is_proven_and_what_would_help(solve):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(60, 201))).add_prefix("x")
    frame.rename(columns={"x0": "y"}).to_csv("table.csv", index=False)
    printed = solve.run(*FIT, "--max-features", 15, "--time-limit", 0.05).stdout
    for words in ("Not proven optimal (the time limit", "Others may cost less", "--ridge 0.1"):
        assert words in printed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--penalty", 1, "--max-features", 2], "leave out --penalty"),
        (["--cv", 3, "--solver", "miqp"], "leave out --solver"),
        (["--cv", 81], "81 folds need"),
        (["--include", "a", "--ignore", "a"], "'a' is not among the candidate"),
        (["--include", "a", "--include", "b", "--max-features", 1], "count as 2"),
        (["--group", "a,b", "--group", "b,c"], "'b' is in more than one group"),
        (["--weights", "b"], "column 'b': a weight cannot be negative"),
        (["--weights", "y"], "both the target and the weights"),
        (["--predict", "table.csv", "--output", "table.csv"], "would overwrite an input"),
    ],
)
def test_bad_flags(solve, table, flags, cause):
    assert cause in solve.refusal(*FIT, *flags)


@pytest.mark.parametrize(("value", "cause"), [("high", "must be numeric"), (3.3, "nothing to predict")])
def test_bad_targets(solve, table, value, cause):
    table.assign(y=value).to_csv("table.csv", index=False)
    assert cause in solve.refusal(*FIT)


@pytest.mark.parametrize(
    ("file", "target", "columns"),
    [
        ("data/carseats.csv", "Sales", "CompPrice Income Advertising Price ShelveLoc Age"),
        ("faults/shelf.csv", "sales", "price shelf"),
        ("faults/calibration.csv", "reading", "reference temperature humidity"),
        ("faults/true-false.csv", "y", "a b region_south region_west"),
        ("faults/wide.csv", "y", "x20 x60"),
    ],
)
def test_known_tables_give_their_true_columns(solve, test_data, file, target, columns):
    answer = solve.json("subset", test_data / file, "--target", target)
    assert (answer["status"], answer["chosen"]) == ("optimal", columns.split())
    assert answer["r_squared"] > 0.86


def test_the_summary_ranks_the_columns_and_fits_on_a_screen(solve):
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.normal(size=(600, 18))).add_prefix("x")
    state = random.integers(0, 40, 600)
    frame["y"] = frame @ np.arange(1, 19) + 5 * state + random.normal(size=600)
    frame.assign(state=[f"s{number}" for number in state]).to_csv("table.csv", index=False)
    lines = solve.run(*FIT).stdout.splitlines()
    assert [line.split("  ")[1] for line in lines[3:5]] == ["state (40 levels)", "x17"]
    assert "  ... and 4 more; --output or --json gives all." in lines
    assert len(lines) <= 24


def test_stability_reaches_the_summary_and_the_outputs(solve, table):
    answer = solve.json(*FIT, "--stability", 5, "--output", "out.csv")
    assert (answer["resamples"], answer["stability"]["shop"]) == (5, 1)
    assert pd.read_csv("out.csv", index_col="column")["stability"]["shop=west"] == 1
    assert "100%" in solve.run(*FIT, "--stability", 2).stdout


def test_advice_names_flags(solve, table):
    table.assign(y=(table["y"] > 9).astype(int)).to_csv("table.csv", index=False)
    assert "'y' is 0 or 1: --loss logistic would" in solve.run(*FIT).stdout
    assert "--loss logistic" in solve.json(*FIT)["hints"][0]
    assert solve.json(*FIT, "--loss", "squared")["hints"] == []


@pytest.fixture
def faults(test_data):
    return test_data / "faults" / "0.2.0" / "subset"


@pytest.mark.parametrize(
    ("command", "rows", "coefficients"),
    [
        ("states.csv --target y", 2000, {"x": 0.983}),
        ("lost.csv --target y --missing fill", 1000, {"x": 0.959, "late": 2.961}),
        ("sentinel.csv --target y --missing-value -200", 163, {"a": 1.987}),
        (
            "region-na.csv --target sales",
            150,
            {"region=APAC": 0, "region=EU": 0.017, "region=NA": 8.168, "ads": 2.01},
        ),
        ("dupnames.csv --target 6", 150, {"X (column 2)": 2.964, "X (column 4)": -2.043}),
    ],
)
def test_awkward_tables_give_their_true_models(solve, faults, command, rows, coefficients):
    file, *flags = command.split()
    answer = solve.json("subset", faults / file, *flags)
    assert (answer["rows"], answer["coefficients"]) == (rows, pytest.approx(coefficients, abs=1e-3))


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("lost.csv --target y", "--missing fill would keep 323"),
        ("lost.csv --target y", "'late' (constant in the rows that remain)"),
        ("lost.csv --target y", "'extra' was not chosen, but its gaps cost 323 rows"),
        ("grouped.csv --target y --cv 3 --ignore subject", "pass --cv-group subject"),
        ("sentinel.csv --target y", "--missing-value -200"),
        ("date-serial.csv --target price", "left out 'date' (dates"),
    ],
)
def test_awkward_tables_get_a_warning(solve, faults, command, words):
    file, *flags = command.split()
    assert words in solve.run("subset", faults / file, *flags).output


def test_whole_groups_held_out_show_that_nothing_was_learnt(solve, faults):
    answer = solve.json("subset", faults / "grouped.csv", "--target", "y", "--cv-group", "subject")
    assert answer["cv_r_squared"] < 0
    assert "subject" not in answer["columns"]
    assert "no better than a constant" in answer["hints"][0]


def test_a_text_target_is_predicted_as_a_probability(solve, table):
    noise = np.random.default_rng(2).normal(0, 2, 80)
    table.assign(y=np.where(table["y"] + noise > 9, "won", "lost")).to_csv("table.csv", index=False)
    answer = solve.json(*FIT, "--predict", "table.csv", "--plot", "plot.svg")
    assert (answer["loss"], answer["event"], answer["penalty"]) == ("logistic", "won", 4.38)
    assert answer["odds_ratios"]["a"] == pytest.approx(np.exp(answer["coefficients"]["a"]))
    assert 0 < min(answer["predictions"]) < max(answer["predictions"]) < 1
    assert answer["predictions_auc"] == pytest.approx(answer["auc"])
    assert "Calibration" in Path("plot.svg").read_text()
    printed = solve.run(*FIT, "--output", "out.csv").stdout
    for words in ("to predict y = won", "odds ratio", "log loss", "AUC"):
        assert words in printed
    assert list(pd.read_csv("out.csv")) == ["column", "coefficient", "odds_ratio"]
