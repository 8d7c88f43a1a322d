"""What the two classifiers share."""

from typing import Any

import numpy as np
from scipy.special import expit, log_expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.families import LOGISTIC
from mixsubmod.applications.selection.search import Fit
from mixsubmod.estimators.base import CHECKS, SubsetEstimator
from mixsubmod.model.errors import InputError


class SubsetClassifier(ClassifierMixin, SubsetEstimator):
    """A logistic model of two classes."""

    def decision_function(self, X: Any) -> np.ndarray:
        """Score each row.

        Args:
            X: Rows with all the columns that `fit` saw.

        Returns:
            The log of the odds of `classes_[1]`.
        """
        return self._linear(X)

    def predict(self, X: Any) -> np.ndarray:
        """Predict the class.

        Args:
            X: Rows with all the columns that `fit` saw.

        Returns:
            The more probable class of each row.
        """
        is_second = self._linear(X) > 0
        return self.classes_[is_second.astype(int)]

    def predict_proba(self, X: Any) -> np.ndarray:
        """Predict the probabilities.

        Args:
            X: Rows with all the columns that `fit` saw.

        Returns:
            A column for each of `classes_`.
        """
        return expit(np.outer(self._linear(X), [-1, 1]))

    def predict_log_proba(self, X: Any) -> np.ndarray:
        """Predict the logarithms of the probabilities.

        Args:
            X: Rows with all the columns that `fit` saw.

        Returns:
            A column for each of `classes_`.
        """
        return log_expit(np.outer(self._linear(X), [-1, 1]))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _checked(self, X: Any, y: Any, sample_weight: Any) -> Data:
        X, y = validate_data(self, X, y, **CHECKS)
        check_classification_targets(y)
        classes, positions = np.unique(y, return_inverse=True)
        if len(classes) > 2:
            raise InputError(
                f"Only binary classification is supported. y has {len(classes)} classes; "
                "scikit-learn's OneVsRestClassifier fits a model for each."
            )
        data = self._data(X, positions, sample_weight)
        if not LOGISTIC.can_fit(data):
            raise InputError("y must have two classes, but its rows with weight hold only one class.")
        self.classes_ = classes
        return data

    def _keep_coefficients(self, fit: Fit) -> None:
        """In the shapes that scikit-learn's linear classifiers give them."""
        self.coef_ = fit.coefficients[np.newaxis]
        self.intercept_ = np.array([fit.intercept])
