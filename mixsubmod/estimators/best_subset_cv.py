"""The best subset of the size that cross-validation prefers."""

from typing import Any, Self

from mixsubmod.estimators.regressor import SubsetRegressor
from mixsubmod.estimators.validated import ValidatedEstimator


class BestSubsetCV(SubsetRegressor, ValidatedEstimator):
    """`BestSubset` with the number of columns chosen by cross-validation.

    Each fold finds its own best subset of each size. Sizes grow until five in a row have not lowered the
    held-out error. The size with the least error is then fitted on all rows. A search that is not proven
    optimal, in a fold or at the end, gives a `ConvergenceWarning`.

    Args:
        max_features: The largest size to try. `None` means all columns or, for wide data, half the rows.
        ridge: The weight of ‖coef‖², or `"auto"`, as in `BestSubset`. Each fold then chooses its own.
        positive: Whether the coefficients must be at least zero.
        groups: Disjoint lists of columns that count as one, by position or by name.
        include: Columns that are always in, by position or by name. They count towards the size.
        fit_intercept: Whether to fit an intercept, which is never counted or shrunk.
        time_limit: Seconds for all the searches together; `None` for no limit.
        cv: A number of folds, which are not shuffled; a scikit-learn splitter; or a list of splits.
        loss: `"squared"`, `"poisson"` or `"huber"`, as in `BestSubset`.

    Attributes:
        coef_: A coefficient for each column, zero for those left out.
        intercept_: The intercept, or 0.
        support_: A mask of the selected columns.
        max_features_: The size that was chosen.
        sizes_: The sizes that were tried.
        mse_path_: The held-out mean squared error, or the mean deviance of another loss, with a row for each
            size and a column for each fold.
        cv_score_: The held-out R², or share of the deviance explained, with each fold scored at the size that
            the other folds prefer.
        ridge_: The ridge of the fit on all rows.
        result_: The solver's `Result` for the fit on all rows.
        n_features_in_: The number of columns that `fit` saw.
        feature_names_in_: Their names, if they had any.
    """

    def __init__(
        self,
        max_features: int | None = None,
        ridge: float | str = 0.0,
        positive: bool = False,
        groups: Any = None,
        include: Any = None,
        fit_intercept: bool = True,
        time_limit: float | None = 60,
        cv: Any = 5,
        loss: str = "squared",
    ) -> None:
        self.max_features = max_features
        self.ridge = ridge
        self.positive = positive
        self.groups = groups
        self.include = include
        self.fit_intercept = fit_intercept
        self.time_limit = time_limit
        self.cv = cv
        self.loss = loss

    def fit(self, X: Any, y: Any, sample_weight: Any = None, groups: Any = None) -> Self:
        """Choose the size, and fit the best subset of that size on all rows.

        Args:
            X: An array, a sparse matrix or a DataFrame of numbers, with a row for each observation.
            y: The target.
            sample_weight: A weight for each row, in the fits and in the held-out error.
            groups: Each row's group, for the splitter. With a number for `cv`, the folds keep groups whole.

        Returns:
            This estimator.
        """
        data = self._checked(X, y, sample_weight)
        self.mse_path_ = self._validated(data, self._family(), groups).fold_errors
        return self
