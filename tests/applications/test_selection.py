import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.defaults import defaults_for
from mixsubmod.applications.selection.design import design_of
from mixsubmod.applications.selection.families import SQUARED
from mixsubmod.applications.selection.folds import grouped_splits, resamples, shuffled_splits
from mixsubmod.applications.selection.model import choose_model
from mixsubmod.applications.selection.scores import auc
from mixsubmod.applications.selection.settings import Settings
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.applications.selection.validation import Validation


def fit_of(X, y, **settings):
    structure = Structure.of([], (), np.zeros(X.shape[1], dtype=bool))
    return choose_model(Data(X, y, np.ones(len(y))), structure, Settings(**settings), time_limit=10).fit


@pytest.mark.parametrize("rows", [3, 9000])
@pytest.mark.parametrize("intercept", [True, False])
def test_the_design_keeps_every_residual(rows, intercept):
    random = np.random.default_rng(0)
    X, y, weights = random.normal(5, 1, (rows, 4)), random.normal(size=rows), random.random(rows)
    X[:, 2] = 0.1
    data, slopes = Data(X, y, weights, intercept), random.normal(size=4)
    design = design_of(data)
    offset = design.target_mean - design.means @ slopes
    assert design.squares(slopes * design.lengths) == pytest.approx(
        SQUARED.deviance(data, X @ slopes + offset)
    )
    assert design.total_squares == pytest.approx(SQUARED.null_deviance(data))
    assert design.varies.tolist() == [True, True, not intercept, True]
    assert len(design.matrix) <= 6


def test_only_near_dependence_counts_as_collinear():
    random = np.random.default_rng(0)
    X = random.normal(size=(100, 3))
    y = X[:, 0] + random.normal(size=100)
    for error, shape in [(0, "tall"), (1e-7, "collinear"), (0.1, "tall")]:
        wider = np.column_stack([X, X.sum(axis=1) + error * random.normal(size=100)])
        defaults = defaults_for(design_of(Data(wider, y, np.ones(100))))
        assert (defaults.shape, defaults.ridge > 0) == (shape, shape == "collinear")


def test_the_default_ridge_spares_a_real_difference_of_near_copies():
    random = np.random.default_rng(0)
    start, duration = random.uniform(0, 1e7, 80), random.normal(60, 10, 80)
    X = np.column_stack([start, start + duration, random.normal(size=80)])
    fit = fit_of(X, 2 * duration + random.normal(size=80))
    assert fit.coefficients == pytest.approx([-2, 2, 0], rel=0.02)


def test_no_model_has_more_columns_than_rows():
    random = np.random.default_rng(0)
    fit = fit_of(random.normal(size=(8, 20)), random.normal(size=8), penalty=0.0, ridge=0.0)
    assert (fit.size, fit.deviance) == (7, pytest.approx(0, abs=1e-12))


def test_a_tie_goes_to_the_smallest_coefficients_and_then_to_the_first_copy():
    random = np.random.default_rng(0)
    X = np.column_stack([np.eye(3)[np.arange(60) % 3], *[random.normal(size=60)] * 2])
    y = X @ [5, -4, 0, 0, 1] + random.normal(0, 0.1, 60)
    assert fit_of(X, y, penalty=1.0, ridge=0.0).result.support.tolist() == [0, 1, 3]


def test_splits_keep_groups_whole_and_deal_out_the_classes():
    groups = np.repeat(np.arange(7), [9, 1, 2, 3, 4, 5, 3])
    for split in [*grouped_splits(groups, 3), *resamples(groups, 3)]:
        assert len(split.test) and set(groups[split.train]).isdisjoint(groups[split.test])
    assert [len(split.test) for split in grouped_splits(groups, 3)] == [9, 9, 9]
    classes = (np.arange(40) < 4).astype(float)
    assert [classes[split.test].sum() for split in shuffled_splits(40, 4, classes)] == [1, 1, 1, 1]


def test_the_auc_counts_weights_and_ties():
    random = np.random.default_rng(0)
    events, scores, weights = random.integers(0, 2, 50), random.integers(0, 5, 50), random.random(50)
    assert auc(events, scores, weights) == pytest.approx(roc_auc_score(events, scores, sample_weight=weights))


def test_a_fold_has_no_say_in_the_size_that_it_is_scored_at():
    validation = Validation([0, 1], np.array([[4.0, 4.0], [1.0, 5.0]]), np.ones(2), null_error=4.0)
    assert (validation.best, validation.explained(validation.error)) == (1, 1 - (4 + 5) / 8)
