"""Small problems that between them reach every compiled loop of these methods."""

import numpy as np

from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.losses.logistic import Logistic
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.samples import GROUPS, SIZE, noise


def designs() -> list[Problem]:
    D = noise(40, 30) + noise(40, 1)
    b = D[:, :4].sum(axis=1) + np.sin(np.arange(40))
    return [
        Problem(LeastSquares(D[:, :SIZE], b), Cardinality(1.0), -np.inf),
        Problem(LeastSquares(D[:, :SIZE], b), GROUPS),
        Problem(LeastSquares(D[:20], b[:20], ridge=20.0), Cardinality(3.0), -np.inf),
    ]


def linear_models() -> list[Problem]:
    """One family compiles the loops of all."""
    D = noise(40, 50)
    y = D[:, 0] + np.sin(np.arange(40)) > 0
    return [
        Problem(Logistic(D[:, :6], y, intercept=True), Cardinality(0.3), -np.inf),
        Problem(Logistic(D, y, ridge=5.0, intercept=True), Cardinality(1.0), -np.inf),
    ]
