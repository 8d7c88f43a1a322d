"""A plug-in solver: let the lasso choose a support, then refit on it without shrinkage."""

import cvxpy as cp
import numpy as np
from scipy.optimize import nnls


def lasso_refit(problem, strength=1.0):
    """Solve a least-squares problem with x >= 0. `strength` is an option that a config can set or sweep."""
    D, b = problem.loss.D, problem.loss.b
    shrunk = cp.Variable(problem.n, nonneg=True)
    cp.Problem(cp.Minimize(cp.sum_squares(D @ shrunk - b) + strength * cp.sum(shrunk))).solve(cp.CLARABEL)

    chosen = shrunk.value > 1e-6
    x = np.zeros(problem.n)  # entries off the support must be exactly 0, or they are charged
    if chosen.any():
        x[chosen] = nnls(D[:, chosen], b)[0]
    return x
