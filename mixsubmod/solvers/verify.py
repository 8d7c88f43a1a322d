"""Look for a point that beats a claimed bound. This shares no numerics with any method.

It works from the user's own data: the gradient proposes moves, and the true cost judges them.
"""

from collections.abc import Iterator

import numpy as np

from mixsubmod.model.budgets import Budget
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.compiled import kernel

# Without a gradient or a price for each entry, at most this many removals are tried.
_REMOVALS = 64


def counterexample(
    problem: Problem, x: np.ndarray, value: float, bound: float, budget: Budget | None
) -> np.ndarray | None:
    """A feasible point one entry away from x, which costs `value`, whose net cost is below the bound."""
    for entry, moved in _moves(problem, x, value - bound):
        other = x.copy()
        other[entry] = moved
        if (budget is None or budget.spending(other) <= budget.limit) and sum(
            problem.net_cost(other)
        ) < bound:
            return other
    return None


def _moves(problem: Problem, x: np.ndarray, gap: float) -> Iterator[tuple[int, float]]:
    """The best step within the support, which tests stationarity, the best addition and the best removal."""
    loss, penalty = problem.loss, problem.penalty
    if isinstance(loss, Quadratic):
        prices = np.zeros(len(x)) if penalty.is_tiered else penalty.marginals(x != 0)
        box = (
            np.array(side[:1] if side.strides == (0,) else side) for side in (problem.lower, problem.upper)
        )
        for gain, entry, moved in _best_moves(x, loss.gradient(x), loss.diagonal, prices, *box):
            if gain > gap:
                yield int(entry), moved
    if penalty.is_tiered or not isinstance(loss, Quadratic):
        yield from ((entry, 0.0) for entry in np.flatnonzero(x)[:_REMOVALS])


@kernel
def _best_moves(
    x: np.ndarray,
    gradient: np.ndarray,
    diagonal: np.ndarray,
    prices: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> np.ndarray:
    """A row of gain, entry and new value for each kind of move. A bound of one number holds for all."""
    best = np.zeros((3, 3))
    for j in range(len(x)):
        kind = int(x[j] == 0)
        if gradient[j] ** 2 > 4.0 * diagonal[j] * (best[kind, 0] + kind * prices[j]) and diagonal[j] > 0:
            low, high = lower[min(j, len(lower) - 1)], upper[min(j, len(upper) - 1)]
            moved = min(max(x[j] - 0.5 * gradient[j] / diagonal[j], low), high)
            gain = (x[j] - moved) * (gradient[j] + diagonal[j] * (moved - x[j])) - kind * prices[j]
            if gain > best[kind, 0]:
                best[kind, 0], best[kind, 1], best[kind, 2] = gain, j, moved
        gain = (1 - kind) * prices[j] + x[j] * (gradient[j] - diagonal[j] * x[j])
        if gain > best[2, 0]:
            best[2, 0], best[2, 1] = gain, j
    return best
