"""Best-subset regression with scikit-learn's interface. It needs the `sklearn` extra."""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ImportError("mixsubmod.estimators needs scikit-learn: pip install scikit-learn")

from mixsubmod.estimators.best_subset import BestSubset
from mixsubmod.estimators.best_subset_classifier import BestSubsetClassifier
from mixsubmod.estimators.best_subset_classifier_cv import BestSubsetClassifierCV
from mixsubmod.estimators.best_subset_cv import BestSubsetCV

__all__ = ["BestSubset", "BestSubsetCV", "BestSubsetClassifier", "BestSubsetClassifierCV"]
