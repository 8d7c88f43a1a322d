"""The best subset for a target of two classes, of the size that cross-validation prefers."""

from typing import Any, Self

from mixsubmod.applications.selection.families import LOGISTIC
from mixsubmod.estimators.classifier import SubsetClassifier
from mixsubmod.estimators.validated import ValidatedEstimator


class BestSubsetClassifierCV(SubsetClassifier, ValidatedEstimator):
    """`BestSubsetClassifier` with the number of columns chosen by cross-validation.

    Each fold finds its own best subset of each size. Sizes grow until five in a row have not lowered the
    held-out log loss. The size with the least loss is then fitted on all rows. A search that is not proven
    optimal, in a fold or at the end, gives a `ConvergenceWarning`.

    Args:
        max_features: The largest size to try. `None` means all columns or, for wide data, half the rows.
        ridge: The weight of ‖coef‖², or `"auto"`, as in `BestSubsetClassifier`. Each fold chooses its own.
        positive: Whether the coefficients must be at least zero.
        groups: Disjoint lists of columns that count as one, by position or by name.
        include: Columns that are always in, by position or by name. They count towards the size.
        fit_intercept: Whether to fit an intercept, which is never counted or shrunk.
        time_limit: Seconds for all the searches together; `None` for no limit.
        cv: A number of stratified folds, not shuffled; a scikit-learn splitter; or a list of splits.

    Attributes:
        classes_: The two classes. The model gives the log of the odds of the second.
        coef_: One row, with a coefficient for each column, zero for those left out.
        intercept_: An array that holds the intercept, or 0.
        support_: A mask of the selected columns.
        max_features_: The size that was chosen.
        sizes_: The sizes that were tried.
        log_loss_path_: The held-out log loss, with a row for each size and a column for each fold.
        cv_score_: The held-out share of the deviance explained, with each fold scored at the size that the
            other folds prefer.
        ridge_: The ridge of the fit on all rows.
        result_: The solver's `Result` for the fit on all rows.
        n_features_in_: The number of columns that `fit` saw.
        feature_names_in_: Their names, if they had any.
    """

    def __init__(
        self,
        max_features: int | None = None,
        ridge: float | str = "auto",
        positive: bool = False,
        groups: Any = None,
        include: Any = None,
        fit_intercept: bool = True,
        time_limit: float | None = 60,
        cv: Any = 5,
    ) -> None:
        self.max_features = max_features
        self.ridge = ridge
        self.positive = positive
        self.groups = groups
        self.include = include
        self.fit_intercept = fit_intercept
        self.time_limit = time_limit
        self.cv = cv

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Choose the size, and fit the best subset of that size on all rows.

        Args:
            X: An array, a sparse matrix or a DataFrame of numbers, with a row for each observation.
            y: The class of each row.
            sample_weight: A weight for each row, in the fits and in the held-out loss.
            groups: Each row's group, for the splitter. With a number for `cv`, the folds keep groups whole.

        Returns:
            This estimator.
        """
        data = self._checked(X, y, sample_weight)
        self.log_loss_path_ = self._validated(data, LOGISTIC, groups).fold_errors / 2
        return self
