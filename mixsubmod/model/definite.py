"""Solve with a symmetric matrix that may be positive definite, and find out on the way whether it is."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy import linalg
from scipy.linalg import lapack
from scipy.sparse.linalg import SuperLU, splu

from mixsubmod.model.arrays import Matrix
from mixsubmod.model.deadline import interruptibly, keep_time

Solver = Callable[[np.ndarray], np.ndarray]

# Up to these sizes a factorisation takes under a fifth of a second, even if a sparse one fills in.
_QUICK_DENSE = 2500
_QUICK_SPARSE = 1000
# With at most this many bands on a side, a banded factorisation takes as long as a few products.
_FEW_BANDS = 8
# Conjugate gradients look at the clock after this many products with a nonzero.
_WORK_BETWEEN_CHECKS = 10_000_000


class NotDefinite(Exception):
    """Conjugate gradients met a direction without positive curvature."""


def solver_if_definite(matrix: Matrix, shift: np.ndarray | float) -> Solver | None:
    """A function that solves with matrix + diag(shift), or None if that is not positive definite."""
    n = matrix.shape[0]
    if sp.issparse(matrix) and has_few_bands(matrix):
        return _banded_solver(matrix, shift)
    if sp.issparse(matrix):
        factor = _factor_on_diagonal(matrix + sp.diags_array(np.broadcast_to(shift, n)))
        return factor.solve if factor and (factor.U.diagonal() > 0).all() else None
    shifted = matrix.copy()
    shifted[np.diag_indices(n)] += shift
    if n <= _QUICK_DENSE:
        lower, failed = lapack.dpotrf(shifted.T, lower=True, overwrite_a=True, clean=False)
    else:
        lower, failed = interruptibly(partial(_unlocked_cholesky, shifted))
    return None if failed else lambda right: lapack.dpotrs(lower, right, lower=True)[0]


def bandwidth(matrix: Matrix) -> int:
    """How far from the diagonal a symmetric matrix has entries."""
    if not sp.issparse(matrix):
        return int(linalg.bandwidth(matrix)[1])
    by_rows = matrix.tocsr()
    rows = np.arange(by_rows.shape[0], dtype=by_rows.indices.dtype).repeat(np.diff(by_rows.indptr))
    return int((by_rows.indices - rows).max(initial=0))


def has_few_bands(matrix: Matrix) -> bool:
    return bandwidth(matrix) <= _FEW_BANDS


def _banded_solver(matrix: Matrix, shift: np.ndarray | float) -> Solver | None:
    n = matrix.shape[0]
    bands = np.zeros((bandwidth(matrix) + 1, n), order="F")
    for distance, band in enumerate(bands):
        band[: n - distance] = matrix.diagonal(distance)
    bands[0] += shift
    lower, failed = lapack.dpbtrf(bands, lower=True, overwrite_ab=True)
    return None if failed else lambda right: lapack.dpbtrs(lower, right, lower=True)[0]


def _unlocked_cholesky(matrix: np.ndarray) -> tuple[np.ndarray, bool]:
    """NumPy's lets other threads run meanwhile, which SciPy's does not."""
    try:
        return np.linalg.cholesky(matrix, upper=True).T, False
    except np.linalg.LinAlgError:
        return matrix, True


def eigenvalues_below(matrix: Matrix, level: float) -> int | None:
    """How many a sparse matrix has, by the signs of its pivots (Sylvester). None if a pivot is zero."""
    factor = _factor_on_diagonal(matrix - level * sp.eye_array(matrix.shape[0]))
    return None if factor is None else int(np.count_nonzero(factor.U.diagonal() < 0))


def _factor_on_diagonal(matrix: Matrix) -> SuperLU | None:
    try:
        factor = symmetric_lu(matrix)
    except RuntimeError:  # a pivot of exactly zero
        return None
    return factor if (factor.perm_r == factor.perm_c).all() else None


def symmetric_lu(matrix: Matrix) -> SuperLU:
    """A sparse factorisation that pivots on the diagonal, as Cholesky's does."""
    factorize = partial(
        splu,
        sp.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    return factorize() if matrix.shape[0] <= _QUICK_SPARSE else interruptibly(factorize)


def iterated_solution(matrix: Matrix, right: np.ndarray, residual: float, most: int) -> np.ndarray | None:
    """Conjugate gradients, to a residual of this length. None after `most` steps; may raise `NotDefinite`."""
    x = np.zeros(len(right))
    remainder = right.copy()
    direction = right.copy()
    squared_length = remainder @ remainder
    steps_between_checks = _WORK_BETWEEN_CHECKS // max(matrix.size, 1) + 1
    for step in range(1, most + 1):
        if squared_length <= residual**2:
            return x
        product = matrix @ direction
        curvature = direction @ product
        if not curvature > 0:
            raise NotDefinite
        x += squared_length / curvature * direction
        remainder -= squared_length / curvature * product
        squared_length, before = remainder @ remainder, squared_length
        direction *= squared_length / before
        direction += remainder
        if step % steps_between_checks == 0:
            keep_time()
    return None
