"""Where the spline below the Poisson misfit touches it.

The program's optimum for the splines is a lower bound, and its point has a true cost. A new knot at each
entry of that point closes the gap there, as a step of Newton's method would, until the two meet.
"""

import numpy as np

from mixsubmod.solvers.dynamic.terms import Box, Misfits

# The misfit is infinite at a mean of zero, so a new knot's mean is at least this share of the least so far.
_LEAST_STEP_DOWN = 0.05
# A knot closer than this share of its mean to another adds nothing.
_LEAST_DISTANCE = 1e-12


def with_first_knots(misfits: Misfits, box: Box) -> Misfits:
    """At zero, so that the cost of an entry that is off is exact, and at the misfit's minimiser."""
    knots = np.zeros((len(misfits.samples), 1))
    best = np.clip(misfits.samples - misfits.background, box.low, box.high)
    return with_knots_at(misfits._replace(knots=knots), best, 0.0) or misfits._replace(knots=knots)


def with_knots_at(misfits: Misfits, x: np.ndarray, accuracy: float) -> Misfits | None:
    """None if the splines are within `accuracy` of the misfits at x already, all together."""
    knots = misfits.knots
    least_mean = _LEAST_STEP_DOWN * (knots[:, 0] + misfits.background)
    means = np.maximum(x + misfits.background, least_mean)
    places = np.where(means > least_mean, x, least_mean - misfits.background)
    distances = np.full(len(x), np.inf)
    for column in knots.T:
        np.minimum(distances, np.abs(column - places), out=distances)

    # At a relative distance d from a knot, even the tangent is off by only about count · d² / 2.
    counts = misfits.weights * misfits.samples
    is_wanted = (counts * distances**2 > accuracy / len(x) * means**2) & (distances > _LEAST_DISTANCE * means)
    if not is_wanted.any():
        return None
    knots = np.column_stack([knots, np.where(is_wanted, places, np.inf)])
    knots.sort(axis=1)
    if np.isinf(knots[:, -1]).all():
        knots = np.ascontiguousarray(knots[:, :-1])
    return misfits._replace(knots=knots)
