import pickle

import numpy as np
import pandas as pd
import pytest

from mixsubmod.applications.selection.select import select_columns
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")


def shops(rows=120, seed=0):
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


def test_a_code_for_missing_values_holds_for_new_rows_too():
    frame = shops()
    frame.loc[:3, "a"] = -999
    with pytest.warns(MixsubmodWarning, match="4 rows with missing"):
        selection = select_columns(frame, "y", missing_value=-999)
        assert np.isnan(selection.predict(frame)).sum() == 4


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
