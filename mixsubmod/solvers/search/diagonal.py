"""Split a large diagonal off a definite matrix, leaving the rest semidefinite."""

import numpy as np
from scipy.linalg import eigvalsh, lapack

from mixsubmod.model.structure import exceeds, unit_diagonal
from mixsubmod.runtime.clock import Clock

_BARRIER_WEIGHTS = (1.0, 0.2, 0.04, 0.008)
_NEWTON_STEPS = 8
_LEAST_EIGENVALUE = 1e-7


def separable_diagonal(Q: np.ndarray, weights: np.ndarray, clock: Clock) -> np.ndarray | None:
    """A d > 0 with Q - diag(d) definite and Σ weights·log d nearly greatest; None if Q is near singular."""
    if not exceeds(Q, _LEAST_EIGENVALUE):
        return None
    unit = unit_diagonal(Q)
    least = eigvalsh(unit, subset_by_index=(0, 0), check_finite=False)[0]
    d = np.full(len(Q), 0.5 * least)
    inverse = definite_inverse(unit - np.diag(d))
    assert inverse is not None
    for barrier in _BARRIER_WEIGHTS:
        for _ in range(_NEWTON_STEPS):
            clock.check()
            # Newton's step on Σ weights·log d + barrier·log det, as a share of each d.
            gradient = weights - barrier * d * inverse.diagonal()
            hessian = barrier * inverse**2 * d * d[:, None] + np.diag(weights)
            step = lapack.dposv(hessian, gradient)[1]
            length = 0.8 / max(-step.min(), 0.8)
            # A longer step must be feasible too, which keeps d clear of the boundary.
            while lapack.dpotrf(unit - np.diag(d * (1 + 1.2 * length * step)))[1] and length > 1e-6:
                length *= 0.5
            trial = definite_inverse(unit - np.diag(d * (1 + length * step)))
            if trial is None:
                break
            d, inverse = d * (1 + length * step), trial
            if gradient @ step < 0.1 * barrier * len(d) ** 0.5:
                break
    return d * Q.diagonal()


def definite_inverse(matrix: np.ndarray) -> np.ndarray | None:
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return None
    inverse_factor = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return inverse_factor.T @ inverse_factor
