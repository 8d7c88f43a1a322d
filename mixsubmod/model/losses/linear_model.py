"""What `Logistic`, `Poisson` and `Huber` share: a weighted sum over rows of a convex function of Dx."""

from abc import abstractmethod
from collections.abc import Callable
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.arrays import Matrix, dense, real_matrix, real_number, real_vector
from mixsubmod.model.errors import InputError
from mixsubmod.model.losses.base import Fit, LocalModel, Loss
from mixsubmod.model.losses.linear_model_dual import dual_floor, is_separated
from mixsubmod.model.losses.linear_model_fit import minimize_along, newton_fit
from mixsubmod.model.losses.linear_model_system import System
from mixsubmod.model.rounding import EPS, SLICE, TINY, dot, sum_of_squares

# Dx is summed over the nonzero entries alone if fewer than one in this many are nonzero.
_SPARSE_POINT = 4
# Columns are squared in blocks that stay in the cache, but of at least this many.
_LEAST_BLOCK = 16
# The roundings in one row's loss, and in the pairwise sum of them all.
_ROUNDINGS = 8.0


class RowDerivatives(NamedTuple):
    """The first and second derivative of each row's loss in its predictor."""

    slopes: np.ndarray
    curvatures: np.ndarray


class LinearModel(Loss):
    """Σ weights_i ℓ_i(η_i) + Σ ridges_j x_j², where the predictor is η = Dx + offset + intercept.

    A subclass gives the rows' loss ℓ_i, which is convex and has the infimum 0. The intercept is no entry of
    x: every method minimises it out. `D`, `y`, `ridge`, `weights`, `offset` and `intercept` hold what the
    user gave. `design`, `target`, `row_weights` and `row_offsets` lack the rows of weight 0.
    """

    is_nonnegative = True
    family: str
    _last_predictor = (np.empty(0), np.empty(0))

    def __init__(
        self,
        D: Any,
        y: Any,
        ridge: float = 0.0,
        weights: Any = None,
        offset: Any = None,
        intercept: bool = False,
    ) -> None:
        self.D = real_matrix("D", D, order="K")
        row_count, column_count = self.D.shape
        self.shape = (column_count,)
        self.y = real_vector("y", y, row_count, "D")
        self.ridge = real_number("ridge", ridge, minimum=0.0)
        self.weights = None if weights is None else _checked_weights(weights, row_count)
        self.offset = None if offset is None else real_vector("offset", offset, row_count, "D")
        if not isinstance(intercept, bool | np.bool_):
            raise InputError(f"`intercept` must be True or False; got {intercept!r}.")
        self.intercept = bool(intercept)

        self.ridges = np.full(column_count, self.ridge)
        self.design = self.D
        self.target = self.y
        self.row_weights = np.ones(row_count) if self.weights is None else self.weights
        self.row_offsets = np.zeros(row_count) if self.offset is None else self.offset
        if not self.row_weights.all():
            self._keep_rows(np.flatnonzero(self.row_weights))

        self._check_target()
        sum_of_squares("D", self.column_norms)
        if not np.isfinite(self.net_value_at_zero):
            raise InputError("The loss overflows at x = 0: y, `weights` or `offset` is too large.")

    def _keep_rows(self, rows: np.ndarray) -> None:
        self.design = self.design[rows]
        self.target = self.target[rows]
        self.row_weights = self.row_weights[rows]
        self.row_offsets = self.row_offsets[rows]

    # The rows' loss, before weights

    @abstractmethod
    def _check_target(self) -> None:
        """Raise an `InputError` for a y that this loss cannot take."""

    @abstractmethod
    def row_losses(self, predictor: np.ndarray) -> np.ndarray:
        """ℓ_i(η_i)."""

    @abstractmethod
    def row_derivatives(self, predictor: np.ndarray) -> RowDerivatives:
        """ℓ_i'(η_i) and ℓ_i''(η_i)."""

    @abstractmethod
    def row_tangents(self, predictor: np.ndarray, slopes: np.ndarray) -> np.ndarray:
        """θ_i η_i - ℓ_i*(θ_i): the value at η_i of the highest line of slope θ_i that lies below ℓ_i."""

    @property
    @abstractmethod
    def slope_limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest slope that each row's loss approaches."""

    @abstractmethod
    def guess_intercept(self, predictor: np.ndarray) -> float:
        """A rough value for the best number to add to this predictor."""

    @cached_property
    def is_one_sided(self) -> np.ndarray:
        """Which rows have a loss that only tends to 0, as the predictor runs off to one side."""
        least, most = self.slope_limits
        return (least == 0) | (most == 0)

    # The design

    @cached_property
    def by_columns(self) -> Matrix:
        """The design, with a row for each of its columns."""
        return sp.csr_array(self.design.T) if sp.issparse(self.design) else self.design.T

    @cached_property
    def column_norms(self) -> np.ndarray:
        with np.errstate(over="ignore"):
            return np.sqrt(self.column_squares(None))

    def column_squares(self, row_factors: np.ndarray | None) -> np.ndarray:
        """Σ_i factor_i D_ij² for each column j."""
        if sp.issparse(self.design):
            squares = self.design.power(2)
            return squares.sum(axis=0) if row_factors is None else row_factors @ squares
        if row_factors is None:
            return np.einsum("ij,ij->j", self.design, self.design)
        step = max(SLICE // len(row_factors), _LEAST_BLOCK)
        blocks = (self.design[:, start : start + step] for start in range(0, self.n, step))
        return np.concatenate([row_factors @ np.square(block) for block in blocks])

    # The predictor

    def _predictor_without_intercept(self, x: np.ndarray) -> np.ndarray:
        used = np.flatnonzero(x)
        if _SPARSE_POINT * len(used) < self.n:
            return x[used] @ self.by_columns[used] + self.row_offsets
        return self.design @ x + self.row_offsets

    def best_shift(self, predictor: np.ndarray) -> float:
        """The intercept to add to this predictor, or 0 if the model has none."""
        if not self.intercept:
            return 0.0
        return minimize_along(self, predictor, np.ones(len(predictor)), self.guess_intercept(predictor))

    def intercept_at(self, x: Any) -> float:
        """The best intercept for these coefficients, or 0 if the model has none.

        Args:
            x: A coefficient for each column of D.
        """
        return self.best_shift(self._predictor_without_intercept(real_vector("x", x, self.n, "D")))

    def predictor(self, x: np.ndarray) -> np.ndarray:
        """η, with the best intercept. It is read-only, since the last one is kept."""
        last_x, predictor = self._last_predictor
        if not np.array_equal(x, last_x):
            predictor = self._predictor_without_intercept(x)
            predictor += self.best_shift(predictor)
            predictor.flags.writeable = False
            self._last_predictor = (x.copy(), predictor)
        return predictor

    @cached_property
    def predictor_at_zero(self) -> np.ndarray:
        return self.predictor(np.zeros(self.n))

    def weighted_derivatives(self, predictor: np.ndarray) -> RowDerivatives:
        slopes, curvatures = self.row_derivatives(predictor)
        return RowDerivatives(self.row_weights * slopes, self.row_weights * curvatures)

    def cautious_derivatives(
        self, predictor: np.ndarray, row_losses: np.ndarray, caution: float
    ) -> RowDerivatives:
        """Before weights. A row far from its minimum may have a slope and no curvature.

        Each gets at least `caution` times the curvature of the parabola with its value, slope and minimum.
        """
        slopes, curvatures = self.row_derivatives(predictor)
        of_parabola = 0.5 * slopes * (slopes / np.where(row_losses > 0, row_losses, np.inf))
        return RowDerivatives(slopes, np.maximum(curvatures, caution * of_parabola))

    # Values

    def value(self, x: np.ndarray) -> float:
        return self._value_at(x, self.predictor(x))

    def _value_at(self, x: np.ndarray, predictor: np.ndarray) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            value = dot(self.row_weights, self.row_losses(predictor)) + dot(self.ridges * x, x)
        return np.inf if np.isnan(value) else value

    def net_value(self, x: np.ndarray) -> tuple[float, float]:
        predictor = self.predictor(x)
        value = self._value_at(x, predictor)
        if value == np.inf:
            return value, 0.0
        slopes = self.weighted_derivatives(predictor).slopes
        return value, self.rounding(value, predictor, slopes, float(self.column_norms @ np.abs(x)))

    def rounding(
        self, value: float, predictor: np.ndarray, slopes: np.ndarray, size_of_terms: float
    ) -> float:
        """A bound on the error of a value, given the weighted slopes and Σ |x_j| ‖D_j‖.

        Rounding the predictor moves each row's loss by its slope times that error.
        """
        with np.errstate(over="ignore"):
            from_design = np.sqrt(slopes @ slopes) * size_of_terms if size_of_terms else 0.0
        from_predictor = np.abs(slopes) @ (np.abs(predictor) + np.abs(self.row_offsets))
        return EPS * float(2 * (from_design + from_predictor) + _ROUNDINGS * (value + self._one_sided_weight))

    @cached_property
    def _one_sided_weight(self) -> float:
        """A one-sided row never reaches 0, so a loss within a rounding of its weight counts as 0."""
        return float(self.row_weights @ self.is_one_sided)

    def details(self, x: np.ndarray) -> dict[str, Any]:
        return {"intercept": self.intercept_at(x), "separated": self.is_separated(x)}

    def is_separated(self, x: np.ndarray) -> bool:
        """Whether the loss on the support of x keeps falling as some coefficients grow without limit."""
        if self.ridge or not self.is_one_sided.any() or not x.any():
            return False
        room = np.where(x != 0, np.inf, 0.0)
        system = System(self, -room, room)
        return is_separated(system, newton_fit(system, system.coefficients(x), lambda: None))

    # Derivatives

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return self.weighted_derivatives(self.predictor(x)).slopes @ self.design + 2.0 * self.ridges * x

    def hessian(self, x: np.ndarray, entries: np.ndarray) -> np.ndarray:
        curvatures = self.weighted_derivatives(self.predictor(x)).curvatures
        columns = dense(self.by_columns[entries])
        if self.intercept:
            columns = columns - (columns @ curvatures / max(curvatures.sum(), TINY))[:, None]
        return (columns * curvatures) @ columns.T + 2.0 * np.diag(self.ridges[entries])

    def local_model(self, x: np.ndarray) -> LocalModel:
        slopes, curvatures = self.weighted_derivatives(self.predictor(x))
        squares = self.column_squares(curvatures)
        if self.intercept:
            explained = (curvatures @ self.design) ** 2 / max(curvatures.sum(), TINY)
            squares = np.maximum(squares - explained, EPS * squares)
        return LocalModel(slopes @ self.design + 2.0 * self.ridges * x, 0.5 * squares + self.ridges)

    @cached_property
    def least_curvatures(self) -> np.ndarray | None:
        return self.ridges if self.ridges.all() else None

    # Fits

    def fit(
        self, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, keep_time: Callable[[], None]
    ) -> Fit:
        """Under separation the point is within rounding of the infimum, which no point attains."""
        system = System(self, lower, upper)
        point = newton_fit(system, system.coefficients(start, is_rough=True), keep_time)
        x = system.entries_of(point.coefficients)
        floor = dual_floor(system, point) if system.can_factor else super().floor(x, lower, upper)
        return Fit(point.value, x, min(floor, point.value))

    def floor(self, x: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> float:
        """The value of a dual point that is made from the rows' slopes at x."""
        system = System(self, lower, upper)
        if not system.can_factor:
            return super().floor(x, lower, upper)
        return dual_floor(system, system.point(system.coefficients(x)))

    # Structure, and equal losses

    @property
    def as_linear_model(self) -> "LinearModel":
        return self

    def restricted(self, entries: np.ndarray) -> "LinearModel":
        return self._with_columns(self.D[:, entries], self.ridges[entries])

    def rescaled(self, units: np.ndarray) -> "LinearModel":
        D = sp.csr_array(self.D @ sp.diags_array(units)) if sp.issparse(self.D) else self.D * units
        return self._with_columns(D, self.ridges * units**2)

    def _with_columns(self, D: Matrix, ridges: np.ndarray) -> "LinearModel":
        other = copy(self)
        for cached in ("by_columns", "column_norms", "least_curvatures", "_last_predictor"):
            vars(other).pop(cached, None)
        other.D = D
        other.design = D if self.design is self.D else D[np.flatnonzero(np.asarray(self.weights))]
        other.ridges = ridges
        other.shape = (len(ridges),)
        return other

    def idle_entries(self) -> np.ndarray:
        """Zero columns, and with an intercept all constant ones."""
        if sp.issparse(self.design):
            least = self.design.min(axis=0).toarray().ravel()
            most = self.design.max(axis=0).toarray().ravel()
            return (least == most) & (self.intercept | (most == 0))
        first = self.design[0]
        is_idle = (first == self.design[-1]) & (self.intercept | (first == 0))
        suspects = np.flatnonzero(is_idle)
        is_idle[suspects] = (self.design[:, suspects] == first[suspects]).all(axis=0)
        return is_idle


def _checked_weights(weights: Any, row_count: int) -> np.ndarray:
    checked = real_vector("weights", weights, row_count, "D")
    if (checked < 0).any():
        raise InputError(f"weights must not be negative; got {checked.min():g}.")
    if not checked.any():
        raise InputError("weights are all 0, which leaves no row to fit.")
    return checked
