"""Split a large diagonal off a definite matrix, leaving the rest semidefinite.

For Q with a unit diagonal, a barrier method maximises Σ weights_j log d_j + barrier · log det(Q - diag(d)).
Invariant: Q - diag(d) has a Cholesky factor at every iterate, so each d is valid.
"""

import numpy as np
from scipy.linalg import eigvalsh, lapack

from mixsubmod.model.structure import exceeds, unit_diagonal
from mixsubmod.runtime.clock import Clock

_BARRIER_WEIGHTS = (1.0, 0.2, 0.04, 0.008)
_NEWTON_STEPS = 8
# Below this least eigenvalue, no diagonal would be of use, and rounding could make one invalid.
_LEAST_EIGENVALUE = 1e-7
# One step takes at most this share off any d, which keeps it positive.
_MOST_SHRINKING = 0.8
# A step this many times as long must be feasible too, which keeps d clear of the boundary.
_CLEARANCE = 1.2
_SHORTEST_STEP = 1e-6
# The barrier is lowered once Newton's decrement is below this, times the barrier and √n.
_CENTRED = 0.1


def separable_diagonal(Q: np.ndarray, weights: np.ndarray, clock: Clock) -> np.ndarray | None:
    """A d > 0 with Q - diag(d) definite and Σ weights·log d nearly greatest; None if Q is near singular."""
    if not exceeds(Q, _LEAST_EIGENVALUE):
        return None
    unit = unit_diagonal(Q)
    least_eigenvalue = eigvalsh(unit, subset_by_index=(0, 0), check_finite=False)[0]
    d = np.full(len(Q), 0.5 * least_eigenvalue)
    inverse = definite_inverse(unit - np.diag(d))
    assert inverse is not None
    for barrier in _BARRIER_WEIGHTS:
        for _ in range(_NEWTON_STEPS):
            clock.check()
            # The gradient, the Hessian and the step are in shares of each d.
            gradient = weights - barrier * d * inverse.diagonal()
            hessian = barrier * inverse**2 * d * d[:, None] + np.diag(weights)
            step = lapack.dposv(hessian, gradient)[1]
            moved = d * (1 + _step_length(unit, d, step) * step)
            moved_inverse = definite_inverse(unit - np.diag(moved))
            if moved_inverse is None:
                break
            d = moved
            inverse = moved_inverse
            if gradient @ step < _CENTRED * barrier * len(d) ** 0.5:
                break
    return d * Q.diagonal()


def _step_length(unit: np.ndarray, d: np.ndarray, step: np.ndarray) -> float:
    length = _MOST_SHRINKING / max(-step.min(), _MOST_SHRINKING)
    while length > _SHORTEST_STEP:
        failed = lapack.dpotrf(unit - np.diag(d * (1 + _CLEARANCE * length * step)))[1]
        if not failed:
            break
        length *= 0.5
    return length


def definite_inverse(matrix: np.ndarray) -> np.ndarray | None:
    """None if the matrix has no Cholesky factor."""
    factor, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        return None
    inverse_factor = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
    return inverse_factor.T @ inverse_factor
