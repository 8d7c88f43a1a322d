"""A linear model on the columns that a box leaves free, and the linear algebra of its Newton steps."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, cg

from mixsubmod.model.arrays import Matrix, dense
from mixsubmod.model.rounding import EPS, dot

if TYPE_CHECKING:
    from mixsubmod.model.losses.linear_model import LinearModel

# With more columns than this, or than twice the rows plus the second number, steps are found by iteration.
_MAX_FACTORED = 2000
_ALWAYS_FACTORED = 64
_ITERATIVE_STEPS = 100
_ITERATIVE_RTOL = 1e-4
# A Hessian with a smaller reciprocal condition number has lost too many digits, so the columns are factored.
_WELL_CONDITIONED = 1e-8
# A unit column that is nearer than this to the span of others lies in it, but for rounding.
DEPENDENT_DISTANCE = 4e-14
_ROWS_AT_ONCE = 8192


class Point(NamedTuple):
    """Coefficients of a `System`, and what its loss is there."""

    coefficients: np.ndarray
    predictor: np.ndarray
    row_losses: np.ndarray  # before weights
    value: float


class Factor(NamedTuple):
    """R'R is the Hessian on the `independent` columns, each divided by its scale."""

    independent: np.ndarray
    scales: np.ndarray
    R: np.ndarray


class System:
    """The coefficients are the intercept, if there is one, and then the `entries` that may be nonzero."""

    def __init__(self, loss: "LinearModel", lower: np.ndarray, upper: np.ndarray) -> None:
        self.loss = loss
        self.entries = np.flatnonzero((lower != 0) | (upper != 0))
        self.first_entry = int(loss.intercept)
        self.lower = self._after_intercept(-np.inf, lower)
        self.upper = self._after_intercept(np.inf, upper)
        self.ridges = self._after_intercept(0.0, loss.ridges)
        self.norms = self._after_intercept(np.sqrt(len(loss.target)), loss.column_norms)
        self.columns = self._columns()  # one to a row
        self.size = len(self.lower)
        self.can_factor = self.size <= min(_MAX_FACTORED, 2 * len(loss.target) + _ALWAYS_FACTORED)

    def _after_intercept(self, first: float, values: np.ndarray) -> np.ndarray:
        return np.concatenate([[first] * self.first_entry, values[self.entries]])

    def _columns(self) -> Matrix:
        columns = self.loss.by_columns[self.entries]
        ones = np.ones((self.first_entry, columns.shape[1]))
        if sp.issparse(columns):
            return sp.vstack([sp.csr_array(ones), columns], format="csr")
        return np.concatenate([ones, columns])

    def coefficients(self, x: np.ndarray, is_rough: bool = False) -> np.ndarray:
        """The point of the box nearest to x, with its best intercept or a guess at that."""
        coefficients = np.clip(self._after_intercept(0.0, x), self.lower, self.upper)
        if self.loss.intercept:
            predictor = coefficients @ self.columns + self.loss.row_offsets
            coefficients[0] = (
                self.loss.guess_intercept(predictor) if is_rough else self.loss.best_shift(predictor)
            )
        return coefficients

    def entries_of(self, coefficients: np.ndarray) -> np.ndarray:
        x = np.zeros(self.loss.n)
        x[self.entries] = coefficients[self.first_entry :]
        return x

    def point(self, coefficients: np.ndarray) -> Point:
        with np.errstate(over="ignore", invalid="ignore"):
            predictor = coefficients @ self.columns + self.loss.row_offsets
            row_losses = self.loss.row_losses(predictor)
            value = dot(self.loss.row_weights, row_losses) + float(self.ridges * coefficients @ coefficients)
        return Point(coefficients, predictor, row_losses, np.inf if np.isnan(value) else value)

    def rounding(self, point: Point, slopes: np.ndarray) -> float:
        size_of_terms = self.norms[self.first_entry :] @ np.abs(point.coefficients[self.first_entry :])
        return self.loss.rounding(point.value, point.predictor, slopes, float(size_of_terms))

    def gradient(self, coefficients: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        return self.columns @ slopes + 2.0 * self.ridges * coefficients

    def row_model(self, point: Point, caution: float) -> tuple[np.ndarray, np.ndarray]:
        """The weighted slope and curvature of each row, for a Newton step.

        A one-sided row whose loss is below rounding gets neither, since noise would decide a step that such
        rows alone resist.
        """
        loss = self.loss
        slopes, curvatures = loss.cautious_derivatives(point.predictor, point.row_losses, caution)
        weights = np.where(loss.is_one_sided & (point.row_losses < EPS), 0.0, loss.row_weights)
        return weights * slopes, weights * curvatures

    def is_held(self, coefficients: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Which coefficients lie on a bound that a move in this direction would cross."""
        at_lower = (coefficients <= self.lower) & (direction <= 0)
        at_upper = (coefficients >= self.upper) & (direction >= 0)
        return at_lower | at_upper

    def newton_step(self, gradient: np.ndarray, curvatures: np.ndarray, free: np.ndarray) -> np.ndarray:
        """The step in the `free` coefficients. One whose column depends on the others stays."""
        step = np.zeros(self.size)
        if not self.can_factor:
            step[free] = self._iterative_step(gradient[free], curvatures, free)
            return step
        independent, scales, R = self.factor(curvatures, free)
        if len(independent):
            step[independent] = -lapack.dpotrs(R, gradient[independent] / scales)[0] / scales
        return step

    def factor(self, curvatures: np.ndarray, free: np.ndarray) -> Factor:
        columns = self.columns if len(free) == self.size else self.columns[free]
        weighted = columns * np.sqrt(curvatures)
        hessian = dense(weighted @ weighted.T) + 2.0 * np.diag(self.ridges[free])
        scales = np.sqrt(hessian.diagonal())
        if not scales.all():
            return self.factor(curvatures, free[scales > 0])
        if not len(free):
            return Factor(free, scales, hessian)
        unit = hessian / scales / scales[:, None]
        R, failed = lapack.dpotrf(unit)
        if not failed and lapack.dpocon(R, len(free) ** 0.5)[0] > _WELL_CONDITIONED:
            return Factor(free, scales, R)
        return _factor_columns(weighted, 2.0 * self.ridges[free], scales, free)

    def _iterative_step(self, gradient: np.ndarray, curvatures: np.ndarray, free: np.ndarray) -> np.ndarray:
        """Conjugate gradients, which form no matrix."""
        columns = self.columns if len(free) == self.size else self.columns[free]
        diagonal = (columns * columns) @ curvatures + 2.0 * self.ridges[free]
        ridges = 2.0 * self.ridges[free] + _WELL_CONDITIONED * diagonal
        shape = (len(free), len(free))
        hessian = LinearOperator(
            shape, lambda v: columns @ (curvatures * (v @ columns)) + ridges * v, dtype=float
        )
        scaling = sp.diags_array(1.0 / np.where(diagonal > 0, diagonal, 1.0))
        return cg(hessian, -gradient, rtol=_ITERATIVE_RTOL, maxiter=_ITERATIVE_STEPS, M=scaling)[0]


def _factor_columns(weighted: Matrix, ridges: np.ndarray, scales: np.ndarray, free: np.ndarray) -> Factor:
    """A QR factorisation with pivoting. It never squares the columns, so it tells close ones apart."""
    if sp.issparse(weighted):
        weighted = sp.csc_array(weighted)
    R = np.diag(np.sqrt(ridges) / scales)
    for start in range(0, weighted.shape[1], _ROWS_AT_ONCE):
        rows = dense(weighted[:, start : start + _ROWS_AT_ONCE]).T / scales
        R = np.triu(lapack.dgeqrf(np.concatenate([R, rows]))[0][: len(free)])
    R, pivots = lapack.dgeqp3(R)[:2]
    rank = np.count_nonzero(np.abs(R.diagonal()) > DEPENDENT_DISTANCE)
    kept = pivots[:rank] - 1  # LAPACK counts from 1
    return Factor(free[kept], scales[kept], np.triu(R[:rank, :rank]))
