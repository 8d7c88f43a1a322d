"""Put a problem in a form that keeps its digits: counted from zero, scaled, or counted from a good point."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigvalsh

from mixsubmod.model.arrays import dense
from mixsubmod.model.losses import EPS, LeastSquares, Quadratic
from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import column_scales, unit_diagonal
from mixsubmod.model.subproblem import QuadraticForm, Subproblem
from mixsubmod.runtime.monitor import Monitor

# Entries are scaled only if Q's diagonal spans more than this, since that copies Q.
_MIXED_UNITS = 1e8
_MAX_EIGENVALUE_ENTRIES = 1000


@contextmanager
def quadratic_form(
    problem: Problem, monitor: Monitor, scale: bool = True
) -> Iterator[tuple[Problem, Monitor]]:
    """The problem and the monitor for a method that works on Q and p, and counts from f(0).

    The method tells its monitor the rounding at the largest point that it compares (`allow_for`).
    """
    loss = problem.loss
    if not isinstance(loss, Quadratic):
        yield problem, monitor
        return
    form: Quadratic = QuadraticForm(loss, loss.p)
    lower, upper, units = problem.lower, problem.upper, None
    if scale and not problem.penalty.is_tiered and _has_mixed_units(loss.diagonal):
        units = 2.0 ** -np.round(np.log2(column_scales(loss.Q)))  # powers of two scale without rounding
        stretch = sp.diags_array(units)
        form = Quadratic(stretch @ loss.Q @ stretch, units * loss.p)
        lower = lower / units
        upper = upper / units
        form.is_convex = loss.is_convex
    at_zero, error = loss.constant - loss.baseline, 0.0
    if loss.is_ill_conditioned:  # Q may hide a far minimiser, so only the bounds limit its error
        widest = np.maximum(problem.upper, -problem.lower)
        error = 2 * EPS * (np.sqrt(loss.diagonal) @ widest) ** 2 if np.isfinite(widest).all() else np.inf
    trusted = error < 1e-6 * at_zero or not error
    with monitor.delegate(lambda x: x if units is None else units * x, at_zero, proves=trusted) as inner:
        inner.allow_for(4 * EPS * at_zero + (error if trusted else 0.0))
        yield Subproblem(form, problem.penalty, lower, upper), inner


def _has_mixed_units(diagonal: np.ndarray) -> bool:
    largest = diagonal.max()
    return bool(
        diagonal.min() * _MIXED_UNITS < largest > _MIXED_UNITS * diagonal[diagonal > 0].min(initial=largest)
    )


def loss_range(problem: Problem, x: np.ndarray) -> tuple[float, float]:
    """How far the loss can fall from x, at least and at most, as its gradient shows."""
    loss = problem.loss
    if not isinstance(loss, Quadratic):
        return 0.0, np.inf
    gradient = loss.gradient(x)

    def best_move(curvatures: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.clip(
                -0.5 * gradient / np.maximum(curvatures, 1e-300), problem.lower - x, problem.upper - x
            )

    move = best_move(loss.diagonal) * (loss.diagonal > 0)
    slope, curvature = gradient @ move, 0.5 * move @ (loss.gradient(move) - loss.p)
    length = min(-0.5 * slope / curvature, 1.0) if curvature > 0 else 1.0
    least = max(-length * (slope + length * curvature), 0.0)
    if (d := _curvatures(loss)) is not None:
        move = best_move(d)
        return least, -2.0 * move @ (gradient + d * move)
    at_rest = loss.is_convex and not x.any() and not best_move(loss.diagonal).any()
    return least, 0.0 if at_rest and not loss.is_ill_conditioned else np.inf


class Centred(NamedTuple):
    """A relaxation of a problem in z = x - origin. Its linear term may be off by `error` in all."""

    problem: Problem
    origin: np.ndarray
    error: float


def centred(problem: Problem, x: np.ndarray) -> Centred | None:
    """Count the entries that are surely nonzero from just short of x. None if that would not help.

    With Q above diag(d), f(y) >= f(x) + Σ (γ_j δ_j + d_j δ_j²) for δ = y - x and the gradient γ. That
    confines every y that beats x to an interval in each entry. An interval clear of zero is moved to
    begin near zero, where the entry pays its charge as before but no longer has a large value.
    """
    loss, penalty = problem.loss, problem.penalty
    if not isinstance(loss, Quadratic) or penalty.is_tiered or (d := _curvatures(loss)) is None:
        return None
    gradient, nothing = loss.gradient(x), np.zeros(problem.n, dtype=bool)
    move = np.clip(-0.5 * gradient / d, problem.lower - x, problem.upper - x)
    room = penalty.value(x != 0) - move @ (gradient + d * move)
    sure, drift = nothing, 4 * EPS * loss.diagonal / d * np.abs(x)
    for _ in range(2):  # the sure entries pay their charges, which leaves less room
        radius = 2.0 * (
            np.sqrt((max(room - penalty.value(sure), 0) + penalty.marginals(nothing)) / d) + drift
        )
        sure = sure | (np.abs(x + move) > 2.0 * radius)
    origin = np.where(sure, x + move - np.sign(x + move) * radius, 0.0)
    if not sure.any():
        return None
    error = 0.0
    if not loss.sum_of_squares:
        error = 2 * EPS * (2 * abs(loss.Q) @ np.abs(origin) + np.abs(loss.p)) @ (np.abs(x - origin) + radius)
    lower = np.where(origin > 0, 0.0, problem.lower - origin)
    upper = np.where(origin < 0, 0.0, problem.upper - origin)
    if not problem.is_signed:
        lower = problem.lower
    form = QuadraticForm(loss, loss.gradient(origin))
    return Centred(Subproblem(form, penalty, lower, upper), origin, float(error))


def _curvatures(loss: Quadratic) -> np.ndarray | None:
    """A positive diagonal that Q exceeds."""
    if not loss.diagonal.all():
        return None
    if loss.dominance is not None:
        return np.minimum(loss.dominance[1] / loss.dominance[0], loss.diagonal)
    if isinstance(loss, LeastSquares) or loss.n > _MAX_EIGENVALUE_ENTRIES or not loss.is_definite:
        return None
    return 0.9 * eigvalsh(dense(unit_diagonal(loss.Q)), subset_by_index=(0, 0))[0] * loss.diagonal
