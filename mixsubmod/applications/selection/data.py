"""The rows of a regression, as numbers."""

from dataclasses import dataclass, replace

import numpy as np

from mixsubmod.model.arrays import Matrix


@dataclass(frozen=True, eq=False)
class Data:
    """Rows in the user's units.

    Attributes:
        features: A row for each observation; dense or sparse.
        target: What is to be predicted.
        weights: What each row's error is multiplied by.
        intercept: Whether the model has one.
        repeats: Whether each weight says how many times its row was observed.
    """

    features: Matrix
    target: np.ndarray
    weights: np.ndarray
    intercept: bool = True
    repeats: bool = False

    @property
    def target_mean(self) -> float:
        return float(np.average(self.target, weights=self.weights))

    def rows(self, index: np.ndarray | slice) -> "Data":
        return replace(
            self, features=self.features[index], target=self.target[index], weights=self.weights[index]
        )


def are_whole(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all())
