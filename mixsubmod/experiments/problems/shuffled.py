"""The same problem with its entries in a random order, for the solver option `shuffle`.

Methods break ties by index. PGD starts with all entries tied, so it first tries the prefixes 0..k, and is
optimal at once if the optimal support is one of them. Shuffling takes such luck away.
"""

import numpy as np

from mixsubmod.model.errors import InputError
from mixsubmod.model.losses import LeastSquares, Quadratic
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.problem import Problem


class _Reordered(Penalty):
    """A penalty whose entry i is the entry order[i] of another."""

    def __init__(self, original: Penalty, order: np.ndarray) -> None:
        self.original = original
        self.order = order
        self.is_known_submodular = original.is_known_submodular

    def value(self, mask: np.ndarray) -> float:
        return self.original.value(in_original_order(mask, self.order))

    def increments(self, start: np.ndarray, order: np.ndarray) -> np.ndarray:
        return self.original.increments(in_original_order(start, self.order), self.order[order])

    def marginals(self, mask: np.ndarray) -> np.ndarray:
        return self.original.marginals(in_original_order(mask, self.order))[self.order]


def reordered(problem: Problem, order: np.ndarray) -> Problem:
    """The problem whose entry i is the entry order[i] of the given one."""
    loss = problem.loss.as_quadratic
    if loss is None or problem.penalty.is_tiered:
        raise InputError("`shuffle` needs a quadratic loss, and a penalty on the support alone.")
    if regression := loss.as_least_squares:
        loss = LeastSquares(regression.D[:, order], regression.b, regression.ridge, regression.weights)
    else:
        loss = Quadratic(loss.Q[order][:, order], loss.p[order], loss.constant)
    return Problem(loss, _Reordered(problem.penalty, order), problem.lower[order], problem.upper[order])


def in_original_order(values: np.ndarray, order: np.ndarray) -> np.ndarray:
    restored = np.empty_like(values)
    restored[order] = values
    return restored
