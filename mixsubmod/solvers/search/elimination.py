"""A convex quadratic in some entries, once others are fitted freely: the Schur complement, with its error."""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from mixsubmod.linalg.least_squares import factorize_columns
from mixsubmod.model.losses import LeastSquares, Quadratic
from mixsubmod.model.losses.least_squares import DEPENDENT
from mixsubmod.model.rounding import EPS

_FLAT = 1e-13
# An inverse with a greater relative error is of no use.
_MAX_ERROR = 1e-4


class Elimination:
    """The net loss is level - 2 slopes'y + y'(schur)y, where y = norms · x on `entries`.

    The fitted entries are then fit - response @ y. Entries that depend on earlier fitted ones are left
    out of `fitted` and of `entries`. Least squares is projected, so a large offset costs no digits here.
    """

    def __init__(self, loss: Quadratic, fitted: np.ndarray, entries: np.ndarray) -> None:
        both, count = np.append(fitted, entries), len(fitted)
        sizes, is_design = np.sqrt(loss.diagonal[both]), isinstance(loss, LeastSquares)
        if isinstance(loss, LeastSquares):
            columns, target = loss.system(both)
            basis, factor, kept = factorize_columns(columns[:count])
            rest, shares = np.vstack([columns[count:], target]), np.zeros((len(entries) + 1, len(kept)))
            for _ in range(2 if count else 0):
                shares += (more := rest @ basis.T)
                rest -= more @ basis
            table = rest @ rest.T
        else:
            block, pull = loss.block(both), -0.5 * loss.p[both]
            table = np.empty((len(both) + 1,) * 2)
            table[:-1, :-1], table[-1, :-1], table[:-1, -1] = block, pull, pull
            table[-1, -1] = loss.constant - loss.baseline
            factor, failed = lapack.dpotrf(block[:count, :count], lower=True)
            weak = np.flatnonzero(factor.diagonal() ** 2 <= _FLAT * sizes[:count] ** 2)
            kept = np.arange(min([count, *weak[:1], *[failed - 1] * bool(failed)]))
            factor = factor[: len(kept), : len(kept)]
            shares = _solve(factor, table[kept, count:], False).T
            table = table[count:, count:] - shares @ shares.T
        # Q's Cholesky factor cannot skip a dependent entry, so those after it are missing too.
        self.fitted, self.is_whole = fitted[kept], is_design or len(kept) == count
        fits = _solve(factor, shares.T, True)
        growth = sizes[kept] @ np.abs(fits)
        squares, largest = table.diagonal()[:-1], sizes[count:] + growth[:-1]
        apart = np.flatnonzero(squares > (DEPENDENT**2 if is_design else _FLAT) * largest**2)
        self.entries, self.norms = entries[apart], np.sqrt(squares[apart])
        self.schur = table[apart][:, apart] / np.outer(self.norms, self.norms)
        self.slopes, self.level = table[-1, apart] / self.norms, float(table[-1, -1])
        self.fit, self.response = fits[:, -1].copy(), np.ascontiguousarray(fits[:, apart] / self.norms)
        # The error of each row of `schur`, over eps, and of `level`.
        self.noise = (largest[apart] / self.norms) ** (1 if is_design else 2)
        at_zero = loss.constant - loss.baseline
        if is_design:
            blur = 2 * EPS * (at_zero**0.5 + growth[-1])
            self.level_error = blur * (2 * self.level**0.5 + blur)
        else:
            self.level_error = (
                4 * EPS * (at_zero + growth[-1] ** 2 + np.abs(loss.p[self.fitted]) @ np.abs(self.fit))
            )

    @cached_property
    def inverse(self) -> tuple[np.ndarray, float] | None:
        """The inverse of `schur`, and a bound on the relative error of what is worked out from it."""
        factor, failed = lapack.dpotrf(self.schur, lower=True)
        if failed or not len(factor) or not self.is_whole:
            return None
        half = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        inverse = half.T @ half
        error = 8 * EPS * float(inverse.diagonal() @ (len(factor) + self.noise))
        return (inverse, error) if error < _MAX_ERROR else None


def _solve(factor: np.ndarray, right: np.ndarray, transposed: bool) -> np.ndarray:
    return lapack.dtrtrs(factor, right, lower=True, trans=int(transposed))[0] if len(factor) else right
