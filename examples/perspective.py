"""A plug-in solver: the perspective relaxation of denoising, with a lower bound and a rounded answer.

An indicator z_i in [0, 1] stands for "x_i is nonzero". The misfit's x_i² becomes x_i² / z_i, which is its
convex hull with the indicator, and the penalty becomes its Lovász extension, which is its convex envelope.
The result is a cone program whose value is a lower bound. For an answer, z is cut at several levels, and x is
fitted again on each support.
"""

import time

import cvxpy as cp
import numpy as np

import mixsubmod as ms

LEVELS = (0.5, 0.9, 0.1, 0.7, 0.3)  # at which z is cut, the most promising first
ACCURACY = 1e-7  # Clarabel's relative tolerance is 1e-8, so the bound is lowered by this share
NEGLIGIBLE = 1e-7  # of the largest sample; an interior-point method leaves no exact zeros


def relax_and_round(problem, time_limit=None):
    start = time.monotonic()
    _require_denoising(problem)
    y = problem.loss.y
    x = cp.Variable(problem.n, nonneg=not problem.lower.any())
    z = cp.Variable(problem.n, bounds=[0, 1])
    squares = cp.Variable(problem.n)
    perspective = cp.SOC(squares + z, cp.vstack([2 * x, squares - z]))  # squares · z >= x²
    misfit = cp.sum(squares) / 2 - y @ x + y @ y / 2
    objective = misfit + _roughness(problem.loss, x) + _envelope(problem.penalty, z)
    relaxation = cp.Problem(cp.Minimize(objective), [perspective])
    relaxation.solve(cp.CLARABEL, time_limit=time_limit or np.inf)
    if relaxation.status != cp.OPTIMAL:
        return np.zeros(problem.n)

    answers = {}
    for level in LEVELS:
        support = z.value > level
        if support.tobytes() not in answers:
            answers[support.tobytes()] = _fit(problem, support)
        if time_limit is not None and time.monotonic() - start > time_limit:
            break
    bound = relaxation.value - ACCURACY * (abs(relaxation.value) + y @ y / 2)
    return {"x": min(answers.values(), key=problem.cost), "lower_bound": bound}


def _require_denoising(problem):
    loss = problem.loss
    if not isinstance(loss, ms.Denoising | ms.MarkovField) or len(loss.shape) > 1:
        raise NotImplementedError("this relaxation is for denoising a series")
    if getattr(loss, "misfit", "squared") != "squared" or loss.observed is not None:
        raise NotImplementedError("this relaxation needs the squared misfit, and no gaps")
    if isinstance(loss, ms.MarkovField) and loss.graph.grid is None:
        raise NotImplementedError("this relaxation takes no edges but a series' own")
    if not isinstance(problem.penalty, ms.Cardinality | ms.Intervals):
        raise NotImplementedError("this relaxation takes only Cardinality and Intervals")
    if np.isfinite(problem.upper).any() or (problem.lower.any() and np.isfinite(problem.lower).any()):
        raise NotImplementedError("this relaxation takes no bounds but x >= 0")


def _roughness(loss, x):
    is_total_variation = getattr(loss, "roughness", "squared") == "absolute"
    return loss.smoothness * (cp.norm1 if is_total_variation else cp.sum_squares)(cp.diff(x))


def _envelope(penalty, z):
    """A run begins wherever z rises."""
    if isinstance(penalty, ms.Intervals):
        return penalty.weight * (cp.sum(z) + z[0] + cp.sum(cp.pos(cp.diff(z))))
    return cp.sum(cp.multiply(penalty.weight, z))


def _fit(problem, support):
    y = problem.loss.y
    free = cp.Variable(problem.n, nonneg=not problem.lower.any())
    x = cp.multiply(support, free)
    # Off the support, `free` only fits y, which changes nothing but keeps the solution unique.
    cp.Problem(cp.Minimize(cp.sum_squares(free - y) / 2 + _roughness(problem.loss, x))).solve(cp.CLARABEL)
    return np.where(np.abs(x.value) > NEGLIGIBLE * np.abs(y).max(), x.value, 0.0)
