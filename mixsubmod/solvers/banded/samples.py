"""Small problems that between them reach every compiled loop of this method."""

import numpy as np

from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.banded.series import WIDTHS
from mixsubmod.solvers.samples import noise

_ENTRIES = 40


def banded() -> list[Problem]:
    identity = np.eye(_ENTRIES)
    differences = (np.diff(identity, order, axis=0) for order in WIDTHS)
    return [
        Problem(Quadratic(identity + 0.1 * D.T @ D, noise(_ENTRIES)), Cardinality(0.1)) for D in differences
    ]
