"""A plug-in solver under a budget: iterative hard thresholding, for least squares.

Each step follows the gradient, and then keeps the `budget` largest entries. The step's length adapts, as in
Blumensath and Davies's normalised variant (2010); a fixed one of 1 / ‖D‖² is far too short once columns
are correlated.
"""

import numpy as np

_LEAST_GAIN = 1e-10  # relative; a step that lowers the loss by less ends the run
_MAX_HALVINGS = 50


def iht(problem, budget, record, budget_of="entries", max_iterations=None):
    """The runner passes every argument but `problem` because the signature names it."""
    if budget_of != "entries" or problem.loss.weights is not None:
        raise ValueError("hard thresholding limits the number of entries, and takes no weights")
    x = np.zeros(problem.n)
    for _ in range(max_iterations or 1000):
        following = _step(problem, x, budget)
        if following is None:
            break
        x = following
        record(x)
    return x


def _step(problem, x, budget):
    """The next iterate, or None if no step lowers the loss."""
    D, ridge = problem.loss.D, problem.loss.ridge
    downhill = D.T @ (problem.loss.b - D @ x) - ridge * x
    support = x != 0 if x.any() else _projected(problem, downhill, budget) != 0
    direction = np.where(support, downhill, 0.0)
    curvature = np.sum((D @ direction) ** 2) + ridge * direction @ direction
    if curvature == 0:
        return None
    length = direction @ direction / curvature  # the best step if the support stays
    enough = problem.loss.value(x) * (1 - _LEAST_GAIN)
    for _ in range(_MAX_HALVINGS):
        following = _projected(problem, x + length * downhill, budget)
        if problem.loss.value(following) < enough:
            return following
        length /= 2
    return None


def _projected(problem, point, budget):
    """The nearest point within the bounds that has at most `budget` nonzero entries."""
    clipped = np.clip(point, problem.lower, problem.upper)
    gain = point**2 - (point - clipped) ** 2
    clipped[np.argsort(-gain)[budget:]] = 0.0
    return clipped
