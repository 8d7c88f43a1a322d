"""The continuous part of a problem: f(x)."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import bandwidth

from mixsubmod.model import structure
from mixsubmod.model.arrays import (
    Matrix,
    dense,
    real_array,
    real_matrix,
    real_number,
    real_vector,
    require_finite,
    require_memory,
)
from mixsubmod.model.errors import InputError

# Large matrices are transposed tile by tile, since reading whole columns misses the cache at every step.
_TILE = 128
# Long vectors are summed in slices, since fresh memory of their full size is slow.
_SLICE = 2**15


class Loss(ABC):
    """A function of a vector, or of an image, of the given shape."""

    shape: tuple[int, ...]

    @property
    def n(self) -> int:
        return int(np.prod(self.shape))

    @abstractmethod
    def value(self, x: np.ndarray) -> float:
        """f at the flat vector x."""

    def change(self, x: np.ndarray) -> float:
        """f(x) - f(0)."""
        return self.value(x) - self.value(0 * x)


class Quadratic(Loss):
    """x'Qx + p'x + constant, with Q dense or sparse. Only the symmetric part of Q matters."""

    # A sum of squares is convex and bounded below without a test.
    sum_of_squares = False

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
        return self._matrix

    def value(self, x: np.ndarray) -> float:
        return self.change(x) + self.constant

    def change(self, x: np.ndarray) -> float:
        return float(x @ (self.Q @ x + self.p))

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
    def frail_factor(self) -> tuple[np.ndarray, np.ndarray] | None:
        """R and c with f = ‖Rx - c‖² + a constant, if known, where Q is too coarse to stand for them."""
        return None

    @cached_property
    def is_definite(self) -> bool:
        if not (self.Q.diagonal() > 0).all():
            return False
        return self.dominance is not None or structure.exceeds(self.Q, structure.EIGENVALUE_TOLERANCE)


class LeastSquares(Quadratic):
    """Σ weights_i (Dx - b)_i² + ridge · ‖x‖², with D dense or sparse."""

    sum_of_squares = True

    def __init__(self, D: Any, b: Any, ridge: float = 0.0, weights: Any = None) -> None:
        self.design = real_matrix("D", D)
        self.target = real_vector("b", b, self.design.shape[0], "D")
        self.D, self.b, self.ridge = self.design, self.target, real_number("ridge", ridge, minimum=0.0)
        self.weights = None if weights is None else real_vector("weights", weights, len(self.b), "D")
        if self.weights is not None:
            if (self.weights < 0).any():
                raise InputError(f"weights must not be negative; got {self.weights.min():g}.")
            roots = sp.diags_array(np.sqrt(self.weights))
            self.design, self.target = roots @ self.D, roots @ self.b
        if self.ridge:
            rows = np.sqrt(self.ridge) * sp.eye_array(self.D.shape[1])
            self.design = (
                sp.csr_array(sp.vstack([self.design, rows]))
                if sp.issparse(self.D)
                else np.vstack([self.design, rows.toarray()])
            )
            self.target = np.pad(self.target, (0, self.D.shape[1]))
        self.shape = (self.design.shape[1],)
        self.constant = _sum_of_squares("b", self.target)
        _sum_of_squares("D", self.design.data if sp.issparse(self.design) else self.design.ravel())
        self.p = -2.0 * (self.design.T @ self.target)

    @cached_property
    def Q(self) -> Matrix:
        if sp.issparse(self.design):
            return sp.csr_array(self.design.T @ self.design)
        require_memory(3 * self.n**2, f"D'D with {self.n:,} columns", "Use fewer columns, or a sparse D.")
        if (
            self.n > _TILE
            and self.design.shape[0] == self.n
            and not self.design[-1, 0]
            and bandwidth(self.design)[0] == 0
        ):
            return _triangular_gram(self.design)
        return self.design.T @ self.design

    @cached_property
    def frail_factor(self) -> tuple[np.ndarray, np.ndarray] | None:
        if structure.exceeds(self.Q, structure.FRAIL**2):
            return None
        require_memory(
            3 * np.prod(self.design.shape), "A design with dependent columns", "Remove those columns."
        )
        factor = np.asarray(np.linalg.qr(np.column_stack([dense(self.design), self.target]), mode="r"))
        values = np.linalg.svd(factor[:, :-1] / structure.column_scales(self.Q), compute_uv=False)
        frail = (values < structure.FRAIL) & (values > 10 * structure.DEPENDENT)
        return (factor[:, :-1], factor[:, -1]) if frail.any() else None

    def value(self, x: np.ndarray) -> float:
        residual = self.design @ x - self.target
        return float(residual @ residual)


class Denoising(Quadratic):
    """½‖x - y‖² + smoothness · Σ (difference of neighbours)², for a series or an image y.

    Where the Boolean mask `observed` is False, a sample has no misfit term, and y may be NaN.
    """

    sum_of_squares = True

    def __init__(self, y: Any, smoothness: float, *, observed: Any = None) -> None:
        samples = real_array("y", y, finite=observed is None, copy=False)
        self.shape = samples.shape
        if samples.ndim not in (1, 2) or not samples.size:
            raise InputError(f"y must be a series or an image with at least one sample, not {self.shape}.")
        self.smoothness = real_number("smoothness", smoothness, minimum=0.0)
        self.observed = None if observed is None else np.array(observed)
        if self.observed is not None:
            if self.observed.dtype != bool or self.observed.shape != self.shape:
                raise InputError(f"observed must be a Boolean mask in the shape of y, {self.shape}.")
            samples = np.where(self.observed, samples, 0.0)
            require_finite("y", samples)
        self.p = -samples.ravel()
        self.constant = 0.5 * _sum_of_squares("y", self.p)

    @property
    def y(self) -> np.ndarray:
        """The samples, with NaN where none was observed."""
        samples = -self.p.reshape(self.shape)
        return samples if self.observed is None else np.where(self.observed, samples, np.nan)

    def value(self, x: np.ndarray) -> float:
        grid, p, total = x.reshape(self.shape), self.p.reshape(self.shape), 0.0
        height = max(1, _SLICE * len(grid) // len(x))
        for start in range(0, len(grid), height):
            rows = slice(start, start + height)
            misfit = grid[rows] + p[rows]
            if self.observed is not None:
                misfit *= self.observed[rows]
            steps = [np.diff(grid[start : start + height + 1], axis=0)]
            if grid.ndim == 2:
                steps.append(np.diff(grid[rows], axis=1))
            total += 0.5 * np.vdot(misfit, misfit) + self.smoothness * sum(np.vdot(s, s) for s in steps)
        return float(total)

    def _diagonal(self) -> np.ndarray:
        diagonal = np.full(self.shape, 0.5) if self.observed is None else 0.5 * self.observed
        for axis in range(diagonal.ndim):
            along = np.moveaxis(diagonal, axis, 0)
            along[1:] += self.smoothness
            along[:-1] += self.smoothness
        return diagonal.ravel()

    @cached_property
    def bands(self) -> tuple[np.ndarray, np.ndarray] | None:
        if self.n != max(self.shape):
            return None
        return self._diagonal(), np.broadcast_to(-self.smoothness, self.n - 1)

    @cached_property
    def positive_coupling(self) -> tuple[int, int] | None:
        return None

    @cached_property
    def Q(self) -> Matrix:
        if self.bands is not None:
            diagonal, across = self.bands
            return sp.diags_array([across, diagonal, across], offsets=[-1, 0, 1], format="csr")
        width = self.shape[1]
        across, down = np.full(self.n - 1, -self.smoothness), np.full(self.n - width, -self.smoothness)
        across[width - 1 :: width] = 0.0
        bands = [down, across, self._diagonal(), across, down]
        return sp.diags_array(bands, offsets=[-width, -1, 0, 1, width], format="csr")


def _sum_of_squares(name: str, values: np.ndarray) -> float:
    with np.errstate(over="ignore"):
        total = float(values @ values)
    if total == np.inf:
        raise InputError(f"{name} is so large that its square overflows. Use larger units.")
    return total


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


def _triangular_gram(D: np.ndarray) -> np.ndarray:
    """D'D for an upper triangular D, such as a Cholesky or QR factor, at a third of the general cost."""
    gram = np.empty_like(D)
    for start in range(0, len(D), _TILE):
        end = start + _TILE
        np.matmul(D[:end, start:end].T, D[:end, start:], out=gram[start:end, start:])
        corner = gram[start:end, start:end]
        corner[:] = 0.5 * (corner + corner.T)
        gram[end:, start:end] = gram[start:end, end:].T
    return gram
