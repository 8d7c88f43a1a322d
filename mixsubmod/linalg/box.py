"""The one box solve: minimise a convex quadratic loss between bounds, by the back end that suits it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.linalg.least_squares import fit_columns
from mixsubmod.linalg.projected_newton import minimize_projected
from mixsubmod.linalg.sparse import conjugate_gradients
from mixsubmod.linalg.tolerances import SAFE_PIVOT
from mixsubmod.model.arrays import Matrix, submatrix
from mixsubmod.model.errors import IllConditionedError
from mixsubmod.model.losses import LeastSquares, Quadratic
from mixsubmod.model.rounding import TINY
from mixsubmod.model.structure import exceeds
from mixsubmod.runtime.clock import Clock

# From this many entries, a few calls of LAPACK beat single pivots.
_BLOCK_PIVOTS_FROM = 150
# Block pivots can cycle. A dense solve then has single pivots to turn to, so it gives up sooner.
_DENSE_ROUNDS, _SPARSE_ROUNDS = 20, 100
# Relative residuals: for an answer, and for an enclosure, which has a margin anyway.
_FINE, _COARSE = 1e-12, 1e-7
# Past this many operations for a QR factorisation, columns that are well apart are solved by D'D.
_QR_WORK = 5e6
# They are well apart if D'D's eigenvalues exceed this. One step of refinement then restores every digit.
_WELL_APART = 1e-7
# The operations in a QR factorisation for each row and pair of columns, and a fit's worth of those.
_QR_OPERATIONS, _FACTORIZATIONS_IN_A_FIT = 4.0, 10


_AT_LOWER, _FREE, _AT_UPPER = -1, 0, 1


class _Attempt(NamedTuple):
    x: np.ndarray
    is_settled: bool


def minimize_on_box(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> np.ndarray:
    """A minimiser. It is exact to rounding, but for a sparse Q, which must be diagonally dominant."""
    if design := loss.as_least_squares:
        return _least_squares(design, lower, upper, start, clock)
    if sp.issparse(loss.Q):
        return _block_pivots(loss.Q, loss.p, lower, upper, start, clock, _FINE).x
    return minimize_dense(loss.Q, loss.p, lower, upper, start, clock)


def minimize_sparse(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> np.ndarray:
    """As `minimize_on_box` for a sparse Q, which may also be singular. The caller must check the fit."""
    if loss.dominance is None:
        return minimize_projected(loss, lower, upper, start, clock.check)
    return _block_pivots(loss.Q, loss.p, lower, upper, start, clock, _FINE).x


def enclose_minimizer(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> tuple[np.ndarray, np.ndarray]:
    """Two points between which the minimiser of a diagonally dominant loss lies."""
    if not sp.issparse(loss.Q):
        x = minimize_on_box(loss, lower, upper, start, clock)
        return x, x
    x = _block_pivots(loss.Q, loss.p, lower, upper, start, clock, _COARSE).x
    assert loss.dominance is not None
    weights, margins = loss.dominance
    slope = -0.5 * loss.p - loss.Q @ x
    has_room = np.where(slope > 0, x < upper, x > lower)
    error = weights * (has_room * np.abs(slope) / margins).max()
    return np.maximum(x - error, lower), np.minimum(x + error, upper)


def minimize_dense(
    Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> np.ndarray:
    """The dense back end: block pivots where they pay and settle, and single pivots otherwise."""
    if len(p) >= _BLOCK_PIVOTS_FROM and Q.diagonal().all():
        attempt = _block_pivots(Q, p, lower, upper, start, clock)
        if attempt.is_settled:
            return attempt.x
    _, x = minimize_quadratic(Q, p, lower, upper, start, clock)
    return x


def _block_pivots(
    Q: Matrix,
    p: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    start: np.ndarray,
    clock: Clock,
    residual: float = 0.0,
) -> _Attempt:
    """The primal-dual active-set method: guess which entries lie at a bound, solve for the rest, repeat."""
    x = np.clip(start, lower, upper)
    diagonal = np.maximum(Q.diagonal(), TINY)
    last_sides = None
    for _ in range(_SPARSE_ROUNDS if sp.issparse(Q) else _DENSE_ROUNDS):
        clock.check()
        with np.errstate(over="ignore"):
            best_alone = x - (0.5 * p + Q @ x) / diagonal
        sides = np.where(best_alone >= upper, _AT_UPPER, _FREE)
        sides[(best_alone <= lower) | (lower == upper)] = _AT_LOWER
        if last_sides is not None and np.array_equal(sides, last_sides):
            return _Attempt(np.clip(x, lower, upper), True)
        last_sides = sides

        free = np.flatnonzero(sides == _FREE)
        guess = x[free]
        x = np.where(sides == _AT_LOWER, lower, upper)
        x[free] = 0.0
        if not len(free):
            continue
        block = submatrix(Q, free, free)
        pull = (-0.5 * p - Q @ x)[free]
        if sp.issparse(Q):
            x[free] = conjugate_gradients(block, pull, guess, residual, clock)
            continue
        factor, solution, failed = lapack.dposv(block.T, pull, lower=True, overwrite_a=True)
        if failed or (factor.diagonal() ** 2 < SAFE_PIVOT * diagonal[free]).any():
            break
        x[free] = solution
    return _Attempt(np.clip(x, lower, upper), False)


def _least_squares(
    loss: LeastSquares, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> np.ndarray:
    entries = np.flatnonzero((lower != 0) | (upper != 0))
    lower, upper = lower[entries], upper[entries]
    x = np.minimum(np.maximum(start[entries], lower), upper)
    whole = np.zeros(loss.n)
    if not len(entries):
        return whole
    qr_work = _QR_OPERATIONS * len(loss.b) * len(entries) ** 2
    may_be_definite = loss.ridge or len(entries) <= len(loss.b)
    if qr_work > _QR_WORK and may_be_definite:
        Q = loss.block(entries)
        if exceeds(Q, _WELL_APART):
            x = minimize_dense(Q, loss.p[entries], lower, upper, x, clock)
            whole[entries] = x
            # Iterative refinement: the gradient comes from the residual, which has all its digits.
            gradient = loss.gradient(whole)[entries]
            step = minimize_dense(Q, gradient, lower - x, upper - x, np.zeros(len(x)), clock)
            whole[entries] = np.clip(x + step, lower, upper)
            return whole
    work = _FACTORIZATIONS_IN_A_FIT * qr_work
    if not clock.run(fit_columns, *loss.system(entries), lower, upper, x, work=work):
        raise IllConditionedError("D is too ill-conditioned for a proof in double precision. Add a ridge.")
    whole[entries] = x
    return whole
