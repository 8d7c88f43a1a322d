"""The one box solve: minimise a convex quadratic loss between bounds, by the back end that suits it."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from mixsubmod.linalg.active_set import minimize_quadratic
from mixsubmod.linalg.least_squares import fit_columns
from mixsubmod.linalg.sparse import conjugate_gradients
from mixsubmod.model.arrays import Matrix, submatrix
from mixsubmod.model.errors import IllConditionedError
from mixsubmod.model.losses import LeastSquares, Quadratic
from mixsubmod.model.structure import exceeds
from mixsubmod.runtime.clock import Clock

_BLOCK_PIVOTS_FROM, _DENSE_ROUNDS, _SPARSE_ROUNDS = 150, 20, 100
# Relative residuals: for an answer, and for an enclosure, which has a margin anyway.
_FINE, _COARSE = 1e-12, 1e-7
# Past this many operations for a QR factorisation, columns that are well apart are solved by D'D.
_QR_WORK, _WELL_APART = 5e6, 1e-7


def minimize_on_box(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> np.ndarray:
    """A minimiser. It is exact to rounding, but for a sparse Q, which must be diagonally dominant."""
    if design := loss.as_least_squares:
        return _least_squares(design, lower, upper, start, clock)
    if sp.issparse(loss.Q):
        return _block_pivots(loss.Q, loss.p, lower, upper, start, clock, _FINE)[0]
    return minimize_dense(loss.Q, loss.p, lower, upper, start, clock)


def enclose_minimizer(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> tuple[np.ndarray, np.ndarray]:
    """Two points between which the minimiser of a diagonally dominant loss lies."""
    if not sp.issparse(loss.Q):
        x = minimize_on_box(loss, lower, upper, start, clock)
        return x, x
    x = _block_pivots(loss.Q, loss.p, lower, upper, start, clock, _COARSE)[0]
    assert loss.dominance is not None
    weights, margins = loss.dominance
    pull = -0.5 * loss.p - loss.Q @ x
    unmet = np.where(pull > 0, x < upper, x > lower) * np.abs(pull)
    error = weights * (unmet / margins).max()
    return np.maximum(x - error, lower), np.minimum(x + error, upper)


def minimize_dense(
    Q: np.ndarray, p: np.ndarray, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> np.ndarray:
    """The dense back end: block pivots where they pay and settle, and single pivots otherwise."""
    if len(p) >= _BLOCK_PIVOTS_FROM and Q.diagonal().all():
        x, settled = _block_pivots(Q, p, lower, upper, start, clock)
        if settled:
            return x
    return minimize_quadratic(Q, p, lower, upper, start, clock)[1]


def _block_pivots(
    Q: Matrix,
    p: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    start: np.ndarray,
    clock: Clock,
    residual: float = 0.0,
) -> tuple[np.ndarray, bool]:
    """The primal-dual active-set method: guess which entries lie at a bound, solve for the rest, repeat."""
    x, placed, diagonal = np.clip(start, lower, upper), np.zeros(0), np.maximum(Q.diagonal(), 1e-300)
    for _ in range(_SPARSE_ROUNDS if sp.issparse(Q) else _DENSE_ROUNDS):
        clock.check()
        with np.errstate(over="ignore"):
            wish = x - (0.5 * p + Q @ x) / diagonal
        sides = np.where((wish <= lower) | (lower == upper), -1, wish >= upper)
        if np.array_equal(sides, placed):
            return np.clip(x, lower, upper), True
        placed, free = sides, np.flatnonzero(sides == 0)
        guess, x = x[free], np.where(sides < 0, lower, np.where(sides > 0, upper, 0.0))
        if not len(free):
            continue
        block, pull = submatrix(Q, free, free), (-0.5 * p - Q @ x)[free]
        if sp.issparse(Q):
            x[free] = conjugate_gradients(block, pull, guess, residual, clock)
            continue
        factor, x[free], failed = lapack.dposv(block.T, pull, lower=True, overwrite_a=True)
        if failed or (factor.diagonal() ** 2 < 1e-9 * diagonal[free]).any():
            break
    return np.clip(x, lower, upper), False


def _least_squares(
    loss: LeastSquares, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> np.ndarray:
    entries, whole = np.flatnonzero((lower != 0) | (upper != 0)), np.zeros(loss.n)
    lower, upper, size = lower[entries], upper[entries], len(entries)
    x, work = np.minimum(np.maximum(start[entries], lower), upper), 4.0 * size * len(loss.b) * size
    if work > _QR_WORK and (loss.ridge or size <= len(loss.b)):
        Q = loss.block(entries)
        if exceeds(Q, _WELL_APART):
            whole[entries] = x = minimize_dense(Q, loss.p[entries], lower, upper, x, clock)
            # Iterative refinement: the gradient comes from the residual, which has all its digits.
            step = minimize_dense(Q, loss.gradient(whole)[entries], lower - x, upper - x, 0 * x, clock)
            whole[entries] = np.clip(x + step, lower, upper)
            return whole
    if size and not clock.run(fit_columns, *loss.system(entries), lower, upper, x, work=10 * work):
        raise IllConditionedError("D is too ill-conditioned for a proof in double precision. Add a ridge.")
    whole[entries] = x
    return whole
