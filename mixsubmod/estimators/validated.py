"""What the two estimators that choose their size by cross-validation share."""

import warnings
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.families import Family
from mixsubmod.applications.selection.validation import Validation
from mixsubmod.estimators.base import SubsetEstimator


class ValidatedEstimator(SubsetEstimator):
    """An estimator with a `cv`."""

    # Under metadata routing, the rows' groups arrive unasked, as they do at a group splitter.
    __metadata_request__fit = {"groups": True}

    cv: Any

    def _validated(self, data: Data, family: Family, row_groups: Any) -> Validation:
        """Fit, and set the attributes that tell of the folds."""
        validation = self._fit(data, family, folds=self._splits(data, row_groups)).validation
        assert validation is not None
        self.sizes_ = np.array(validation.sizes)
        self.max_features_ = validation.sizes[validation.best]
        self.cv_score_ = validation.explained(validation.error)
        if validation.unproven or validation.cut_short:
            stopped = f", and time ran out after size {self.sizes_[-1]}" if validation.cut_short else ""
            warnings.warn(
                f"{validation.unproven} of the {validation.deviances.size} searches in the folds ended "
                f"without a proof{stopped}. "
                "A ridge, a smaller max_features or a longer time_limit would help.",
                ConvergenceWarning,
                stacklevel=3,
            )
        return validation

    def _splits(self, data: Data, row_groups: Any) -> list[tuple[np.ndarray, np.ndarray]]:
        if row_groups is not None and isinstance(self.cv, Integral):
            splitter = StratifiedGroupKFold(self.cv) if is_classifier(self) else GroupKFold(self.cv)
        else:
            splitter = check_cv(self.cv, data.target, classifier=is_classifier(self))
        grouping = {} if row_groups is None else {"groups": row_groups}
        return list(splitter.split(data.features, data.target, **grouping))
