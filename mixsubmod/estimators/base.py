"""What the estimators share: checking their input, fitting and selecting."""

import warnings
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from mixsubmod.applications.selection import arguments, doubts
from mixsubmod.applications.selection.data import Data, are_whole
from mixsubmod.applications.selection.families import Family
from mixsubmod.applications.selection.folds import Fold
from mixsubmod.applications.selection.model import Model, choose_model
from mixsubmod.applications.selection.search import Fit
from mixsubmod.applications.selection.settings import Settings
from mixsubmod.estimators.columns import structure_from
from mixsubmod.model.arrays import real_number
from mixsubmod.model.errors import InputError

CHECKS: dict[str, Any] = {"accept_sparse": "csr", "dtype": np.float64}


class SubsetEstimator(SelectorMixin, BaseEstimator):
    """A linear model on the columns that it selects."""

    max_features: int | None
    ridge: float | str
    positive: bool
    groups: Any
    include: Any
    fit_intercept: bool
    time_limit: float | None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_

    def _linear(self, X: Any) -> np.ndarray:
        """Each row's linear predictor."""
        check_is_fitted(self)
        return validate_data(self, X, reset=False, **CHECKS) @ np.ravel(self.coef_) + self.intercept_

    def _data(self, X: Any, target: np.ndarray, sample_weight: Any) -> Data:
        weights = _weights(sample_weight, len(target))
        intercept = arguments.switch("fit_intercept", self.fit_intercept)
        # scikit-learn defines a whole-number weight as that many copies of its row.
        return Data(X, target.astype(np.float64), weights, intercept, repeats=are_whole(weights))

    def _fit(self, data: Data, family: Family, *, penalty: Any = None, folds: Any = None) -> Model:
        """Set the attributes that all the estimators have. `folds` holds positions of rows."""
        names = list(getattr(self, "feature_names_in_", []))
        positive = arguments.switch("positive", self.positive)
        structure = structure_from(self.groups, self.include, positive, names, self.n_features_in_)
        is_automatic = isinstance(self.ridge, str) and self.ridge == "auto"
        settings = Settings(
            penalty=arguments.optional_amount("penalty", penalty),
            max_size=arguments.optional_count("max_features", self.max_features, minimum=0),
            ridge=None if is_automatic else real_number("ridge", self.ridge, minimum=0.0),
            standardised=False,
        )
        if folds is not None:
            folds = (Fold(data.rows(train), data.rows(test)) for train, test in folds)
        time_limit = arguments.seconds(self.time_limit)
        model = choose_model(data, structure, settings, family=family, folds=folds, time_limit=time_limit)

        fit = model.fit
        self._keep_coefficients(fit)
        self.support_ = (fit.coefficients != 0) | structure.included
        self.ridge_ = fit.objective.ridge
        self.result_ = fit.result
        doubts.warn_of_repeats(data, model)
        _warn_unless_proven(fit)
        return model

    def _keep_coefficients(self, fit: Fit) -> None:
        self.coef_: Any = fit.coefficients
        self.intercept_: Any = fit.intercept


def _weights(sample_weight: Any, rows: int) -> np.ndarray:
    weights = 1.0 if sample_weight is None else sample_weight
    if np.isscalar(weights):
        weights = np.full(rows, weights)
    weights = check_array(weights, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
    if weights.shape != (rows,):
        raise InputError(f"sample_weight has shape {weights.shape}, but there are {rows} rows.")
    if (weights < 0).any() or not weights.any():
        raise InputError("sample_weight must have no negative weight, and must not be all zero.")
    return weights


def _warn_unless_proven(fit: Fit) -> None:
    result = fit.result
    if fit.separated:
        message = (
            "The chosen columns separate the rows, so no finite coefficients are best. Pass ridge='auto'."
        )
    elif not fit.proven:
        advice = result.details.get("unproven") or "A ridge or more time would help."
        message = (
            f"The chosen columns are not proven best (status {result.status}): their cost, "
            f"{result.cost:.6g}, is at most {result.gap:.3g} above the optimum. {advice}"
        )
    else:
        return
    warnings.warn(message, ConvergenceWarning, stacklevel=4)
