"""Move the origin close to a good point, so that a large offset no longer takes a proof's digits."""

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.model.subproblem import QuadraticForm, Subproblem
from mixsubmod.solvers.reductions.reduction import Reduction

# Centring is worth a second solve only if it shrinks the point's squared size to this share.
_WORTHWHILE_SHRINKAGE = 0.01
# Each radius is doubled, and a sure entry lies two radii from zero, which leaves room for all rounding.
_MARGIN = 2.0


def centred(problem: Problem, x: np.ndarray) -> Reduction[Problem] | None:
    """A relaxation in z = x - origin. None if no entry is sure to be nonzero, or if z would not be small.

    With Q above diag(d), f(y) >= f(x) + Σ (γ_j δ_j + d_j δ_j²) for δ = y - x and the gradient γ. That
    confines every y that beats x to an interval in each entry. An interval clear of zero is moved to
    begin near zero, where the entry pays its charge as before but no longer has a large value.
    """
    loss = problem.loss.as_quadratic
    if loss is None or problem.penalty.is_tiered or loss.is_ill_conditioned:
        return None
    if loss.as_least_squares is not None and loss.dominance is None:  # the search centres on D itself
        return None
    if loss.least_curvatures is None:
        return None
    middle, radius, is_sure = _intervals(problem, x, loss.least_curvatures)
    origin = np.where(is_sure, middle - np.sign(middle) * radius, 0.0)
    if not is_sure.any() or loss.diagonal @ (x - origin) ** 2 > _WORTHWHILE_SHRINKAGE * (
        loss.diagonal @ x**2
    ):
        return None

    lower = np.where(origin > 0, 0.0, problem.lower - origin) if problem.is_signed else problem.lower
    upper = np.where(origin < 0, 0.0, problem.upper - origin)
    form = QuadraticForm(loss, loss.gradient(origin))
    error = 0.0
    if not loss.is_nonnegative:  # the new linear term comes from Q, with the rounding of a large x
        gradient_error = 2 * EPS * (2 * abs(loss.Q) @ np.abs(origin) + np.abs(loss.p))
        error = float(gradient_error @ (np.abs(x - origin) + radius))
    at_origin, rounding = loss.net_value(origin)
    return Reduction(
        [Subproblem(form, problem.penalty, lower, upper, problem.budget)],
        lambda z: np.clip(origin + z, problem.lower, problem.upper),
        loss=at_origin - rounding,
        error=error,
        score=problem.net_cost,
    )


def _intervals(
    problem: Problem, x: np.ndarray, curvatures: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The middle and the radius of each entry's interval, and which intervals are well clear of zero."""
    loss, penalty = problem.quadratic, problem.penalty
    gradient = loss.gradient(x)
    move = np.clip(-0.5 * gradient / curvatures, problem.lower - x, problem.upper - x)
    most_saving = penalty.value(x != 0) - move @ (gradient + curvatures * move)
    drift = 4 * EPS * loss.diagonal / curvatures * np.abs(x)  # what the gradient's rounding can hide
    is_sure = np.zeros(problem.n, dtype=bool)
    first_charges = penalty.marginals(is_sure)
    for _ in range(2):  # the sure entries pay their charges, which leaves less to save
        saving = max(most_saving - penalty.value(is_sure), 0.0) + first_charges
        radius = _MARGIN * (np.sqrt(saving / curvatures) + drift)
        is_sure = is_sure | (np.abs(x + move) > _MARGIN * radius)
    return x + move, radius, is_sure
