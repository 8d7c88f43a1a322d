"""A general quadratic loss, and the tests of its structure."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from mixsubmod.model import structure
from mixsubmod.model.arrays import Matrix, dense, real_matrix, real_number, real_vector, submatrix
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.base import EPS, Loss, dot

# Large matrices are transposed tile by tile, since reading whole columns misses the cache at every step.
_TILE = 128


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

    @property
    def baseline(self) -> float:
        return 0.0 if self.sum_of_squares else self.constant

    def change(self, x: np.ndarray) -> float:
        return dot(x, self.Q @ x + self.p)

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        return self.change(x), self.rounding(x)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return 2.0 * (self.Q @ x) + self.p

    def rounding(self, x: np.ndarray) -> float:
        """A bound on the error of working out x'Qx + p'x from Q, at any point no larger than |x|."""
        size = np.abs(x)
        if self.dominance is not None or (self.positive_coupling is None and self.is_convex):
            curved = 2.0 * (self.diagonal * size) @ size  # |Q| is at most twice its diagonal
        else:
            used = np.flatnonzero(size)
            curved = size[used] @ (abs(submatrix(self.Q, used, used)) @ size[used])
        return 3.0 * EPS * float(curved + np.abs(self.p) @ size)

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
        return self.sum_of_squares or self.dominance is not None or structure.is_semidefinite(self.Q)

    @cached_property
    def has_convex_lift(self) -> bool:
        """Q with every coupling made negative is semidefinite only if Q is too."""
        return self.dominance is not None or structure.is_semidefinite(structure.comparison_matrix(self.Q))

    @cached_property
    def is_definite(self) -> bool:
        if not (self.diagonal > 0).all():
            return False
        return self.dominance is not None or structure.exceeds(self.Q, structure.EIGENVALUE_TOLERANCE)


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
