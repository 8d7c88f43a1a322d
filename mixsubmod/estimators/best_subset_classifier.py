"""The best subset for a target of two classes, under a charge for each column or of a given size."""

from typing import Any, Self

from mixsubmod.applications.selection.families import LOGISTIC
from mixsubmod.estimators.classifier import SubsetClassifier


class BestSubsetClassifier(SubsetClassifier):
    r"""Logistic regression on the provably best subset of the columns; also a feature selector.

    $$\min \; -2 \sum_i w_i \ln P(y_i \mid X_i) + \text{ridge} \, \|\text{coef}\|^2
    + \text{penalty} \cdot \text{size}$$

    Here w is `sample_weight`, and the size is the number of columns used, a group counting as one. There must
    be two classes. A fit that is not proven optimal gives a `ConvergenceWarning`.

    Args:
        penalty: The charge for each column. `None` means none if `max_features` is given. Otherwise it means
            the BIC's, ln(rows), or the extended BIC's for wide or collinear data.
        max_features: The largest size allowed.
        ridge: The weight of ‖coef‖², which is 1 / `C` in scikit-learn's `LogisticRegression`. `"auto"` is
            none, unless the data are wide or collinear, or the columns separate the classes. Then it is a
            small ridge on columns scaled to unit length, as in `mixsubmod solve subset`.
        positive: Whether the coefficients must be at least zero.
        groups: Disjoint lists of columns that count as one, by position or by name.
        include: Columns that are always in, by position or by name. They count towards the size.
        fit_intercept: Whether to fit an intercept, which is never charged or shrunk.
        time_limit: Seconds after which the search returns its best model so far; `None` for no limit.

    Attributes:
        classes_: The two classes. The model gives the log of the odds of the second.
        coef_: One row, with a coefficient for each column, zero for those left out.
        intercept_: An array that holds the intercept, or 0.
        support_: A mask of the selected columns.
        penalty_: The charge that was used.
        ridge_: The ridge that was used.
        result_: The solver's `Result`, with the `cost`, a `lower_bound` on it and the `status`.
        n_features_in_: The number of columns that `fit` saw.
        feature_names_in_: Their names, if they had any.
    """

    def __init__(
        self,
        penalty: float | None = None,
        max_features: int | None = None,
        ridge: float | str = "auto",
        positive: bool = False,
        groups: Any = None,
        include: Any = None,
        fit_intercept: bool = True,
        time_limit: float | None = 60,
    ) -> None:
        self.penalty = penalty
        self.max_features = max_features
        self.ridge = ridge
        self.positive = positive
        self.groups = groups
        self.include = include
        self.fit_intercept = fit_intercept
        self.time_limit = time_limit

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Choose the columns and fit their coefficients.

        Args:
            X: An array, a sparse matrix or a DataFrame of numbers, with a row for each observation.
            y: The class of each row.
            sample_weight: A weight for each row. Whole numbers count as repeated rows in the default charge.

        Returns:
            This estimator.
        """
        data = self._checked(X, y, sample_weight)
        self.penalty_ = self._fit(data, LOGISTIC, penalty=self.penalty).fit.objective.penalty
        return self
