import pickle

import numpy as np
import pandas as pd
import pytest

from mixsubmod.applications.selection.folds import Split
from mixsubmod.applications.selection.select import select_columns
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")


def shops(rows=120, seed=2):
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.normal(size=(rows, 3)), columns=list("abc"))
    frame["shop"] = random.choice(["east", "north", "west"], rows)
    effect = frame["shop"].map({"east": 0, "north": 2, "west": -1})
    return frame.assign(y=7 + frame["a"] - 3 * frame["b"] + effect + random.normal(0, 0.3, rows))


def test_a_frame_gives_a_model_that_predicts_other_frames():
    selection = select_columns(shops().sample(100, random_state=0), "y")
    truth = {"a": 1, "b": -3, "shop=east": 0, "shop=north": 2, "shop=west": -1}
    assert (selection.chosen, selection.result.status) == (["a", "b", "shop"], "optimal")
    assert selection.coefficients == pytest.approx(truth, abs=0.15)
    new = shops(10, seed=1)
    restored = pickle.loads(pickle.dumps(selection))
    assert restored.predict(new[["shop", "b", "a"]]) == pytest.approx(new["y"], abs=1)


def test_columns_may_be_called_by_numbers():
    frame = pd.DataFrame(shops()[["a", "b", "c", "y"]].to_numpy())
    assert select_columns(frame, 3, ignore=0, include=[2]).chosen == ["1", "2"]


def test_numbers_of_the_category_type_are_levels():
    frame = shops().assign(shop=lambda frame: frame["shop"].map({"east": 1, "north": 2, "west": 3}))
    selection = select_columns(frame.astype({"shop": "category"}), "y")
    assert selection.coefficients["shop=2"] == pytest.approx(2, abs=0.2)
    assert selection.predict(frame.astype({"shop": float})) == pytest.approx(frame["y"], abs=1.2)


def test_a_code_for_missing_values_holds_for_new_rows_too():
    frame = shops()
    frame.loc[:3, "a"] = -999
    with pytest.warns(MixsubmodWarning, match="4 rows with missing"):
        selection = select_columns(frame, "y", missing_value=-999)
        assert np.isnan(selection.predict(frame)).sum() == 4


@pytest.mark.parametrize("settings", [{}, {"ridge": 1e-12}, {"nonnegative": True}])
def test_importance_is_what_a_refit_loses(settings):
    frame = shops().assign(b=lambda frame: -frame["b"])
    selection = select_columns(frame, "y", **settings)
    assert list(selection.importance) == ["b", "shop", "a"]
    for name, share in selection.importance.items():
        others = [other for other in selection.chosen if other != name]
        without = select_columns(frame[[*others, "y"]], "y", include=others)
        assert share == pytest.approx(selection.scores["r_squared"] - without.scores["r_squared"])


def test_stability_is_shared_between_near_copies():
    frame = shops()
    random = np.random.default_rng(3)
    for copy in ("first", "second"):
        frame[copy] = frame["a"] + random.normal(0, 0.02, len(frame))
    shares = select_columns(frame, "y", ignore="a", stability=20).stability
    assert (shares["b"], shares["shop"]) == (1, 1)
    assert shares["c"] < 0.3
    assert shares["first"] + shares["second"] == pytest.approx(1, abs=0.1)
    assert min(shares["first"], shares["second"]) > 0


def test_a_logged_target_is_predicted_in_its_own_units_and_without_bias():
    random = np.random.default_rng(0)
    area = random.lognormal(4, 0.8, 3000)
    frame = pd.DataFrame({"area": area, "price": 50 * area**1.5 * random.lognormal(0, 0.7, 3000)})
    selection = select_columns(frame, "price", log=["price", "area"])
    assert selection.coefficients == pytest.approx({"log(area)": 1.5}, rel=0.02)
    with pytest.warns(MixsubmodWarning, match="row 2, column 'area': '0' has no logarithm"):
        predicted = selection.predict(pd.DataFrame({"area": [100, 0]}))
    assert predicted == pytest.approx([50_000 * np.exp(0.7**2 / 2), np.nan], rel=0.04, nan_ok=True)
    frame.loc[0, "price"] *= 1e6
    assert select_columns(frame, "price", log=["price", "area"]).scores["smearing"] < 1.4


def test_squares_and_products():
    frame = shops().assign(open=np.arange(120) % 2)
    frame["y"] += 2 * frame["c"] ** 2 + frame["a"] * frame["open"]
    assert select_columns(frame, "y", expand="squares").columns[5:] == ["a^2", "b^2", "c^2"]
    selection = select_columns(frame, "y", expand="products", include="a^2")
    assert selection.chosen == ["a", "b", "shop", "a^2", "c^2", "a*open"]
    assert selection.predict(frame) == pytest.approx(frame["y"], abs=1.2)


def test_filling_keeps_every_row_and_learns_from_the_gaps():
    frame = shops()
    frame.loc[:29, "c"] = np.nan
    frame.loc[:29, "y"] += 5
    frame.loc[[40, 50], "shop"] = None
    selection = select_columns(frame, "y", missing="fill", ignore="b", max_features=3)
    assert (selection.rows, selection.chosen) == (120, ["a", "shop", "c is missing"])
    gaps = pd.DataFrame({"a": [np.nan], "shop": [None], "c": [np.nan]})
    filled = gaps.assign(a=frame["a"].median(), shop=frame["shop"].mode())
    assert selection.predict(gaps) == pytest.approx(selection.predict(filled))


def test_a_fold_is_filled_from_its_training_rows_alone():
    frame = pd.DataFrame({"a": [1, 2, 3, np.nan, 100, 200, 300, np.nan], "y": [1, 2, 3, 4, 5, 6, 7, 9]})
    candidates = select_columns(frame, "y", missing="fill").workings.candidates
    fold = candidates.fold(Split(train=np.arange(4), test=np.arange(4, 8)))
    assert fold.test.features[:, 0].tolist() == [100, 200, 300, 2]


def test_a_level_is_known_in_new_rows_that_hold_nothing_else():
    frame = shops().replace({"shop": {"east": "EU", "north": "NA", "west": "SA"}})
    with pytest.warns(MixsubmodWarning, match="'NA' stands among other codes"):
        selection = select_columns(frame, "y")
    north = frame[frame["shop"] == "NA"]
    assert selection.predict(north) == pytest.approx(north["y"], abs=1.2)


@pytest.mark.parametrize(("level", "doubt"), [("zed", "that level's"), ("Abbey", "all its coefficients")])
def test_a_rare_level_is_pointed_out(level, doubt):
    frame = shops()
    frame.loc[:1, "shop"] = level
    with pytest.warns(MixsubmodWarning, match=f"fewer than 5 rows of '{level}', so {doubt}"):
        select_columns(frame, "y")


def test_a_code_that_is_chosen_as_a_number_is_pointed_out():
    frame = shops().assign(store_id=lambda frame: frame.pop("shop").map({"west": 1, "east": 2, "north": 3}))
    with pytest.warns(MixsubmodWarning, match="'store_id' was chosen as a number"):
        select_columns(frame, "y")


@pytest.mark.parametrize(
    ("target", "advice"),
    [
        (lambda x, noise: x + noise, None),
        (lambda x, noise: np.round(np.clip(3 + np.log(x) + noise, 1, 5)), "`log='x'`"),
        (lambda x, noise: (x + noise > 1).astype(int), "`loss='logistic'`"),
        (lambda x, noise: np.random.default_rng(0).poisson(x), "`loss='poisson'`"),
        (lambda x, noise: np.exp(x / 2 + noise), "`log='y'`"),
        (lambda x, noise: (x - 2) ** 2 - 9 + noise, "`expand='squares'`"),
        (lambda x, noise: x + noise - 30 * (np.arange(300) < 5), "`loss='huber'`"),
    ],
)
def test_one_line_of_advice_on_the_form_of_the_model(target, advice):
    random = np.random.default_rng(0)
    x = random.lognormal(0, 0.7, 300)
    hints = select_columns(pd.DataFrame({"x": x, "y": target(x, random.normal(0, 0.3, 300))}), "y").hints
    assert [advice in hint for hint in hints] == ([True] if advice else [])


def test_a_measurement_in_whole_numbers_is_not_taken_for_a_group():
    random = np.random.default_rng(0)
    age = random.integers(2, 18, 300)
    height = 80 + 6 * age + random.normal(0, 5, 300)
    children = pd.DataFrame({"age": age, "height": height, "y": height / 2 + random.normal(0, 2, 300)})
    assert select_columns(children, "y", cv=3).scores["cv_r_squared"] > 0.9


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"penalty": 1, "max_features": 2}, "leave out `penalty`"),
        ({"loss": "logit"}, "Did you mean 'logistic'"),
        ({"missing": "impute"}, "`missing` cannot be 'impute'"),
        ({"expand": True}, "squares, products"),
        ({"cv": 1}, "at least 2"),
        ({"stability": 0.5}, "whole number"),
        ({"ridge": -1}, "ridge must not be negative"),
        ({"group": "a,b"}, "list of lists"),
        ({"include": "y"}, "`include`: 'y' is not among"),
        ({"log": "shop"}, "'shop' is a category"),
        ({"log": "a"}, "has no logarithm"),
        ({"log": "c", "ignore": "c"}, "neither the target nor a candidate"),
        ({"loss": "logistic"}, "must have two values, but 'y' has 120"),
        ({"loss": "poisson"}, "a count cannot be negative"),
        ({"cv_group": "shop", "cv": 4}, "`cv_group` has 3"),
    ],
)
def test_bad_arguments_are_named_without_flags(arguments, cause):
    with pytest.raises(InputError, match=cause) as raised:
        select_columns(shops(), "y", **arguments)
    assert "--" not in str(raised.value)
