"""Look for a point that beats a claimed bound. This shares no numerics with any method.

It works from the user's own data: the loss's local model proposes moves, and the true cost judges them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mixsubmod.model.budgets import Budget
from mixsubmod.model.losses.base import LocalModel
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.compiled import kernel, subroutine

# Where no exact model ranks the removals, at most this many are tried.
_REMOVALS = 64
# Off a quadratic, the model's step may overshoot, so these shares of it are tried.
_STEP_SHARES = (1.0, 0.25, 0.02)
# The model of a cvxpy expression costs two values for each entry, which beyond this many is too slow.
_MOST_DIFFERENCED = 200


class _BestMoves(NamedTuple):
    """For each kind of move, what the model says that the best one gains, its entry and its new value."""

    gains: np.ndarray
    entries: np.ndarray
    values: np.ndarray


# A step within the support tests stationarity.
_STEP, _ADDITION, _REMOVAL = _KINDS = range(3)


def counterexample(
    problem: Problem, x: np.ndarray, value: float, bound: float, budget: Budget | None
) -> np.ndarray | None:
    """A feasible point one entry away from x, which costs `value`, whose net cost is below the bound."""
    for entry, moved in _proposals(problem, x, value - bound):
        other = x.copy()
        other[entry] = moved
        if budget is not None and not budget.allows(other):
            continue
        cost, rounding = problem.net_cost(other)
        if cost + rounding < bound:
            return other
    return None


def _proposals(problem: Problem, x: np.ndarray, gap: float) -> Iterator[tuple[int, float]]:
    """The best step within the support, the best addition and the best removal, if they may gain the gap."""
    loss = problem.loss
    is_quadratic = loss.as_quadratic is not None
    is_too_slow = loss.as_expression is not None and problem.n > _MOST_DIFFERENCED
    model = None if is_too_slow else loss.local_model(x)
    if model is not None:
        best = _best_moves(problem, x, model)
        for kind in np.flatnonzero(best.gains > gap):
            entry = int(best.entries[kind])
            for share in (1.0,) if is_quadratic or kind == _REMOVAL else _STEP_SHARES:
                yield entry, (1.0 - share) * x[entry] + share * best.values[kind]
    if model is None or problem.penalty.is_tiered or loss.as_expression is not None:
        for entry in np.flatnonzero(x)[:_REMOVALS]:
            yield entry, 0.0


def _best_moves(problem: Problem, x: np.ndarray, model: LocalModel) -> _BestMoves:
    penalty = problem.penalty
    charges = np.zeros(len(x)) if penalty.is_tiered else penalty.estimated_marginals(x != 0)
    # A bound that is one number for all stays one, since fresh memory of the full size is slow.
    lower, upper = (
        np.array(side[:1] if side.strides == (0,) else side) for side in (problem.lower, problem.upper)
    )
    best = _BestMoves(np.zeros(len(_KINDS)), np.zeros(len(_KINDS), dtype=np.int64), np.zeros(len(_KINDS)))
    _find_best_moves(x, model.gradient, model.curvatures, charges, lower, upper, best)
    return best


@kernel(allocates=False)
def _find_best_moves(
    x: np.ndarray,
    gradient: np.ndarray,
    curvatures: np.ndarray,
    charges: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    best: _BestMoves,
) -> None:
    """Moving entry j by t changes the loss by about gradient_j t + curvatures_j t²."""
    for j in range(len(x)):
        slope = gradient[j]
        curvature = curvatures[j]
        kind = _ADDITION if x[j] == 0 else _STEP
        charge = charges[j] if x[j] == 0 else 0.0
        # No move gains more than slope² / 4 curvature, which rules out most entries with no division.
        if slope**2 > 4.0 * curvature * (best.gains[kind] + charge) and curvature > 0:
            low = lower[min(j, len(lower) - 1)]
            high = upper[min(j, len(upper) - 1)]
            moved = min(max(x[j] - 0.5 * slope / curvature, low), high)
            step = moved - x[j]
            _keep_if_best(best, kind, -step * (slope + curvature * step) - charge, j, moved)
        _keep_if_best(best, _REMOVAL, charges[j] - charge + x[j] * (slope - curvature * x[j]), j, 0.0)


@subroutine
def _keep_if_best(best: _BestMoves, kind: int, gain: float, entry: int, value: float) -> None:
    if gain > best.gains[kind]:
        best.gains[kind] = gain
        best.entries[kind] = entry
        best.values[kind] = value
