"""Tests on a symmetric matrix. Each works on the unit-diagonal form, so units do not matter."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import SuperLU, cg, splu

from mixsubmod.model.arrays import Matrix

# Forming D'D turns zeros into rounding errors of either sign, which must not count as couplings.
COUPLING_TOLERANCE = 1e-13
EIGENVALUE_TOLERANCE = 1e-11
_ROUGH_ITERATIONS = 300
_EXTREME_CURVATURE = 1e15


def column_scales(Q: Matrix) -> np.ndarray:
    """sqrt|Q_jj|, or 1 where that is zero."""
    scales = np.sqrt(np.abs(Q.diagonal()))
    return np.where(scales > 0, scales, 1.0)


def unit_diagonal(Q: Matrix) -> Matrix:
    return scaled(Q, 1.0 / column_scales(Q))


def scaled(Q: Matrix, units: np.ndarray) -> Matrix:
    """diag(units) Q diag(units)."""
    if sp.issparse(Q):
        copy = sp.csr_array(Q, copy=True)
        copy.data *= units.repeat(np.diff(copy.indptr)) * units[copy.indices]
        return copy
    return Q * np.outer(units, units)  # exactly symmetric, which CPLEX insists on


def positive_range(diagonal: np.ndarray) -> tuple[float, float]:
    """The least and the greatest positive entry; both 1 if there is none."""
    least, greatest = diagonal.min(), diagonal.max()
    if greatest <= 0:
        return 1.0, 1.0
    return float(least if least > 0 else diagonal[diagonal > 0].min()), float(greatest)


def is_extreme(least: float, greatest: float) -> bool:
    """Whether curvatures in this range could overflow or vanish in products, or in single precision."""
    return least < 1.0 / _EXTREME_CURVATURE or greatest > _EXTREME_CURVATURE


def unit_powers_of_two(diagonal: np.ndarray) -> np.ndarray:
    """The units that bring this diagonal near 1. Powers of two scale without rounding."""
    sizes = np.where(diagonal == 0, 1.0, np.abs(diagonal))
    return 2.0 ** -np.round(0.5 * np.log2(sizes))


def positive_coupling(Q: Matrix) -> tuple[int, int] | None:
    """The place of the largest positive off-diagonal entry; None if x'Qx is submodular."""
    entries = Q.data if sp.issparse(Q) else Q
    if np.count_nonzero(entries > 0) == np.count_nonzero(Q.diagonal() > 0):
        return None
    above = (sp.triu if sp.issparse(Q) else np.triu)(unit_diagonal(Q), 1)
    if above.max() <= COUPLING_TOLERANCE:
        return None
    row, column = divmod(int(above.argmax()), Q.shape[0])
    return row, column


def tridiagonal_bands(Q: Matrix) -> tuple[np.ndarray, np.ndarray] | None:
    """The diagonal and the first off-diagonal, if Q has nothing else."""
    if not sp.issparse(Q) and Q[0, 2:].any():
        return None
    diagonal, coupling = np.array(Q.diagonal()), np.array(Q.diagonal(1))
    stored = np.count_nonzero(Q.data if sp.issparse(Q) else Q)
    if stored != np.count_nonzero(diagonal) + 2 * np.count_nonzero(coupling):
        return None
    return diagonal, coupling


def comparison_matrix(Q: Matrix) -> Matrix:
    """Q with every coupling made negative."""
    if sp.issparse(Q):
        return sp.csr_array(sp.diags_array(Q.diagonal() + np.abs(Q.diagonal())) - abs(Q))
    comparison = -np.abs(Q)
    np.fill_diagonal(comparison, Q.diagonal())
    return comparison


def dominance_weights(comparison: Matrix) -> tuple[np.ndarray, np.ndarray] | None:
    """A vector v > 0 and its margins `comparison @ v > 0`, if there are any.

    They prove the matrix positive definite, and bound the solutions of systems in it.
    Rows that are wholly zero take no part, and get a margin of 1.
    """
    diagonal, scales = comparison.diagonal(), column_scales(comparison)
    idle = diagonal == 0
    if (diagonal < 0).any() or (idle.any() and (comparison @ np.ones(len(idle)))[idle].any()):
        return None

    def with_margins(weights: np.ndarray | None) -> tuple[np.ndarray, np.ndarray] | None:
        if weights is None or not (weights > 0).all():
            return None
        margins = comparison @ weights + idle
        return (weights, margins) if (margins > EIGENVALUE_TOLERANCE * diagonal * weights).all() else None

    def solved() -> np.ndarray | None:
        weights = _solve_if_definite(unit_diagonal(comparison), idle.astype(float), np.ones(len(idle)))
        return None if weights is None else weights / scales

    def iterated() -> np.ndarray | None:
        """A rough solution is enough, and spares a large sparse matrix its factorisation."""
        if not sp.issparse(comparison):
            return None
        unit = unit_diagonal(comparison) + sp.diags_array(idle.astype(float))
        with np.errstate(all="ignore"):
            weights, failed = cg(unit, np.ones(len(idle)), rtol=0.0, atol=0.5, maxiter=_ROUGH_ITERATIONS)
        return None if failed else weights / scales

    guesses = (lambda: np.ones(len(idle)), lambda: 1.0 / scales, iterated, solved)
    return next(filter(None, (with_margins(guess()) for guess in guesses)), None)


def exceeds(Q: Matrix, eigenvalue: float) -> bool:
    """Whether all eigenvalues of the unit-diagonal form of Q lie above `eigenvalue`."""
    n = Q.shape[0]
    return _solve_if_definite(unit_diagonal(Q), np.full(n, -eigenvalue), np.ones(n)) is not None


def is_semidefinite(Q: Matrix) -> bool:
    idle = Q.diagonal() == 0
    if idle.any() and abs(Q[np.flatnonzero(idle)]).sum() > 0:
        return False
    return exceeds(Q, -EIGENVALUE_TOLERANCE)


def _solve_if_definite(matrix: Matrix, shift: np.ndarray, right: np.ndarray) -> np.ndarray | None:
    """Solve (matrix + diag(shift)) x = right, overwriting a dense matrix."""
    if not sp.issparse(matrix):
        matrix[np.diag_indices_from(matrix)] += shift
        _, solution, failed = lapack.dposv(matrix.T, right, lower=True, overwrite_a=True)
        return None if failed else solution
    try:
        factor = symmetric_lu(matrix + sp.diags_array(shift))
    except RuntimeError:
        return None
    definite = (factor.perm_r == factor.perm_c).all() and (factor.U.diagonal() > 0).all()
    return factor.solve(right) if definite else None


def symmetric_lu(matrix: Matrix) -> SuperLU:
    """A sparse factorisation that pivots on the diagonal, as Cholesky's does."""
    return splu(
        sp.csc_array(matrix),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
