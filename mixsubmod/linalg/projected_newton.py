"""A box solve for a convex Q of any conditioning, which stays sparse if it is, and the check of its fit.

Both work on the unit-diagonal form of Q. The solve promises only a good point. `fit_error` says how good.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from mixsubmod.model import structure
from mixsubmod.model.arrays import Matrix, submatrix
from mixsubmod.model.definite import NotDefinite, Solver, iterated_solution, solver_if_definite
from mixsubmod.model.errors import UnboundedError
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.losses.base import separable_falls
from mixsubmod.model.rounding import EPS

# Each step may free or hold many entries at once, so few are needed.
_MAX_STEPS = 60
_MAX_HALVINGS = 60
# The least of these that makes the free block definite is added to its unit diagonal.
_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-6)
# From this many entries, conjugate gradients are tried before a factorisation, for this many steps.
_ITERATED_FROM = 2000
_MAX_ITERATIONS = 150
_ITERATED_ACCURACY = 1e-10
# A gradient is rounded by at most this share of the sizes of its terms.
_GRADIENT_ROUNDING = 4 * EPS
# Along a flat direction, a slope below this share of its terms is put down to rounding in the user's Q and p.
_FLAT_SLOPE = 1e-9
# For a singular Q, a gradient below this share of its terms counts as zero.
_STATIONARY = 1e-12


def minimize_projected(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, keep_time: Callable[[], None]
) -> np.ndarray:
    """Newton steps on the entries that no bound holds, each clipped to the box (after Bertsekas).

    Raises `UnboundedError` if the loss falls along a flat ray, unless Q is too ill-conditioned to tell.
    """
    x = np.clip(start, lower, upper)
    solver = _BlockSolver(loss)
    for _ in range(_MAX_STEPS):
        keep_time()
        gradient = loss.gradient(x)
        is_free = ~_is_held(x, gradient, lower, upper)
        if (np.abs(gradient) <= _GRADIENT_ROUNDING * _terms(loss, x))[is_free].all():
            break
        step = np.zeros(loss.n)
        step[is_free] = solver.solve(is_free, -0.5 * gradient[is_free])
        if _is_flat_ray(loss, x, step, lower, upper):
            break
        moved = _clipped_search(loss, x, gradient, step, lower, upper)
        if moved is None:
            break
        x = moved
    return x


def _is_held(x: np.ndarray, gradient: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return ((x <= lower) & (gradient >= 0)) | ((x >= upper) & (gradient <= 0))


def _terms(loss: Quadratic, x: np.ndarray) -> np.ndarray:
    """The sizes of the terms that each entry of the gradient sums."""
    return 2.0 * (loss.absolute_Q @ np.abs(x)) + np.abs(loss.p)


class _BlockSolver:
    """Solves with the block of Q on the free entries. It keeps the last factor, for refinement."""

    def __init__(self, loss: Quadratic) -> None:
        self._Q = structure.unit_diagonal(loss.Q)
        self._scales = structure.column_scales(loss.Q)
        self._may_iterate = sp.issparse(self._Q)
        self._factored: tuple[bytes, Solver] | None = None

    def solve(self, is_free: np.ndarray, right: np.ndarray) -> np.ndarray:
        scales = self._scales[is_free]
        return self._solve_scaled(is_free, right / scales) / scales

    def _solve_scaled(self, is_free: np.ndarray, right: np.ndarray) -> np.ndarray:
        key = is_free.tobytes()
        if self._factored is None or self._factored[0] != key:
            free = np.flatnonzero(is_free)
            block = submatrix(self._Q, free, free)
            if self._may_iterate and len(free) >= _ITERATED_FROM:
                solution = _iterated(block, right)
                if solution is not None:
                    return solution
                self._may_iterate = False
            solvers = (solver_if_definite(block, shift) for shift in _SHIFTS)
            self._factored = key, next(filter(None, solvers), lambda right: right)
        return self._factored[1](right)


def _iterated(block: Matrix, right: np.ndarray) -> np.ndarray | None:
    try:
        return iterated_solution(block, right, _ITERATED_ACCURACY * np.linalg.norm(right), _MAX_ITERATIONS)
    except NotDefinite:
        return None


def _is_flat_ray(
    loss: Quadratic, x: np.ndarray, step: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> bool:
    """Whether the step follows a flat ray that meets no bound, for no gain. Raises if p falls along one."""
    ray = np.where(np.isinf(np.where(step > 0, upper, lower)), step, 0.0)
    size = ray @ (structure.column_scales(loss.Q) ** 2 * ray)
    if not size or ray @ (loss.Q @ ray) > structure.FLAT_EIGENVALUE * size:
        return False
    if loss.is_nonnegative or loss.is_ill_conditioned or loss.is_definite:
        return False
    if -(loss.p @ ray) > _FLAT_SLOPE * (np.abs(loss.p) @ np.abs(ray)):
        raise UnboundedError(structure.UNBOUNDED_MESSAGE)
    return bool(
        np.array_equal(ray, step) and (np.abs(loss.gradient(x)) <= _FLAT_SLOPE * _terms(loss, x)).all()
    )


def _clipped_search(
    loss: Quadratic,
    x: np.ndarray,
    gradient: np.ndarray,
    step: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> np.ndarray | None:
    """The first of x + step, x + step / 2 and so on that gains once it is clipped. None if x stays."""
    for halvings in range(_MAX_HALVINGS):
        moved = np.clip(x + step / 2**halvings, lower, upper)
        move = moved - x
        if not move.any():
            return None
        if move @ (gradient + loss.Q @ move) < 0:
            return moved
    return None


def fit_error(loss: Quadratic, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
    """The most that the loss can fall from x within the box. Infinite where double precision cannot tell."""
    gradient = loss.gradient(x)
    terms = _terms(loss, x)
    noise = _GRADIENT_ROUNDING * terms
    room = lower - x, upper - x
    falls = (separable_falls(gradient + sign * noise, loss.least_curvatures, *room) for sign in (-1.0, 1.0))
    error = float(np.maximum(*falls).sum())
    if error <= loss.rounding(x):
        return error
    if loss.is_ill_conditioned:
        return min(error, _error_by_loose_block(loss, x, gradient, noise, lower, upper))
    is_stationary = (np.abs(gradient) <= _STATIONARY * terms)[~_is_held(x, gradient, lower, upper)].all()
    return min(error, _STATIONARY * float(terms @ np.abs(x))) if is_stationary else error


def _error_by_loose_block(
    loss: Quadratic,
    x: np.ndarray,
    gradient: np.ndarray,
    noise: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
) -> float:
    """Q may be well conditioned on the loose entries: those that no bound holds firmly.

    With the least eigenvalue λ of their block and their gradient γ, they gain at most ‖γ‖² / 4λ. Moving
    another entry by 1 shifts their best values by at most λ^-½, so a slope above ‖γ‖ λ^-½ holds it firmly.
    """
    scales = structure.column_scales(loss.Q)
    holding_slopes = np.where(_is_held(x, gradient, lower, upper), np.abs(gradient) - noise, -1.0) / scales
    holding_slopes[lower == upper] = np.inf
    is_loose = holding_slopes < 0
    while is_loose.any():
        loose = np.flatnonzero(is_loose)
        least = structure.least_eigenvalue_bound(submatrix(loss.Q, loose, loose))
        if not least:
            return np.inf
        slope = float(np.linalg.norm(((np.abs(gradient) + noise) / scales)[loose]))
        is_weakly_held = ~is_loose & (holding_slopes < slope / np.sqrt(least))
        if not is_weakly_held.any():
            return slope**2 / (4.0 * least)
        is_loose |= is_weakly_held
    return 0.0
