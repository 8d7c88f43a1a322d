"""Two plain heuristics: a thresholded fit with a refit, and stepwise selection."""

from collections.abc import Iterator

import numpy as np

from mixsubmod.model.losses.base import LocalModel, separable_falls
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import TINY
from mixsubmod.solvers.start.fitter import Candidate, Fitter

# An entry is kept if zeroing it alone would lose this many times its charge. With couplings, the others
# would make up for much of that, so most thresholds lie above 1.
_THRESHOLDS = (1.0, 4.0, 2.0, 16.0, 64.0, 0.25)
# A batch of moves that does not gain is cut to this share, until one move is left.
_BATCH_CUT = 4
# Then this many single additions, and as many removals, are refitted even if the model expects no gain.
_SINGLE_TRIES = 3


def thresholded_fits(fitter: Fitter, relaxed: np.ndarray) -> Candidate:
    """The best refit on the entries that matter most to `relaxed`, the fit with all entries allowed."""
    problem = fitter.problem
    charges = _typical_charges(problem)
    model = problem.loss.local_model(relaxed)
    worth = relaxed**2 * (1.0 if model is None else model.curvatures)
    supports = [_within_budget(problem, worth > threshold * charges, worth) for threshold in _THRESHOLDS]
    distinct = {support.tobytes(): support for support in supports}
    return min((fitter.fit(support) for support in distinct.values()), key=lambda candidate: candidate.cost)


def free_entries(problem: Problem) -> np.ndarray:
    """The entries that cost nothing and weigh nothing in the budget."""
    is_free = problem.penalty.marginals(np.zeros(problem.n, dtype=bool)) == 0
    return is_free & (_weights(problem) == 0)


def select_stepwise(fitter: Fitter, start: Candidate, most_fits: int) -> Candidate:
    """Add and remove entries, in batches where that gains, until no move does or the fits are used up."""
    best, last_fit = start, fitter.fits + most_fits
    while True:
        for support in _neighbours(fitter.problem, best.x):
            if fitter.fits >= last_fit:
                return best
            candidate = fitter.fit(support)
            if candidate.cost < best.cost and ((candidate.x != 0) != (best.x != 0)).any():
                best = candidate
                break
        else:
            return best


def _neighbours(problem: Problem, x: np.ndarray) -> Iterator[np.ndarray]:
    """Supports near that of x, the most promising first."""
    model = problem.loss.local_model(x)
    if model is None:
        return
    is_free = free_entries(problem)
    used = (x != 0) | is_free
    worth = _worth_of_entries(problem, x, model)
    surplus = worth - problem.penalty.marginals(used)
    additions = _ranked(~used & (worth > 0), surplus)
    removals = _ranked(used & ~is_free, -surplus)
    batch = _ranked(np.where(used, (surplus < 0) & ~is_free, surplus > 0), np.abs(surplus))
    moves = []
    while len(batch) > 1:
        moves.append(batch)
        batch = batch[: len(batch) // _BATCH_CUT]
    for rank in range(_SINGLE_TRIES):
        moves += [additions[rank : rank + 1], removals[rank : rank + 1]]
    seen = {used.tobytes()}
    for move in moves:
        support = used.copy()
        support[move] = ~used[move]
        worth_with_newcomers_first = np.where(used, worth, np.inf) if len(move) == 1 else worth
        support = _within_budget(problem, support, worth_with_newcomers_first)
        if support.tobytes() not in seen:
            seen.add(support.tobytes())
            yield support


def _worth_of_entries(problem: Problem, x: np.ndarray, model: LocalModel) -> np.ndarray:
    """What the loss would lose by zeroing each nonzero entry alone, or gain by moving each zero one alone."""
    curvatures = np.maximum(model.curvatures, TINY**0.5)
    gains = separable_falls(model.gradient, curvatures, problem.lower - x, problem.upper - x)
    return np.where(x != 0, x * (curvatures * x - model.gradient), gains)


def _ranked(mask: np.ndarray, scores: np.ndarray) -> np.ndarray:
    entries = np.flatnonzero(mask)
    return entries[np.argsort(-scores[entries], kind="stable")]


def _typical_charges(problem: Problem) -> np.ndarray:
    """Each entry's share of the charge for all entries."""
    nothing = np.zeros(problem.n, dtype=bool)
    alone = problem.penalty.marginals(nothing)
    return alone * (problem.penalty.value(~nothing) - problem.empty_charge) / max(alone.sum(), TINY)


def _weights(problem: Problem) -> np.ndarray:
    """What each entry alone weighs in the budget."""
    if problem.budget is None:
        return np.zeros(problem.n)
    weights = problem.budget.knapsack(problem.loss.shape).weights
    return weights.entry + weights.groups_of @ weights.costs


def _within_budget(problem: Problem, support: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """The support, or as many of its entries as fit, in the order of their worth for their weight."""
    if problem.budget is None or problem.budget.allows(support):
        return support
    with np.errstate(over="ignore"):
        order = _ranked(support, np.maximum(worth, TINY) / np.maximum(_weights(problem), TINY**0.5))
    fitting, too_many = 0, len(order)
    while too_many - fitting > 1:
        count = (fitting + too_many) // 2
        if problem.budget.allows(_mask(problem.n, order[:count])):
            fitting = count
        else:
            too_many = count
    return _mask(problem.n, order[:fitting])


def _mask(n: int, entries: np.ndarray) -> np.ndarray:
    mask = np.zeros(n, dtype=bool)
    mask[entries] = True
    return mask
