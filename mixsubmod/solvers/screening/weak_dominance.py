"""First screening bounds for a sparse submodular Q that is singular, or nearly so.

Take any h >= 0 at which the loss does not fall as an entry rises, unless that entry is at its upper bound.
By submodularity, min(x, h) then costs no more than x, and it needs no larger support. So h can be `high`.

To find one, hold one entry of each component, its *ground*. Q is definite on the others. Let z minimise the
loss with the grounds at 0, and let the ray v > 0 be how the others follow as the grounds rise by 1. At
z + t v only the grounds can have a slope, and a large enough t makes that point an h. `low` is its mirror.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from mixsubmod.linalg.tolerances import CURVATURE_ROUNDING
from mixsubmod.model.arrays import Matrix, submatrix
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.model.structure import symmetric_lu
from mixsubmod.runtime.clock import Clock
from mixsubmod.solvers.screening.bounds import Dominance, Known

# A sum within this many roundings of the size of its terms may be zero.
_ROUNDINGS = 8
# The ray must be this accurate, in roundings of each row of Qv, to serve as the weights of a dominance.
_RAY_ROUNDINGS = 4
# The bounds are moved out by this share of their size, and must be accurate to within it.
_SPARE = 1e-3


class FirstBounds(NamedTuple):
    known: Known
    dominance: Dominance  # with margins of 0


class _Grounded(NamedTuple):
    """The solves on all entries but the grounds."""

    grounds: np.ndarray  # by component
    ray: np.ndarray
    at_rest: np.ndarray  # z
    compliance: np.ndarray  # at least the diagonal of the inverse of Q there, over ray²


def first_bounds(problem: Problem, clock: Clock) -> FirstBounds | None:
    """None if the loss may fall without limit, or double precision cannot tell how far."""
    Q, p = problem.quadratic.Q, problem.quadratic.p
    _, labels = connected_components(Q, directed=False)
    grounded = None
    ends = []
    for sign, caps in ((1.0, problem.upper), (-1.0, -problem.lower)):
        if not caps.any():
            ends.append(np.zeros(problem.n))
            continue
        grounds = _choose_grounds(labels, np.isfinite(caps))
        if grounded is None or not np.array_equal(grounds, grounded.grounds):
            clock.check()
            grounded = _solve_grounded(Q, p, grounds)
        end = grounded and _highest_end(Q, sign * p, caps, labels, grounded, sign * grounded.at_rest)
        if end is None:
            return None
        ends.append(end)
    if grounded is None:
        return None
    high, mirrored_low = ends
    known = Known(0.0 - mirrored_low, high, np.zeros(problem.n, dtype=bool))
    return FirstBounds(known, Dominance(grounded.ray, np.zeros(problem.n)))


def _choose_grounds(labels: np.ndarray, has_cap: np.ndarray) -> np.ndarray:
    """An entry of each component, with a cap if one has. A flat ray along which the loss falls ends there."""
    order = np.lexsort((~has_cap, labels))
    return order[np.flatnonzero(np.diff(labels[order], prepend=-1))]


def _solve_grounded(Q: Matrix, p: np.ndarray, grounds: np.ndarray) -> _Grounded | None:
    n = len(p)
    ray, at_rest = np.zeros(n), np.zeros(n)
    compliance = np.zeros(n)
    ray[grounds] = 1.0
    others = np.flatnonzero(ray == 0)
    if len(others):
        try:
            factor = symmetric_lu(submatrix(Q, others, others))
        except RuntimeError:  # singular
            return None
        for _ in range(2):  # the second is iterative refinement
            ray[others] -= factor.solve((Q @ ray)[others])
            at_rest[others] -= factor.solve((Q @ at_rest + 0.5 * p)[others])
        if not (ray > 0).all():
            return None
        compliance[others] = factor.solve(1.0 / ray[others]) / ray[others]  # as no term of it is negative
    row_roundings = _RAY_ROUNDINGS * EPS * (abs(Q) @ ray)
    if not (Q @ ray >= -row_roundings)[others].all():
        return None
    return _Grounded(grounds, ray, at_rest, compliance)


def _highest_end(
    Q: Matrix, p: np.ndarray, caps: np.ndarray, labels: np.ndarray, grounded: _Grounded, z: np.ndarray
) -> np.ndarray | None:
    """The point h, cut off at the caps. Each component has its own t."""
    ray = grounded.ray

    def along_ray(values: np.ndarray) -> np.ndarray:
        return np.bincount(labels, ray * values)

    def greatest(values: np.ndarray) -> np.ndarray:
        most = np.zeros(len(grounded.grounds))
        np.maximum.at(most, labels, values)
        return most

    # Along the ray from z, the loss changes by curvature · t² - 2 descent · t.
    curvature = along_ray(Q @ ray)
    curvature_error = CURVATURE_ROUNDING * along_ray(abs(Q) @ ray)
    descent = along_ray(-0.5 * p - Q @ z)
    descent_error = _ROUNDINGS * EPS * along_ray(0.5 * np.abs(p) + abs(Q) @ np.abs(z))
    if (curvature < -curvature_error).any():
        return None

    # A flat ray needs no rise if the loss does not fall along it, and otherwise must reach its ground's cap.
    rise = np.where(descent <= descent_error, 0.0, np.inf)
    is_curved = curvature > curvature_error
    np.divide(descent + descent_error, curvature - curvature_error, out=rise, where=is_curved)
    rise = np.minimum(rise, caps[grounded.grounds])
    t = np.maximum(rise, greatest(-z / ray))
    if np.isinf(t).any():
        return None

    # Rounding leaves slopes at h. On a support that holds any one entry still, they move the minimiser by at
    # most their sum times the compliance between two entries, and that is within twice the greatest.
    size = t + greatest(np.abs(z) / ray)
    slope_error = descent_error + 2.0 * t * curvature_error
    if (2.0 * greatest(grounded.compliance) * slope_error > _SPARE * size).any():
        return None
    return np.clip(z + (t + _SPARE * size)[labels] * ray, 0.0, caps)
