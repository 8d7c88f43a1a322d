"""The other losses, against enumeration and against scikit-learn's and SciPy's own fits."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from scipy.special import expit
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.metrics import log_loss, mean_poisson_deviance, roc_auc_score

from mixsubmod.applications.selection.select import select_columns
from mixsubmod.model.errors import InputError, MixsubmodWarning

pytestmark = pytest.mark.filterwarnings("error::mixsubmod.model.errors.MixsubmodWarning")
COLUMNS = ["a", "b", "c", "shop"]


def visits(rows=200, seed=0):
    """The columns, and a linear predictor that `c` has no part in."""
    random = np.random.default_rng(seed)
    frame = pd.DataFrame(random.normal(size=(rows, 3)) + random.normal(size=(rows, 1)), columns=list("abc"))
    frame["shop"] = random.choice(["east", "north", "west"], rows)
    linear = 0.8 * frame["a"] - 0.6 * frame["b"] + frame["shop"].map({"east": 0, "north": 1, "west": -1})
    return frame.assign(b=1000 + 50 * frame["b"]), linear.to_numpy(), random


def with_target(loss, rows=200, seed=0):
    frame, linear, random = visits(rows, seed)
    if loss == "logistic":
        return frame.assign(y=np.where(random.random(rows) < expit(2 * linear), "yes", "no"))
    if loss == "poisson":
        return frame.assign(y=random.poisson(np.exp(linear)))
    return frame.assign(y=3 * linear + random.normal(size=rows) + 200 * (np.arange(rows) < 8))


def peer_fit(loss, frame, columns, weights=None, noise=None):
    """The deviance and the fitted values."""
    X = (
        pd.get_dummies(frame[list(columns)], drop_first=True).to_numpy(float)
        if columns
        else np.zeros((len(frame), 0))
    )
    X = np.column_stack([np.ones(len(X)), (X - X.mean(axis=0)) / X.std(axis=0)])
    y, weights = frame["y"], np.ones(len(X)) if weights is None else weights
    exact = {"fit_intercept": False, "solver": "newton-cholesky", "tol": 1e-12}
    if loss == "logistic":
        fitted = LogisticRegression(C=1e14, **exact).fit(X, y, weights).predict_proba(X)[:, 1]
        return 2 * log_loss(y, fitted, normalize=False, sample_weight=weights), fitted
    if loss == "poisson":
        fitted = PoissonRegressor(alpha=0, **exact).fit(X, y, weights).predict(X)
        return weights.sum() * mean_poisson_deviance(y, fitted, sample_weight=weights), fitted
    start = np.linalg.lstsq(X, y)[0]
    fit = least_squares(
        lambda x: (X @ x - y) / noise, start, loss="huber", f_scale=1.345, ftol=1e-14, xtol=1e-14
    )
    return 2 * fit.cost, X @ fit.x


@pytest.mark.parametrize("loss", ["logistic", "poisson", "huber"])
def test_the_default_is_the_least_bic_over_all_subsets(loss):
    frame = with_target(loss)
    selection = select_columns(frame, "y", loss=loss)
    subsets = [columns for size in range(5) for columns in combinations(COLUMNS, size)]
    fits = {
        columns: peer_fit(loss, frame, columns, noise=selection.scores.get("noise")) for columns in subsets
    }
    costs = {columns: fits[columns][0] + 5.3 * (len(columns) + ("shop" in columns)) for columns in subsets}
    best = min(costs, key=costs.get)
    assert (tuple(selection.chosen), selection.result.status) == (best, "optimal")
    assert best == ("a", "b", "shop")
    assert (selection.penalty, selection.result.cost) == pytest.approx((5.3, costs[best]))
    assert selection.predict(frame) == pytest.approx(fits[best][1], rel=1e-4, abs=1e-4)
    without_a = (fits["b", "shop"][0] - fits[best][0]) / fits[()][0]
    assert selection.importance["a"] == pytest.approx(without_a, rel=1e-5)


@pytest.mark.parametrize("loss", ["squared", "logistic", "poisson", "huber"])
def test_the_coefficients_are_those_of_statsmodels(loss):
    sm = pytest.importorskip("statsmodels.api")
    frame = with_target(loss)
    selection = select_columns(frame, "y", loss=loss, include=COLUMNS)
    X = sm.add_constant(pd.get_dummies(frame[COLUMNS], prefix_sep="=", drop_first=True, dtype=float))
    if loss == "huber":
        noise = selection.scores["noise"]
        assert noise == pytest.approx(sm.RLM(frame["y"], X).fit().scale, rel=0.03)
        peer = sm.RLM(frame["y"], X).fit(start_scale=noise, update_scale=False, conv="coefs", tol=1e-12)
    else:
        families = {
            "squared": sm.families.Gaussian,
            "logistic": sm.families.Binomial,
            "poisson": sm.families.Poisson,
        }
        peer = sm.GLM(frame["y"] == "yes" if loss == "logistic" else frame["y"], X, families[loss]()).fit()
    ours = selection.coefficients | {"const": selection.intercept}
    assert {name: ours[name] for name in X} == pytest.approx(peer.params.to_dict())


@pytest.mark.parametrize("loss", ["logistic", "poisson"])
def test_weights_a_limit_and_a_forced_column(loss):
    frame = with_target(loss)
    weights = np.random.default_rng(1).exponential(size=len(frame))
    selection = select_columns(
        frame.assign(w=weights), "y", loss=loss, weights="w", max_features=2, include="c"
    )
    best = min(peer_fit(loss, frame, ["c", other], weights)[0] for other in ["a", "b", "shop"])
    assert (selection.result.cost, selection.scores["deviance"]) == pytest.approx((best, best))


def test_a_text_target_gets_odds_ratios_log_loss_and_auc():
    frame = with_target("logistic")
    selection = select_columns(frame, "y", cv=3)
    probabilities = selection.predict(frame)
    assert (selection.loss, selection.event) == ("logistic", "yes")
    assert selection.ratios["a"] == pytest.approx(np.exp(selection.coefficients["a"]))
    assert selection.scores["log_loss"] == pytest.approx(log_loss(frame["y"], probabilities))
    assert selection.scores["auc"] == pytest.approx(roc_auc_score(frame["y"], probabilities))
    assert selection.scores["log_loss"] < selection.scores["cv_log_loss"] < 0.5
    assert 0.8 < selection.scores["cv_auc"] < selection.scores["auc"]


@pytest.mark.parametrize(
    ("no", "yes", "event"),
    [("nein", "ja", "ja"), ("no default", "default", "default"), (1, 2, "2"), (False, True, "True")],
)
def test_the_event_is_the_answer_that_affirms(no, yes, event):
    frame = with_target("logistic")
    selection = select_columns(frame.assign(y=frame["y"].map({"no": no, "yes": yes})), "y", loss="logistic")
    assert selection.event == event
    assert selection.coefficients["a"] > 0


def test_a_table_of_counted_rows_gives_the_model_of_the_rows_themselves():
    frame = with_target("logistic").assign(a=lambda frame: frame["a"].round())[["a", "shop", "y"]]
    counted = frame.value_counts().reset_index()
    selection = select_columns(counted, "y", weights="count")
    assert selection.result.cost == pytest.approx(select_columns(frame, "y").result.cost)


@pytest.mark.parametrize("complete", [True, False])
def test_separation_gets_a_ridge_or_a_warning_that_names_one(complete):
    frame = with_target("logistic")
    if complete:
        frame["y"] = np.where(frame["a"] > 0, "yes", "no")
    else:
        frame.loc[frame["shop"] == "west", "y"] = "no"
    selection = select_columns(frame, "y")
    assert selection.ridge > 0
    assert "(separation)" in selection.hints[0]
    assert max(map(abs, selection.coefficients.values())) < 8
    with pytest.warns(MixsubmodWarning, match=f"separate the classes.*ridge={selection.ridge:g}"):
        select_columns(frame, "y", penalty=5)


def test_gross_outliers_do_not_raise_hubers_noise():
    frame = with_target("huber")
    frame.loc[:7, "y"] = 1e5 * np.arange(1, 9)
    selection = select_columns(frame, "y", loss="huber")
    assert selection.scores["noise"] == pytest.approx(1, rel=0.2)
    assert selection.coefficients["a"] == pytest.approx(2.4, rel=0.1)


def test_counts_that_vary_too_much_get_a_larger_charge_as_advice():
    frame, linear, random = visits()
    frame["y"] = 6 * random.poisson(np.exp(linear))
    selection = select_columns(frame, "y", loss="poisson")
    assert selection.scores["dispersion"] == pytest.approx(6, rel=0.25)
    assert "times that of Poisson counts" in selection.hints[0]


def test_targets_that_a_loss_cannot_take():
    frame, *_ = visits(30)
    with pytest.raises(InputError, match="holds 'e.*use `loss='logistic'`"):
        select_columns(frame.assign(y="east"), "y", loss="huber")
    with pytest.raises(InputError, match="numeric or have two values, but 'shop' has 3"):
        select_columns(frame, "shop")
    with pytest.raises(InputError, match="no noise to measure"):
        select_columns(frame.assign(y=[1, 2] + [0] * 28), "y", loss="huber")
    with pytest.raises(InputError, match="too few events"):
        select_columns(frame.assign(y=["yes"] + ["no"] * 29), "y", cv=3)
    with pytest.raises(InputError, match="leave 'y' out of `log`"):
        select_columns(frame.assign(y=np.arange(1, 31)), "y", loss="poisson", log="y")
