"""A convex quadratic in some entries, once others are fitted freely: the Schur complement, with its error."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mixsubmod.linalg.least_squares import factorize_columns
from mixsubmod.linalg.tolerances import FLAT
from mixsubmod.model.losses import LeastSquares, Quadratic
from mixsubmod.model.losses.least_squares import DEPENDENT
from mixsubmod.model.rounding import EPS
from mixsubmod.solvers.search.diagonal import definite_inverse

# Q's Cholesky factor is cut off at a pivot below this share of its diagonal entry.
_LEAST_PIVOT = 1e-13
# An inverse with a greater relative error is of no use.
_MAX_ERROR = 1e-4
# The roundings allowed for each term of the inverse, and of the level of a loss that is given by Q.
_INVERSE_ROUNDINGS = 8
_LEVEL_ROUNDINGS = 4


class Inverse(NamedTuple):
    """The inverse of a Schur complement, and a bound on the relative error of what is worked out from it."""

    matrix: np.ndarray
    error: float


class _Projection(NamedTuple):
    """The other entries and then the linear term, with the fitted entries taken out of them."""

    kept: np.ndarray  # the places of the fitted entries that depend on no earlier one
    factor: np.ndarray  # the lower Cholesky factor of Q on those
    coordinates: np.ndarray  # a row for each of the others, in the basis that this factor defines
    products: np.ndarray  # the Schur complement, bordered by the slopes and the level


class Elimination:
    """The net loss is level - 2 slopes'y + y'(schur)y, where y = norms · x on `entries`.

    Least squares is projected on its columns, so a large offset costs no digits here.

    Attributes:
        fitted: The fitted entries, without those that depend on earlier ones.
        entries: The other entries, without those that depend on the fitted ones.
        is_whole: Whether the entries that were left out can surely lower the loss no further.
        schur: It has a unit diagonal.
        fit, response: The fitted entries are fit - response @ y.
        noise: The error of each row of `schur`, in roundings.
        level_error: The error of `level`.
    """

    def __init__(self, loss: Quadratic, fitted: np.ndarray, entries: np.ndarray) -> None:
        design = loss.as_least_squares
        projection = (
            _project_columns(design, fitted, entries) if design else _project_Q(loss, fitted, entries)
        )
        self.fitted = fitted[projection.kept]
        fits = _solve_triangular(projection.factor, projection.coordinates.T, transposed=True)

        # Rounding goes by the sizes of the terms that cancel.
        fitted_terms = np.sqrt(loss.diagonal[self.fitted]) @ np.abs(fits)
        all_terms = np.sqrt(loss.diagonal[entries]) + fitted_terms[:-1]
        pivots = projection.products.diagonal()[:-1]
        apart = np.flatnonzero(pivots > (DEPENDENT**2 if design else FLAT) * all_terms**2)
        self.entries = entries[apart]
        self.norms = np.sqrt(pivots[apart])
        self.noise = (all_terms[apart] / self.norms) ** (1 if design else 2)

        self.schur = projection.products[apart][:, apart] / np.outer(self.norms, self.norms)
        self.slopes = projection.products[-1, apart] / self.norms
        self.level = float(projection.products[-1, -1])
        self.fit = fits[:, -1].copy()
        self.response = np.ascontiguousarray(fits[:, apart] / self.norms)
        self.level_error = self._level_error(loss, fitted_terms[-1])

        # Q's Cholesky factor stops at a dependent entry. Where Q lacks digits, a pivot may only seem flat.
        has_all_fitted = len(self.fitted) == len(fitted)
        trusts_pivots = design is not None or len(apart) == len(entries) or not loss.is_ill_conditioned
        self.is_whole = design is not None or (has_all_fitted and trusts_pivots)

    def _level_error(self, loss: Quadratic, fitted_terms: float) -> float:
        at_zero = loss.constant - loss.baseline
        if loss.as_least_squares:
            residual_error = 2 * EPS * (at_zero**0.5 + fitted_terms)
            return residual_error * (2 * self.level**0.5 + residual_error)
        linear_terms = np.abs(loss.p[self.fitted]) @ np.abs(self.fit)
        return _LEVEL_ROUNDINGS * EPS * (at_zero + fitted_terms**2 + linear_terms)

    @cached_property
    def inverse(self) -> Inverse | None:
        """None if `schur` is singular, or too nearly so."""
        matrix = definite_inverse(self.schur) if len(self.schur) and self.is_whole else None
        if matrix is None:
            return None
        error = _INVERSE_ROUNDINGS * EPS * float(matrix.diagonal() @ (len(matrix) + self.noise))
        return Inverse(matrix, error) if error < _MAX_ERROR else None


def _project_columns(loss: LeastSquares, fitted: np.ndarray, entries: np.ndarray) -> _Projection:
    columns, target = loss.system(np.append(fitted, entries))
    basis, factor, kept = factorize_columns(columns[: len(fitted)])
    rest = np.vstack([columns[len(fitted) :], target])
    coordinates = np.zeros((len(rest), len(kept)))
    if len(fitted):
        for _ in range(2):  # the second pass removes what rounding left of the first
            along_basis = rest @ basis.T
            coordinates += along_basis
            rest -= along_basis @ basis
    return _Projection(kept, factor, coordinates, rest @ rest.T)


def _project_Q(loss: Quadratic, fitted: np.ndarray, entries: np.ndarray) -> _Projection:
    both = np.append(fitted, entries)
    bordered = np.empty((len(both) + 1, len(both) + 1))
    bordered[:-1, :-1] = loss.block(both)
    bordered[-1, :-1] = bordered[:-1, -1] = -0.5 * loss.p[both]
    bordered[-1, -1] = loss.constant - loss.baseline

    count = len(fitted)
    factor, failed_at = lapack.dpotrf(bordered[:count, :count], lower=True)
    is_dependent = factor.diagonal() ** 2 <= _LEAST_PIVOT * loss.diagonal[fitted]
    if failed_at:
        is_dependent[failed_at - 1] = True
    rank = int(is_dependent.argmax()) if is_dependent.any() else count
    factor = factor[:rank, :rank]
    coordinates = _solve_triangular(factor, bordered[:rank, count:], transposed=False).T
    products = bordered[count:, count:] - coordinates @ coordinates.T
    return _Projection(np.arange(rank), factor, coordinates, products)


def _solve_triangular(factor: np.ndarray, right: np.ndarray, transposed: bool) -> np.ndarray:
    return lapack.dtrtrs(factor, right, lower=True, trans=int(transposed))[0] if len(factor) else right
