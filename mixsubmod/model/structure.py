"""Tests on a symmetric matrix. Each works on the unit-diagonal form, so units do not matter."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import Matrix, dense
from mixsubmod.model.deadline import interruptibly
from mixsubmod.model.definite import (
    NotDefinite,
    eigenvalues_below,
    has_few_bands,
    iterated_solution,
    solver_if_definite,
)
from mixsubmod.model.definite import symmetric_lu as symmetric_lu
from mixsubmod.model.rounding import EPS

# Forming D'D turns zeros into rounding errors of either sign, which must not count as couplings.
COUPLING_TOLERANCE = 1e-13
# A matrix whose eigenvalues all exceed this is definite, and one with none below minus this is convex.
EIGENVALUE_TOLERANCE = 1e-11
# An eigenvalue below this share of the greatest is rounding, in the matrix or in finding it.
FLAT_EIGENVALUE = 3 * EPS
# Below this, an eigenvalue can give a pivot that the methods for a singular Q take for zero.
_SMALL_EIGENVALUE = 1e-13
UNBOUNDED_MESSAGE = (
    "The loss is unbounded below: Q is singular, to working precision, along a direction in which "
    "p falls. Give finite bounds, remove nearly dependent columns, or add a ridge term."
)
# Conjugate gradients that need more steps than this cost more than a factorisation.
_ROUGH_ITERATIONS = 300
# Up to this many entries, all eigenvalues are found. Beyond, inverse iteration estimates the least.
_DIRECT_EIGENVALUES = 400
_INVERSE_ITERATIONS = 20
# The share of an estimated least eigenvalue that is tried as a bound on it.
_SAFE_SHARE = 0.9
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
    diagonal = comparison.diagonal()
    is_idle = diagonal == 0
    if (diagonal < 0).any() or (is_idle.any() and (comparison @ np.ones(len(is_idle)))[is_idle].any()):
        return None
    for weights in _weights_to_try(comparison, is_idle):
        margins = comparison @ weights + is_idle
        if (weights > 0).all() and (margins > EIGENVALUE_TOLERANCE * diagonal * weights).all():
            return weights, margins
        if weights @ margins < 0:  # a direction of negative curvature, which spares the factorisation
            return None
    return None


def _weights_to_try(comparison: Matrix, is_idle: np.ndarray) -> Iterator[np.ndarray]:
    """The cheap ones first. The last solves for margins of 1 in the unit-diagonal form."""
    ones, scales = np.ones(len(is_idle)), column_scales(comparison)
    yield ones
    yield 1.0 / scales
    unit = unit_diagonal(comparison)
    if sp.issparse(comparison) and not has_few_bands(comparison):
        try:
            with np.errstate(all="ignore"):
                rough = iterated_solution(unit + sp.diags_array(1.0 * is_idle), ones, 0.5, _ROUGH_ITERATIONS)
        except NotDefinite:
            return
        if rough is not None:
            yield rough / scales
    if solve := solver_if_definite(unit, 1.0 * is_idle):
        yield solve(ones) / scales


def exceeds(Q: Matrix, eigenvalue: float) -> bool:
    """Whether all eigenvalues of the unit-diagonal form of Q lie above `eigenvalue`."""
    return solver_if_definite(unit_diagonal(Q), -eigenvalue) is not None


def is_semidefinite(Q: Matrix) -> bool:
    idle = Q.diagonal() == 0
    if idle.any() and abs(Q[np.flatnonzero(idle)]).sum() > 0:
        return False
    return exceeds(Q, -EIGENVALUE_TOLERANCE)


def least_eigenvalue_bound(Q: Matrix) -> float:
    """A close lower bound on the least eigenvalue of the unit-diagonal form; 0 if rounding hides that."""
    unit = unit_diagonal(Q)
    if Q.shape[0] <= _DIRECT_EIGENVALUES:
        values = np.linalg.eigvalsh(dense(unit))
        return float(max(_SAFE_SHARE * values[0] - FLAT_EIGENVALUE * values[-1], 0.0))
    solve = solver_if_definite(unit, 0.0)
    if solve is None:
        return 0.0
    vector = np.random.default_rng(0).standard_normal(Q.shape[0])
    for _ in range(_INVERSE_ITERATIONS):
        vector = solve(vector / np.linalg.norm(vector))
    bound = _SAFE_SHARE / float(np.linalg.norm(vector))
    noise = FLAT_EIGENVALUE * _greatest_eigenvalue_bound(unit)
    while bound > 2 * noise and solver_if_definite(unit, -bound) is None:
        bound /= 2
    return max(bound - 2 * noise, 0.0)


def has_small_eigenvalue(Q: Matrix) -> bool:
    """Whether the unit-diagonal form has one above rounding that the methods would still take for zero."""
    unit = unit_diagonal(Q)
    if sp.issparse(Q) and Q.shape[0] > _DIRECT_EIGENVALUES:
        noise = FLAT_EIGENVALUE * _greatest_eigenvalue_bound(unit)
        return eigenvalues_below(unit, _SMALL_EIGENVALUE) != eigenvalues_below(unit, noise)
    find = partial(np.linalg.eigvalsh, dense(unit))
    values = find() if Q.shape[0] <= _DIRECT_EIGENVALUES else interruptibly(find)
    return bool(((values > FLAT_EIGENVALUE * values[-1]) & (values < _SMALL_EIGENVALUE)).any())


def _greatest_eigenvalue_bound(unit: Matrix) -> float:
    return float(abs(unit).sum(axis=1).max())
