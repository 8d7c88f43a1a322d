"""Best-subset regression with scikit-learn's interface. It needs the `sklearn` extra."""

from importlib.util import find_spec

if find_spec("sklearn") is None:
    raise ImportError('mixsubmod.estimators needs scikit-learn: pip install "mixsubmod[sklearn]".')

from mixsubmod.estimators.best_subset import BestSubset
from mixsubmod.estimators.best_subset_cv import BestSubsetCV

__all__ = ["BestSubset", "BestSubsetCV"]
