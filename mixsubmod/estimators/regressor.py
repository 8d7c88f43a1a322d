"""What the two regressors share."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.utils.validation import validate_data

from mixsubmod.applications.selection import arguments
from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.families import POISSON, Family, family_named
from mixsubmod.estimators.base import CHECKS, SubsetEstimator
from mixsubmod.model.errors import InputError


class SubsetRegressor(RegressorMixin, SubsetEstimator):
    """A model of a numeric target."""

    loss: str

    def predict(self, X: Any) -> np.ndarray:
        """Predict the target.

        Args:
            X: Rows with all the columns that `fit` saw.

        Returns:
            X · coef_ + intercept_ or, under the Poisson loss, its exponential.
        """
        linear = self._linear(X)
        return self._family().mean(linear)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.loss == POISSON.name
        return tags

    def _family(self) -> Family:
        if self.loss == "logistic":
            raise InputError("The logistic loss is that of BestSubsetClassifier.")
        return family_named(arguments.one_of("loss", self.loss, ("squared", "poisson", "huber")))

    def _checked(self, X: Any, y: Any, sample_weight: Any) -> Data:
        X, y = validate_data(self, X, y, y_numeric=True, **CHECKS)
        data = self._data(X, y, sample_weight)
        if self._family() is POISSON and (data.target.min() < 0 or not POISSON.can_fit(data)):
            raise InputError(
                "Under the Poisson loss, y must have no negative value, and must not be all zero."
            )
        return data
