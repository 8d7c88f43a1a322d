"""What the estimators share: checking their input, fitting, predicting and selecting."""

import warnings
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from mixsubmod.applications.selection.design import Data
from mixsubmod.applications.selection.model import Model, choose_model
from mixsubmod.applications.selection.structure import Structure
from mixsubmod.model.arrays import real_number, whole_number
from mixsubmod.model.errors import InputError, suggestion


class SubsetRegressor(SelectorMixin, RegressorMixin, BaseEstimator):
    """A linear model on the columns that it selects."""

    max_features: int | None
    ridge: float | str
    positive: bool
    groups: Any
    include: Any
    fit_intercept: bool
    time_limit: float | None

    def predict(self, X: Any) -> np.ndarray:
        """Predict the target.

        Args:
            X: Rows with all the columns that `fit` saw.

        Returns:
            X · coef_ + intercept_.
        """
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=np.float64) @ self.coef_ + self.intercept_

    def _get_support_mask(self) -> np.ndarray:
        check_is_fitted(self)
        return self.support_

    def _data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        for name in ("positive", "fit_intercept"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} must be True or False; got {getattr(self, name)!r}.")
        X, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        weights = 1.0 if sample_weight is None else sample_weight
        if np.isscalar(weights):
            weights = np.full(len(y), weights)
        weights = check_array(weights, ensure_2d=False, dtype=np.float64, input_name="sample_weight")
        if weights.shape != y.shape:
            raise InputError(f"sample_weight has shape {weights.shape}, but there are {len(y)} rows.")
        if (weights < 0).any() or not weights.any():
            raise InputError("sample_weight must have no negative weight, and must not be all zero.")
        # scikit-learn defines a whole-number weight as that many copies of its row.
        repeats = bool((weights == np.round(weights)).all())
        return Data(X, y.astype(np.float64), weights, bool(self.fit_intercept), repeats)

    def _fit(self, data: Data, **settings: Any) -> Model:
        structure, most, seconds = self._structure(), self.max_features, self.time_limit
        automatic = isinstance(self.ridge, str) and self.ridge == "auto"
        unlimited = seconds is None or seconds == np.inf
        model = choose_model(
            data,
            structure,
            max_size=None if most is None else whole_number("max_features", most, minimum=0),
            ridge=None if automatic else real_number("ridge", self.ridge, minimum=0.0),
            standardised=False,
            time_limit=None if unlimited else real_number("time_limit", seconds, minimum=0.0),
            **settings,
        )
        fit = model.fit
        self.coef_, self.intercept_, self.result_ = fit.coefficients, fit.intercept, fit.result
        self.support_, self.ridge_ = (self.coef_ != 0) | structure.included, fit.objective.ridge
        if not fit.proven:
            details = fit.result.details
            advice = details.get("unproven") or details.get("advice") or "A ridge or more time would help."
            warnings.warn(
                f"The chosen columns are not proven best (status {fit.result.status}): their cost, "
                f"{fit.result.cost:.6g}, is at most {fit.result.gap:.3g} above the optimum. {advice}",
                ConvergenceWarning,
                stacklevel=3,
            )
        return model

    def _structure(self) -> Structure:
        lists = [] if self.groups is None else self.groups
        if not _is_list(lists) or not all(map(_is_list, lists)):
            raise InputError("groups must be a list of lists of columns, like [[0, 1], [2, 3]].")
        groups = [members for group in lists if (members := self._positions("groups", group))]
        if sum(map(len, groups)) > len({column for group in groups for column in group}):
            raise InputError("groups must not overlap.")
        named = [] if self.include is None else self.include
        included = self._positions("include", named if _is_list(named) else [named])
        return Structure.of(groups, included, np.full(self.n_features_in_, self.positive))

    def _positions(self, argument: str, columns: Iterable[Any]) -> list[int]:
        names, positions = list(getattr(self, "feature_names_in_", [])), set()
        for column in columns:
            if isinstance(column, str):
                if column not in names:
                    cure = suggestion(column, names) if names else "X has no column names; use positions."
                    raise InputError(f"{argument} names {column!r}, which is not a column. {cure}")
                column = names.index(column)
            if isinstance(column, bool) or not isinstance(column, Integral | int):
                raise InputError(f"{argument} must hold names or positions of columns; got {column!r}.")
            if not 0 <= int(column) < self.n_features_in_:
                raise InputError(
                    f"{argument} holds {column}, but positions run from 0 to {self.n_features_in_ - 1}."
                )
            positions.add(int(column))
        return sorted(positions)


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
