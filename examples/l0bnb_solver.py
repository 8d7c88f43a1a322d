"""A plug-in solver: L0BnB, for signed, dense least squares with one price for every column.

Install it with `pip install l0bnb`. As in its own `fit_path`, it gets a warm start, and caps |x| at 1.2 times
that start's largest entry. Its bound holds only within the cap; a larger `m_multiplier` is safer and slower.
"""

import numpy as np
import scipy.sparse as sp
from l0bnb import BNBTree

import mixsubmod as ms

np.Inf = np.inf  # L0BnB uses this name, which NumPy 2 removed


def warm_start(problem, D):
    """Stepwise regression: add the column that best matches the residual, or else drop or swap one."""
    b, ridge = problem.loss.b, problem.loss.ridge
    lengths = np.sqrt(np.einsum("ij,ij->j", D, D) + ridge)

    def fit(support):
        x, columns = np.zeros(problem.n), D[:, support]
        x[support] = np.linalg.lstsq(columns.T @ columns + ridge * np.eye(len(support)), b @ columns)[0]
        misfit = b - columns @ x[support]
        return misfit @ misfit + ridge * x @ x + np.max(problem.penalty.weight) * len(support), support, x

    def grown(support):
        x = fit(support)[2]
        match = np.abs((b - D[:, support] @ x[support]) @ D) / lengths
        match[support] = 0
        return fit(sorted({*support, match.argmax()}))

    best = grown([])
    while True:
        cost, support, x = best
        best = grown(support)
        if best[0] >= cost:
            smaller = [[i for i in support if i != j] for j in support]
            best = min([*map(grown, smaller), *map(fit, filter(None, smaller))], key=lambda found: found[0])
        if best[0] >= cost:
            return x


def solve(problem, rtol=1e-4, time_limit=None, m_multiplier=1.2):
    loss = problem.loss
    if (
        not isinstance(loss, ms.LeastSquares)
        or not isinstance(problem.penalty, ms.Cardinality)
        or sp.issparse(loss.D)
    ):
        raise NotImplementedError("L0BnB takes only dense least squares with a price for each column")
    bounded = np.isfinite([problem.lower, problem.upper]).any()
    if loss.weights is not None or np.ptp(problem.penalty.weight) or bounded:
        raise NotImplementedError("L0BnB takes no weights, no bounds and only one price")
    D, price = np.array(loss.D, order="F"), float(np.max(problem.penalty.weight))
    start, tree = warm_start(problem, D), BNBTree(D, np.array(loss.b))
    cap, limit = m_multiplier * np.abs(start).max(), time_limit or np.inf
    # L0BnB minimises half our objective.
    found = tree.solve(price / 2, loss.ridge / 2, cap, gap_tol=rtol, warm_start=start, time_limit=limit)
    gap = 0.0 if tree.bfs_queue.empty() else found.gap  # which is stale once no node is left
    return {"x": found.beta, "lower_bound": 2 * found.cost * (1 - gap), "iterations": tree.number_of_nodes}


# Loading this file is not timed, so compile here.
_random = np.random.default_rng(0)
_loss = ms.LeastSquares(_random.normal(size=(30, 20)), _random.normal(size=30), ridge=0.1)
solve(ms.Problem(_loss, ms.Cardinality(0.5), -np.inf))
