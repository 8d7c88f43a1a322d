"""Stepwise regression, which gives the search a good point early."""

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import column_scales, unit_diagonal
from mixsubmod.runtime.monitor import Clock

_FLAT = 1e-10
# Of the time that is left, so that a limit still finds the support turned into a point.
_TIME_SHARE = 0.5


def stepwise_support(problem: Problem, clock: Clock) -> np.ndarray:
    """Add or drop the best entry while that helps. Caps are ignored, and signs are heeded on entry only."""
    loss, n = problem.quadratic, problem.n
    # Swept on the support: its last column holds the fit there, and the pull on the other entries.
    table = np.column_stack([unit_diagonal(loss.Q), -0.5 * loss.p / column_scales(loss.Q)])
    support, deadline = np.zeros(n, dtype=bool), _TIME_SHARE * clock.limit + (1 - _TIME_SHARE) * clock.seconds
    for _ in range(2 * n):
        pivots, last = np.abs(table.diagonal()), table[:, n]
        usable = support | (pivots > _FLAT) & np.where(last > 0, problem.upper > 0, problem.lower < 0)
        net = last**2 / np.maximum(pivots, _FLAT) - problem.penalty.marginals(support)
        promise = np.where(usable, np.where(support, -net, net), 0.0)
        entry = int(promise.argmax())
        if promise[entry] <= 0 or clock.seconds > deadline:
            break
        row = table[entry].copy()
        table -= np.outer(row[:n], row / row[entry])
        table[entry], table[:, entry] = row / pivots[entry], row[:n] / pivots[entry]
        table[entry, entry], support[entry] = -1.0 / row[entry], not support[entry]
    return support
