"""Other ways to choose columns: stepwise selection, abess and the lasso.

Each takes a `Task`. Columns of one category form a group, which stepwise selection and abess keep whole.
They need the packages statsmodels, abess and glum.
"""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.families import LOGISTIC, POISSON, SQUARED, Family
from mixsubmod.applications.selection.folds import shuffled_splits

FOLDS = 5
LASSO_STEPS = 100
MOST_SIZES = 30  # that abess tries; no table here has a larger best model


class Linear(NamedTuple):
    coefficients: np.ndarray
    intercept: float

    def deviance(self, data, family):
        return family.deviance(data, data.features @ self.coefficients + self.intercept)


@dataclass
class Task:
    """`groups` lists each candidate's columns, and `penalty` is the charge for each coefficient."""

    data: Data
    family: Family
    groups: list[list[int]]
    penalty: float

    @cached_property
    def scales(self):
        deviations = self.data.features.std(axis=0)
        return np.where(deviations > 0, deviations, 1.0)

    @cached_property
    def standardised(self):
        return (self.data.features - self.data.features.mean(axis=0)) / self.scales

    @cached_property
    def splits(self):
        """The folds that `solve subset --cv 5` uses."""
        target = self.data.target
        return shuffled_splits(len(target), FOLDS, target if self.family is LOGISTIC else None)

    def unscaled(self, coefficients, intercept):
        slopes = coefficients / self.scales
        return Linear(slopes, intercept - self.data.features.mean(axis=0) @ slopes)

    def touched(self, coefficients):
        """The positions of the groups that hold a nonzero coefficient."""
        return frozenset(index for index, group in enumerate(self.groups) if coefficients[group].any())

    def columns(self, chosen):
        return [column for index in sorted(chosen) for column in self.groups[index]]

    def refit(self, chosen):
        """The plain fit on these groups, by LAPACK or by statsmodels."""
        columns = self.columns(chosen)
        design = np.column_stack([np.ones(len(self.data.target)), self.standardised[:, columns]])
        if self.family is SQUARED:
            solution = np.linalg.lstsq(design, self.data.target)[0]
        else:
            solution = _statsmodels_fit(design, self.data.target, self.family)
        coefficients = np.zeros(len(self.scales))
        coefficients[columns] = solution[1:]
        return self.unscaled(coefficients, solution[0])

    def cost(self, chosen):
        return self.refit(chosen).deviance(self.data, self.family) + self.penalty * len(self.columns(chosen))


def _statsmodels_fit(design, target, family):
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM

    distribution = families.Binomial() if family is LOGISTIC else families.Poisson()
    with warnings.catch_warnings(action="ignore"):  # a path may hold dependent columns, which do no harm
        return GLM(target, design, family=distribution).fit(tol=1e-11).params


def stepwise(task):
    """From no column, add or remove the one that lowers the cost most, as R's `step` does."""
    chosen = frozenset()
    cost = task.cost(chosen)
    while True:
        costs = {chosen ^ {index}: task.cost(chosen ^ {index}) for index in range(len(task.groups))}
        best = min(costs, key=costs.get)
        if costs[best] >= cost:
            return chosen
        chosen = best
        cost = costs[best]


def _abess(task, **settings):
    import abess

    kinds = {
        SQUARED: abess.LinearRegression,
        LOGISTIC: abess.LogisticRegression,
        POISSON: abess.PoissonRegression,
    }
    group_of_column = np.repeat(np.arange(len(task.groups)), [len(group) for group in task.groups])
    return kinds[task.family](group=group_of_column, **settings)


def _abess_sizes(task):
    return range(min(len(task.groups), MOST_SIZES) + 1)


def _abess_subsets(task, size):
    """One found afresh, and one found by way of the smaller sizes."""
    models = [_abess(task, support_size=[size]), _abess(task, support_size=range(size + 1), ic_coef=0.0)]
    return {task.touched(model.fit(task.standardised, task.data.target).coef_) for model in models}


def abess_path(task):
    return {subset for size in _abess_sizes(task) for subset in _abess_subsets(task, size)}


def abess_validated(task):
    if task.family is not SQUARED:
        return _abess_refitted(task)
    fold_of_row = np.zeros(len(task.data.target), dtype=int)
    for fold, split in enumerate(task.splits):
        fold_of_row[split.test] = fold
    model = _abess(task, support_size=list(_abess_sizes(task)), cv=FOLDS)
    model.fit(task.standardised, task.data.target, cv_fold_id=fold_of_row)
    return task.unscaled(model.coef_, float(model.intercept_))


def _abess_refitted(task):
    """Its own logistic fits can diverge, and then spoil its cross-validation. So its subsets are refitted."""

    def model_of(part, size):
        models = map(part.refit, _abess_subsets(part, size))
        return min(models, key=lambda model: model.deviance(part.data, task.family))

    deviances = np.zeros(len(_abess_sizes(task)))
    for train, test in task.splits:
        part = replace(task, data=task.data.rows(train))
        for size in _abess_sizes(task):
            deviances[size] += model_of(part, size).deviance(task.data.rows(test), task.family)
    return model_of(task, int(deviances.argmin()))


def _lasso_settings(task):
    distribution = {SQUARED: "normal", LOGISTIC: "binomial", POISSON: "poisson"}[task.family]
    return {"family": distribution, "l1_ratio": 1.0, "n_alphas": LASSO_STEPS, "min_alpha_ratio": 1e-3}


def lasso_path(task):
    """The subsets along its path."""
    from glum import GeneralizedLinearRegressor

    model = GeneralizedLinearRegressor(alpha_search=True, **_lasso_settings(task))
    with warnings.catch_warnings(action="ignore"):  # least squares takes one step, and warns of that
        model.fit(task.standardised, task.data.target)
    return {task.touched(coefficients) for coefficients in model.coef_path_}


def lasso_validated(task):
    from glum import GeneralizedLinearRegressorCV
    from sklearn.linear_model import LassoCV

    splits = [tuple(split) for split in task.splits]
    if task.family is SQUARED:
        model = LassoCV(cv=splits, max_iter=5000)
    else:
        model = GeneralizedLinearRegressorCV(cv=splits, **_lasso_settings(task))
    with warnings.catch_warnings(action="ignore"):  # of convergence, at the smallest alphas on wide tables
        model.fit(task.standardised, task.data.target)
    return task.unscaled(model.coef_, float(model.intercept_))
