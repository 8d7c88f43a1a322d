"""A general quadratic loss, and the tests of its structure."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.model import structure
from mixsubmod.model.arrays import (
    Matrix,
    best_storage,
    dense,
    real_matrix,
    real_number,
    real_vector,
    submatrix,
)
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.base import LocalModel, Loss, Submodularity
from mixsubmod.model.rounding import EPS, dot

# Large matrices are transposed tile by tile, since reading whole columns misses the cache at every step.
_TILE = 128
# Entries are scaled only if Q's diagonal spans more than this, since that copies Q.
_MIXED_UNITS = 1e8


class Quadratic(Loss):
    r"""A general quadratic loss. It is submodular if no off-diagonal entry of Q is positive.

    $$f(x) = x^T Q x + p^T x + \text{constant}$$

    Args:
        Q: An n by n matrix, dense or sparse. Only its symmetric part matters.
        p: The linear term, of n entries.
        constant: f(0).
    """

    def __init__(self, Q: Any, p: Any, constant: float = 0.0) -> None:
        matrix = real_matrix("Q", Q, copy=False)
        if matrix.shape[0] != matrix.shape[1]:
            raise InputError(f"Q must be square; its shape is {matrix.shape}.")
        self.shape = (matrix.shape[0],)
        self.p = real_vector("p", p, self.n, "Q")
        self.constant = real_number("constant", constant)
        self._matrix = _symmetric_part(matrix)

    @cached_property
    def Q(self) -> Matrix:
        """The symmetric matrix of the quadratic term."""
        return self._matrix

    @cached_property
    def diagonal(self) -> np.ndarray:
        return np.array(self.Q.diagonal())

    @property
    def has_sparse_Q(self) -> bool:
        """Ask this first where Q may not be formed yet."""
        return sp.issparse(self.Q)

    def block(self, entries: np.ndarray) -> np.ndarray:
        """The dense principal block of Q."""
        return dense(submatrix(self.Q, entries, entries))

    def value(self, x: np.ndarray) -> float:
        return self.change(x) + self.constant

    @cached_property
    def baseline(self) -> float:
        return 0.0 if self.is_nonnegative else self.constant

    @cached_property
    def net_value_at_zero(self) -> float:
        return self.constant - self.baseline

    def change(self, x: np.ndarray) -> float:
        return dot(x, self.Q @ x + self.p)

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        return self.change(x), self.rounding(x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return 2.0 * (self.Q @ x) + self.p

    def hessian(self, x: np.ndarray, entries: np.ndarray) -> np.ndarray:
        return 2.0 * self.block(entries)

    def local_model(self, x: np.ndarray) -> LocalModel:
        return LocalModel(self.gradient(x), self.diagonal)

    def rounding(self, x: np.ndarray) -> float:
        """A bound on the error of working out x'Qx + p'x from Q, at any point no larger than |x|."""
        size = np.abs(x)
        if self.is_known_dominant:
            curved = 2.0 * (self.diagonal * size) @ size  # |Q| is at most twice its diagonal
        elif self.has_sparse_Q:
            curved = size @ (self.absolute_Q @ size)
        else:
            used = np.flatnonzero(size)
            curved = size[used] @ (abs(submatrix(self.Q, used, used)) @ size[used])
        return 3.0 * EPS * float(curved + np.abs(self.p) @ size)

    @property
    def is_known_dominant(self) -> bool:
        """Whether the tests so far show Q to be weakly dominant. It makes none, as they may be slow."""
        known = vars(self)
        is_convex = self.is_nonnegative or known.get("is_convex", False)
        return known.get("dominance") is not None or (is_convex and known.get("positive_coupling", 0) is None)

    @cached_property
    def absolute_Q(self) -> Matrix:
        return abs(self.Q)

    @cached_property
    def bands(self) -> tuple[np.ndarray, np.ndarray] | None:
        """The diagonal and the first off-diagonal, if Q is tridiagonal."""
        return structure.tridiagonal_bands(self.Q)

    @cached_property
    def positive_coupling(self) -> tuple[int, int] | None:
        """A pair of entries that shows the loss not to be submodular, if there is one."""
        return structure.positive_coupling(self.Q)

    @cached_property
    def dominance(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Weights under which Q is strictly diagonally dominant, and its margins, if there are any."""
        submodular = self.positive_coupling is None
        return structure.dominance_weights(self.Q if submodular else structure.comparison_matrix(self.Q))

    @cached_property
    def is_convex(self) -> bool:
        if self.is_nonnegative or self.dominance is not None:
            return True
        return self.is_definite or structure.is_semidefinite(self.Q)  # the first is needed later in any case

    @cached_property
    def has_convex_lift(self) -> bool:
        """Q with every coupling made negative is semidefinite only if Q is too."""
        return self.dominance is not None or structure.is_semidefinite(structure.comparison_matrix(self.Q))

    @cached_property
    def is_definite(self) -> bool:
        if not (self.diagonal > 0).all():
            return False
        return self.dominance is not None or structure.exceeds(self.Q, structure.EIGENVALUE_TOLERANCE)

    @cached_property
    def least_curvatures(self) -> np.ndarray | None:
        if not self.diagonal.all():
            return None
        if self.dominance is not None:
            weights, margins = self.dominance
            return np.minimum(margins / weights, self.diagonal)
        return self._curvatures_without_dominance()

    def _curvatures_without_dominance(self) -> np.ndarray | None:
        least = structure.least_eigenvalue_bound(self.Q) if self.is_definite else 0.0
        return least * self.diagonal if least else None

    @cached_property
    def is_ill_conditioned(self) -> bool:
        return (
            self.is_convex and not self._is_definite_where_curved and structure.has_small_eigenvalue(self.Q)
        )

    @property
    def _is_definite_where_curved(self) -> bool:
        return self.dominance is not None or self.is_definite

    def with_accurate_origin(self, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, "Quadratic"]:
        """An origin for a fit on this box, and the loss of x - origin, whose gradient keeps more digits."""
        return np.zeros(self.n), self

    def submodularity(self, lower: np.ndarray, upper: np.ndarray) -> Submodularity:
        pair = self.positive_coupling
        if pair is None:
            return Submodularity(True)
        coupling = self.block(np.array(pair))[0, 1]
        return Submodularity(False, f"Q[{pair[0]}, {pair[1]}] = {coupling:.3g} is positive", pair)

    @property
    def as_quadratic(self) -> "Quadratic":
        return self

    def plainest_form(self) -> Loss:
        return self._in_best_storage or self

    @cached_property
    def _in_best_storage(self) -> "Quadratic | None":
        """Kept, so that the tests of its structure are made once."""
        Q = best_storage(self.Q)
        return None if Q is self.Q else self._with_data(Q, self.p)

    def restricted(self, entries: np.ndarray) -> Loss | None:
        return None if self.is_nonnegative else self.part(entries)

    def rescaled(self, units: np.ndarray) -> Loss | None:
        if self.is_nonnegative:  # its own values have digits that those from Q would lack
            return None
        return self._with_data(structure.scaled(self.Q, units), units * self.p)

    def natural_units(self) -> np.ndarray | None:
        least, greatest = structure.positive_range(self.diagonal)
        if greatest <= _MIXED_UNITS * least and not structure.is_extreme(least, greatest):
            return None
        return structure.unit_powers_of_two(self.diagonal)

    def idle_entries(self) -> np.ndarray | None:
        if self.is_nonnegative or self.diagonal.all() or not self.is_convex:
            return None
        return (self.diagonal == 0) & (self.p == 0)  # a convex Q has no coupling in such a row

    def links(self) -> Matrix | None:
        Q = self.Q
        each_is_tied_to_the_next = Q.diagonal(1).all()
        if each_is_tied_to_the_next or (not sp.issparse(Q) and (np.abs(Q[0]) @ np.abs(Q)).all()):
            return None
        return abs(sp.csr_array(Q)) + sp.eye_array(self.n)

    def part(self, entries: np.ndarray) -> Loss:
        return self._with_data(submatrix(self.Q, entries, entries), self.p[entries])

    def net_value_outside_parts(self) -> float:
        return self.net_value_at_zero

    def _with_data(self, Q: Matrix, p: np.ndarray) -> "Quadratic":
        """A loss on a symmetric matrix that is convex if this one is, with no checks and no constant."""
        loss = Quadratic.__new__(Quadratic)
        loss.shape = (len(p),)
        loss._matrix = Q
        loss.p = p
        loss.constant = 0.0
        if self.is_nonnegative or vars(self).get("is_convex"):
            loss.is_convex = True
        return loss


def _symmetric_part(matrix: Matrix) -> Matrix:
    if sp.issparse(matrix):
        symmetric = sp.csr_array((matrix + matrix.T) * 0.5)
        symmetric.eliminate_zeros()
        return symmetric
    symmetric = np.empty_like(matrix)
    for start in range(0, len(matrix), _TILE):
        rows = slice(start, start + _TILE)
        for other in range(start, len(matrix), _TILE):
            columns = slice(other, other + _TILE)
            block = 0.5 * (matrix[rows, columns] + matrix[columns, rows].T)
            symmetric[rows, columns], symmetric[columns, rows] = block, block.T
    return symmetric
