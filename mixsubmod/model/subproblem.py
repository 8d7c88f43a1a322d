"""Problems made from a checked one, which need no checks of their own."""

from functools import cached_property
from typing import Any

import numpy as np

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.budgets import SupportBudget
from mixsubmod.model.losses import Loss, Quadratic
from mixsubmod.model.penalties import Penalty
from mixsubmod.model.problem import Problem


class SubLoss(Quadratic):
    """A principal block of the parent's matrix, or a Schur complement. Both inherit its structure."""

    def __init__(self, parent: Quadratic, entries: np.ndarray, Q: Matrix, p: np.ndarray) -> None:
        self._matrix = Q
        self.p = p
        self.constant = 0.0
        self.shape = (len(p),)
        self.is_convex = True
        self.is_ill_conditioned = False  # or no method would have made it
        self.dominance = parent.dominance and (parent.dominance[0][entries], parent.dominance[1][entries])
        if parent.positive_coupling is None:
            self.positive_coupling = None


def loss_on(loss: Quadratic, entries: np.ndarray) -> Quadratic:
    """The dense loss with all other entries at zero."""
    return SubLoss(loss, entries, loss.block(entries), loss.p[entries])


def _of_parent(name: str) -> Any:
    return cached_property(lambda self: getattr(self.parent, name))


class QuadraticForm(Quadratic):
    """x'Qx + p'x with the parent's Q, which is formed and tested only if a method asks."""

    Q = _of_parent("Q")
    diagonal = _of_parent("diagonal")
    bands = _of_parent("bands")
    positive_coupling = _of_parent("positive_coupling")
    dominance = _of_parent("dominance")
    is_convex = _of_parent("is_convex")
    is_definite = _of_parent("is_definite")
    # The reduction that makes this form answers for the digits that Q lacks.
    is_ill_conditioned = False

    @property
    def is_known_dominant(self) -> bool:
        return self.parent.is_known_dominant or super().is_known_dominant

    def __init__(self, parent: Quadratic, p: np.ndarray) -> None:
        self.parent = parent
        self.p = p
        self.constant = 0.0
        self.shape = parent.shape


class Subproblem(Problem):
    """A problem on flat bounds, and perhaps under a budget."""

    def __init__(
        self,
        loss: Loss,
        penalty: Penalty,
        lower: np.ndarray,
        upper: np.ndarray,
        budget: SupportBudget | None = None,
    ) -> None:
        self.loss = loss
        self.penalty = penalty
        self.lower = lower
        self.upper = upper
        self.budget = budget
        self.n = len(lower)


def with_loss(problem: Problem, loss: Loss) -> Problem:
    return Subproblem(loss, problem.penalty, problem.lower, problem.upper, problem.budget)


def with_budget(problem: Problem, budget: SupportBudget | None) -> Problem:
    return Subproblem(problem.loss, problem.penalty, problem.lower, problem.upper, budget)
