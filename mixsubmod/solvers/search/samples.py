"""Small problems that between them reach every compiled loop of these methods."""

import numpy as np

from mixsubmod.model.losses import LeastSquares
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
