"""A small problem that reaches the compiled loops of this method."""

import numpy as np

from mixsubmod.model.budgets import SupportBudget
from mixsubmod.model.losses import Denoising
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import with_budget
from mixsubmod.solvers.samples import noise

_ENTRIES = 200


def budgeted_series() -> list[Problem]:
    """The budget ends inside a smooth burst, so no price meets it, and the scan with counts is needed."""
    y = (np.arange(_ENTRIES) % 50 < 20) + 0.1 * noise(_ENTRIES)
    return [with_budget(Problem(Denoising(y, 2.0), Cardinality(0.0)), SupportBudget(27))]
