import subprocess
import sys
import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
import sklearn
from sklearn import config_context
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression, LogisticRegression, PoissonRegressor, Ridge
from sklearn.metrics import log_loss
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from mixsubmod.estimators import BestSubset, BestSubsetClassifier, BestSubsetClassifierCV, BestSubsetCV
from mixsubmod.model.errors import MixsubmodWarning


@pytest.fixture
def data():
    random = np.random.default_rng(0)
    X = pd.DataFrame(random.normal(1, 1, (60, 5)) * [1, 10, 0.1, 1, 1], columns=list("abcde"))
    return X, 4 + 2 * X["a"] - 0.3 * X["b"] + random.normal(0, 0.5, 60)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "estimator",
    [
        BestSubset(),
        BestSubsetCV(max_features=2, cv=3),
        BestSubsetClassifier(),
        BestSubsetClassifierCV(max_features=1, cv=2),
    ],
    ids=repr,
)
def test_scikit_learns_own_checks(estimator):
    faulty = {}
    if is_classifier(estimator) and sklearn.__version__.startswith("1.6."):
        reason = "this version gives the two fits different labels, if the classifier takes only two classes"
        faulty = {f"check_sample_weight_equivalence_on_{kind}_data": reason for kind in ("dense", "sparse")}
    statuses = {check["status"] for check in check_estimator(estimator, expected_failed_checks=faulty)}
    assert statuses - {"skipped", "xfail"} == {"passed"}


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("most", [None, 2])
def test_the_fit_is_the_best_ridge_over_all_subsets(data, intercept, most):
    (X, y), weights = data, np.random.default_rng(1).random(60)

    def cost(columns):
        ridge = Ridge(3.0, fit_intercept=intercept).fit(X[columns], y, weights)
        squares = weights @ (y - ridge.predict(X[columns])) ** 2
        return squares + 3 * ridge.coef_ @ ridge.coef_ + 0.4 * len(columns)

    subsets = [[*rest, "e"] for size in range(most or 5) for rest in combinations("abcd", size)]
    best = min(subsets, key=cost)
    model = BestSubset(0.4, most, ridge=3.0, include=["e"], fit_intercept=intercept).fit(X, y, weights)
    reference = Ridge(3.0, fit_intercept=intercept).fit(X[best], y, weights)
    assert model.get_feature_names_out().tolist() == best
    assert model.result_.cost == pytest.approx(cost(best))
    assert model.predict(X) == pytest.approx(reference.predict(X[best]))


def test_groups_and_signs(data):
    assert BestSubset(max_features=1, groups=[["a", 1]]).fit(*data).get_support(True).tolist() == [0, 1]
    assert BestSubset(positive=True).fit(*data).coef_.min() == 0


def test_a_selector_in_a_pipeline_in_a_grid_search(data):
    pipeline = make_pipeline(StandardScaler(), BestSubset(), LinearRegression()).set_output(
        transform="pandas"
    )
    search = GridSearchCV(pipeline, {"bestsubset__max_features": [1, 2]}, cv=3).fit(*data)
    assert search.best_estimator_[-1].feature_names_in_.tolist() == ["a", "b"]


def test_each_fold_chooses_its_own_columns(data):
    model = BestSubsetCV(cv=KFold(3)).fit(*data)
    for size in (1, 3):
        scores = cross_val_score(BestSubset(max_features=size), *data, cv=3, scoring="neg_mean_squared_error")
        assert model.mse_path_[size] == pytest.approx(-scores)
    assert model.support_.sum() == model.max_features_ == model.mse_path_.mean(axis=1).argmin()


@pytest.mark.parametrize("intercept", [True, False])
def test_the_classifier_is_the_best_logistic_ridge_over_all_subsets(data, intercept):
    X, y = data
    labels = np.where(y + np.random.default_rng(1).normal(0, 2, 60) > y.median(), "up", "down")

    def peer(columns):
        model = LogisticRegression(C=1 / 3, fit_intercept=intercept, solver="newton-cholesky", tol=1e-12)
        return model.fit(X[list(columns)], labels)

    def cost(columns):
        model = peer(columns)
        deviance = 2 * log_loss(labels, model.predict_proba(X[list(columns)]), normalize=False)
        return deviance + 3 * np.sum(model.coef_**2)

    best = min(combinations("abcde", 2), key=cost)
    model = BestSubsetClassifier(max_features=2, ridge=3.0, fit_intercept=intercept).fit(X, labels)
    assert model.result_.cost == pytest.approx(cost(best))
    assert model.predict_proba(X) == pytest.approx(peer(best).predict_proba(X[list(best)]), rel=1e-5)


def test_a_classifier_without_a_ridge_warns_of_separation(data):
    X, _ = data
    with pytest.warns(ConvergenceWarning, match="separate"):
        BestSubsetClassifier(ridge=0.0).fit(X, X["a"] > 1)


def test_the_poisson_loss_predicts_counts(data):
    X, _ = data
    counts = np.random.default_rng(0).poisson(np.exp(X["a"]))
    model = BestSubset(max_features=1, loss="poisson").fit(X, counts)
    peer = PoissonRegressor(alpha=0, solver="newton-cholesky", tol=1e-12).fit(X[["a"]], counts)
    assert model.predict(X) == pytest.approx(peer.predict(X[["a"]]))


def test_sparse_input_gives_the_same_model(data):
    X, y = data
    X = X.where(X.median() < X, 0.0).to_numpy()
    for estimator in (BestSubset(), BestSubsetCV(max_features=2, cv=3)):
        expected = estimator.fit(X, y).predict(X)
        assert estimator.fit(sp.coo_array(X), y).predict(sp.csc_matrix(X)) == pytest.approx(expected)


@pytest.mark.parametrize("cv", [3, GroupKFold(3)])
def test_the_groups_of_the_rows_reach_the_splitter(data, cv):
    groups = np.arange(60) % 7
    expected = BestSubsetCV(max_features=2, cv=list(GroupKFold(3).split(*data, groups))).fit(*data).mse_path_
    assert BestSubsetCV(max_features=2, cv=cv).fit(*data, groups=groups).mse_path_ == pytest.approx(expected)
    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(StandardScaler(), BestSubsetCV(max_features=2, cv=cv))
        assert pipeline.fit(*data, groups=groups)[-1].mse_path_ == pytest.approx(expected)
        assert cross_val_score(pipeline, *data, cv=GroupKFold(2), params={"groups": groups}).min() > 0.9


def test_a_surveys_whole_number_weights_get_a_warning(data):
    weights = np.random.default_rng(0).integers(500, 2000, 60)
    with pytest.warns(MixsubmodWarning, match="count as repeats"):
        BestSubset().fit(*data, weights)
    with warnings.catch_warnings(action="error"):
        assert BestSubset().fit(*data, weights / weights.mean()).support_.sum() == 2
        BestSubset().fit(*data, weights // 500)


def test_an_unproven_fit_warns():
    random = np.random.default_rng(0)
    with pytest.warns(ConvergenceWarning, match="not proven"):
        BestSubset(max_features=15, time_limit=0.02).fit(
            random.normal(size=(60, 200)), random.normal(size=60)
        )


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"penalty": -1}, "penalty must not be negative"),
        ({"max_features": 1.5}, "whole number"),
        ({"groups": [0, 0, 1, 1, 2]}, "list of lists"),
        ({"groups": [[0, 1], [1, 2]]}, "overlap"),
        ({"include": ["aa"]}, "Did you mean 'a'"),
        ({"include": [5]}, "from 0 to 4"),
        ({"loss": "logistic"}, "BestSubsetClassifier"),
        ({"loss": "poisson"}, "no negative value"),
        ({"positive": "yes"}, "True or False"),
    ],
)
def test_bad_settings(data, settings, cause):
    with pytest.raises(ValueError, match=cause):
        BestSubset(**settings).fit(*data)


def test_the_package_does_not_import_scikit_learn():
    code = "import sys; from mixsubmod import *; import mixsubmod.cli.solve.subset.run; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "sklearn" not in modules.split()
