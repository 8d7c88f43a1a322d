"""Least squares. Values come from the residual, and a wide design never forms D'D."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import bandwidth

from mixsubmod.model import structure
from mixsubmod.model.arrays import (
    Matrix,
    best_storage,
    dense,
    real_matrix,
    real_number,
    real_vector,
    require_memory,
)
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.base import Loss
from mixsubmod.model.losses.quadratic import Quadratic
from mixsubmod.model.rounding import EPS, dot, sum_of_squares

# D'D is worked out in strips of this many rows.
STRIP = 128
# Singular values of a design with unit columns. Below the first D'D is too coarse; below the second, D too.
_COARSE = 1e-5
DEPENDENT = 2e-14
# A sparse design counts as wide if D'D may have this many times its nonzeros.
_WIDE_GROWTH = 30
# With fewer than one entry in this many in use, the residual comes from their columns alone.
_FEW_IN_USE = 16


class LeastSquares(Quadratic):
    r"""The loss of linear regression, with optional row weights and a ridge.

    $$f(x) = \sum_i \text{weights}_i \, (Dx - b)_i^2 + \text{ridge} \, \|x\|^2$$

    Args:
        D: The design, dense or sparse, with a column for each entry of x.
        b: The target, with an entry for each row of D.
        ridge: The weight of ‖x‖²; at least 0. With more columns than rows it makes proofs far quicker.
        weights: A weight of at least 0 for each row. By default each is 1.
    """

    is_nonnegative = True

    def __init__(self, D: Any, b: Any, ridge: float = 0.0, weights: Any = None) -> None:
        self.D = real_matrix("D", D, order="K")
        self.b = real_vector("b", b, self.D.shape[0], "D")
        self.ridge = real_number("ridge", ridge, minimum=0.0)
        self.weights = None if weights is None else real_vector("weights", weights, len(self.b), "D")
        # The rows times the roots of their weights.
        self.design, self.target = self.D, self.b
        if self.weights is not None:
            if (self.weights < 0).any():
                raise InputError(f"weights must not be negative; got {self.weights.min():g}.")
            roots = np.sqrt(self.weights)
            self.design = sp.diags_array(roots) @ self.D if sp.issparse(self.D) else roots[:, None] * self.D
            self.target = roots * self.b
        self._derive()

    @classmethod
    def of_checked(cls, design: Matrix, target: np.ndarray, ridge: float = 0.0) -> "LeastSquares":
        """The loss on data that the package has made itself, which need no checks and no copy."""
        loss = cls.__new__(cls)
        loss.D = loss.design = design
        loss.b = loss.target = target
        loss.ridge = ridge
        loss.weights = None
        loss._derive()
        return loss

    def _derive(self) -> None:
        self.shape = (self.design.shape[1],)
        self.constant = sum_of_squares("b", self.target)
        sum_of_squares("D", np.sqrt(self.diagonal))
        self.p = -2.0 * (self.target @ self.design)

    @cached_property
    def diagonal(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            if sp.issparse(self.design):
                return np.bincount(self.design.indices, self.design.data**2, self.n) + self.ridge
            return np.einsum("ij,ij->j", self.design, self.design) + self.ridge

    @cached_property
    def Q(self) -> Matrix:
        """D'D + ridge · I, with weighted rows. It is formed on first use."""
        D = self.design
        if sp.issparse(D):
            gram = sp.csr_array(D.T @ D)
            return gram + self.ridge * sp.eye_array(self.n, format="csr") if self.ridge else gram
        require_memory(3 * self.n**2, f"D'D with {self.n:,} columns", "Use solver 'auto'.")
        triangular = self.n > STRIP and len(D) == self.n and not D[-1, 0] and bandwidth(D)[0] == 0
        gram = _triangular_gram(D) if triangular else D.T @ D
        gram[np.diag_indices(self.n)] += self.ridge
        return gram

    @cached_property
    def is_wide(self) -> bool:
        """Whether D'D would be much larger than D."""
        if self.n <= len(self.b):
            return False
        if sp.issparse(self.design):
            return bool((np.diff(self.design.indptr) ** 2.0).sum() > _WIDE_GROWTH * self.design.nnz)
        return True

    @property
    def has_sparse_Q(self) -> bool:
        return sp.issparse(self.design) and not self.is_wide

    @cached_property
    def by_columns(self) -> Matrix:
        return sp.csr_array(self.design.T) if sp.issparse(self.design) else self.design.T

    def columns(self, entries: np.ndarray) -> np.ndarray:
        """These columns of the design, as the rows of a dense array."""
        return np.ascontiguousarray(dense(self.by_columns[entries]))

    def system(self, entries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Columns and a target of plain least squares that equal this loss on the entries."""
        columns = self.columns(entries)
        if not self.ridge:
            return columns, self.target
        ridge = np.sqrt(self.ridge) * np.eye(len(entries))
        return np.hstack([columns, ridge]), np.append(self.target, np.zeros(len(entries)))

    def block(self, entries: np.ndarray) -> np.ndarray:
        if "Q" in vars(self):
            return super().block(entries)
        require_memory(3 * len(entries) ** 2, f"A fit on {len(entries):,} columns", "Raise their charge.")
        columns = self.by_columns[entries]
        return dense(columns @ columns.T) + self.ridge * np.eye(len(entries))

    def _residual(self, x: np.ndarray) -> np.ndarray:
        used = np.flatnonzero(x)
        fitted = x[used] @ self.by_columns[used] if _FEW_IN_USE * len(used) < self.n else self.design @ x
        return fitted - self.target

    def value(self, x: np.ndarray) -> float:
        residual = self._residual(x)
        return dot(residual, residual) + (self.ridge * dot(x, x) if self.ridge else 0.0)

    def change(self, x: np.ndarray) -> float:
        return self.value(x) - self.constant

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        value = self.value(x)
        noise = 2.0 * EPS * float(np.sqrt(self.constant) + np.sqrt(self.diagonal) @ np.abs(x))
        return value, noise * (2.0 * value**0.5 + noise)

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return 2.0 * (self._residual(x) @ self.design + self.ridge * x)

    @cached_property
    def _corner(self) -> np.ndarray:
        """A principal block of Q. Most designs show here that they lack a structure, which spares D'D."""
        return self.block(np.arange(min(self.n, STRIP)))

    @cached_property
    def bands(self) -> tuple[np.ndarray, np.ndarray] | None:
        return None if self.is_wide or np.triu(self._corner, 2).any() else super().bands

    @cached_property
    def dominance(self) -> tuple[np.ndarray, np.ndarray] | None:
        return super().dominance if self._may_be_dominant else None

    @cached_property
    def has_convex_lift(self) -> bool:
        return self._may_be_dominant and super().has_convex_lift

    @cached_property
    def _may_be_dominant(self) -> bool:
        if self.is_wide and (self.n > STRIP or not self.ridge):
            return False
        return structure.is_semidefinite(structure.comparison_matrix(self._corner))

    @cached_property
    def positive_coupling(self) -> tuple[int, int] | None:
        if (pair := structure.positive_coupling(self._corner)) or self.n <= STRIP:
            return pair
        if not self.is_wide:
            return super().positive_coupling
        for start in range(0, self.n, STRIP):
            cosines = self.cosines(start)
            if cosines.max() > structure.COUPLING_TOLERANCE:
                row, column = divmod(int(cosines.argmax()), cosines.shape[1])
                return start + row, start + column
        return None

    def cosines(self, start: int) -> np.ndarray:
        """A strip of the unit-diagonal form of Q, right of the diagonal from (start, start)."""
        later = self.by_columns[start:]
        inverse = 1.0 / np.sqrt(np.where(self.diagonal > 0, self.diagonal, 1.0))[start:]
        strip = np.triu(dense(later[:STRIP] @ later.T), 1)
        strip *= inverse
        strip *= inverse[:STRIP, None]
        return strip

    @cached_property
    def is_ill_conditioned(self) -> bool:
        if self.ridge > _COARSE**2 * self.diagonal.max():
            return False
        if self.dominance is not None or (not self.is_wide and self.is_definite):
            return False
        if self.is_wide or self.positive_coupling:  # some of the columns may be nearly dependent
            return True
        require_memory(3 * np.prod(self.D.shape), "A design with dependent columns", "Add a ridge.")
        columns = self.system(np.arange(self.n))[0] / structure.column_scales(self.Q)[:, None]
        values = np.linalg.svd(columns, compute_uv=False)
        return bool(((values < _COARSE) & (values > DEPENDENT)).any())

    def _curvatures_without_dominance(self) -> np.ndarray | None:
        return np.full(self.n, self.ridge) if self.ridge else None

    @property
    def as_least_squares(self) -> "LeastSquares":
        return self

    def plainest_form(self) -> Loss:
        design = best_storage(self.design)
        return self if design is self.design else self.of_checked(design, self.target, self.ridge)

    def restricted(self, entries: np.ndarray) -> Loss:
        design = self.design[:, entries] if sp.issparse(self.design) else self.design.take(entries, axis=1)
        return self.of_checked(design, self.target, self.ridge)

    def rescaled(self, units: np.ndarray) -> Loss | None:
        size = abs(units[0])
        if self.ridge and (np.abs(units) != size).any():  # the ridge would differ from entry to entry
            return None
        is_sparse = sp.issparse(self.design)
        design = sp.csr_array(self.design @ sp.diags_array(units)) if is_sparse else self.design * units
        return self.of_checked(design, self.target, self.ridge * size**2)

    def natural_units(self) -> np.ndarray | None:
        """The methods on D do not mind mixed units, so only extreme ones are worth a copy of D."""
        least, greatest = structure.positive_range(self.diagonal)
        if not structure.is_extreme(greatest if self.ridge else least, greatest):
            return None
        return structure.unit_powers_of_two(np.full(self.n, greatest) if self.ridge else self.diagonal)

    def idle_entries(self) -> np.ndarray | None:
        is_idle = self.diagonal == self.ridge
        if not is_idle.any():
            return None
        suspects = np.flatnonzero(is_idle)  # a tiny column's square may have vanished
        is_idle[suspects] = abs(self.by_columns[suspects]) @ np.ones(len(self.b)) == 0
        return is_idle

    def links(self) -> Matrix | None:
        D = self.design
        if sp.issparse(D):
            return D
        if D[0].all() or np.einsum("ij,ij->j", D[:, 1:], D[:, :-1]).all():
            return None
        return sp.csr_array(D)

    def part(self, entries: np.ndarray) -> Loss:
        columns = self.by_columns[entries]
        rows = np.flatnonzero(np.ones(len(entries)) @ abs(columns))
        if not len(rows):
            return LeastSquares(np.zeros((1, len(entries))), [0.0], self.ridge)
        return LeastSquares(columns[:, rows].T, self.target[rows], self.ridge)

    def net_value_outside_parts(self) -> float:
        """The rows that hold no entry."""
        unexplained = self.target[abs(self.design) @ np.ones(self.n) == 0]
        return dot(unexplained, unexplained)


def _triangular_gram(D: np.ndarray) -> np.ndarray:
    """D'D for an upper triangular D, such as a Cholesky or QR factor, at a third of the general cost."""
    gram = np.empty_like(D)
    for start in range(0, len(D), STRIP):
        end = start + STRIP
        np.matmul(D[:end, start:end].T, D[:end, start:], out=gram[start:end, start:])
        corner = gram[start:end, start:end]
        corner[:] = 0.5 * (corner + corner.T)
        gram[end:, start:end] = gram[start:end, end:].T
    return gram
