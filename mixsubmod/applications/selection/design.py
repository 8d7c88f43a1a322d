"""The centred, scaled and compressed form of the data that every search starts from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.families import SQUARED, Family, RowFamily
from mixsubmod.model.arrays import dense, require_memory
from mixsubmod.model.losses import LeastSquares, Loss
from mixsubmod.model.losses.linear_model import LinearModel

_BLOCK_ROWS = 4096  # few enough that factoring a block stays in the processor's cache
_BLOCK_ROWS_PER_COLUMN = 4  # so that most of a block is new rows, and not the factor so far
_COPIES = 4  # of a block, or of the rows, that exist at one time
_SPARE_ROWS = 6  # one for the intercept, and five degrees of freedom to measure the noise by


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """‖matrix · x - target‖² is the data's weighted residual sum of squares at the coefficients x / lengths.

    Attributes:
        matrix: Columns of unit length, or of zeros where the data's are constant.
        target: The centred target, in the same rows.
        lengths: The weighted length of each centred column; 1 for a constant one.
        varies: Which columns are not constant.
        means: The weighted means of the columns; zeros without an intercept.
        target_mean: The same for the target.
        intercept: Whether the model has one.
        observations: The number of rows that carry weight, with their repeats.
        total_weight: The sum of the weights.
        distinct: The number of different rows, counted only as far as `is_wide` needs.
        rounding: The sum of squares that rounding the target to double precision can leave.
        family: The kind of regression.
    """

    matrix: np.ndarray
    target: np.ndarray
    lengths: np.ndarray
    varies: np.ndarray
    means: np.ndarray
    target_mean: float
    intercept: bool
    observations: float
    total_weight: float
    distinct: int
    rounding: float
    family: Family

    @property
    def columns(self) -> int:
        return int(self.varies.sum())

    @property
    def total_squares(self) -> float:
        return float(self.target @ self.target)

    @property
    def is_wide(self) -> bool:
        """Whether the fit on all columns leaves too few rows to measure the noise by."""
        return self.distinct < _ample_rows(self.columns)

    @property
    def most_columns(self) -> int:
        """The size of the largest model that the rows can support."""
        if self.is_wide:
            return min(self.columns, (self.distinct - 1) // 2)
        return self.columns

    @cached_property
    def null_deviance(self) -> float:
        """The deviance of the model with no column."""
        return self.total_squares

    def squares(self, x: np.ndarray) -> float:
        """The residual sum of squares."""
        return float(np.sum((self.matrix @ x - self.target) ** 2))

    def deviance(self, x: np.ndarray, level: float) -> float:
        """`level` is the linear predictor at the columns' means. Least squares always takes the best one."""
        return self.squares(x)

    def explained(self, deviance: float) -> float:
        """The share of the null deviance that a model removes: R-squared, under least squares."""
        return 1 - deviance / self.null_deviance if self.null_deviance else 1.0

    def loss(self, columns: np.ndarray, scales: np.ndarray | float, ridge: float) -> Loss:
        """The deviance and the ridge term, on these unit columns times their `scales`."""
        return LeastSquares(self.matrix[:, columns] * scales, self.target, ridge=ridge)


@dataclass(frozen=True, eq=False, kw_only=True)
class RowDesign(Design):
    """A design that keeps its rows, for a loss that is not least squares."""

    family: RowFamily
    data: Data

    @cached_property
    def null_deviance(self) -> float:
        return self.family.null_deviance(self.data)

    def unit_columns(self, columns: np.ndarray) -> np.ndarray:
        """These columns of the data, centred and of unit length."""
        centred = dense(self.data.features[:, columns]) - self.means[columns]
        return centred * (self.varies[columns] / self.lengths[columns])

    def linear(self, x: np.ndarray, level: float) -> np.ndarray:
        """Each row's linear predictor."""
        support = np.flatnonzero(x)
        return level + self.unit_columns(support) @ x[support]

    def deviance(self, x: np.ndarray, level: float) -> float:
        return self.family.deviance(self.data, self.linear(x, level))

    def loss(self, columns: np.ndarray, scales: np.ndarray | float, ridge: float) -> LinearModel:
        return self.family.loss(self.unit_columns(columns) * scales, self.data, ridge)


def design_of(data: Data, family: Family = SQUARED) -> Design:
    """Tall data become the triangle of their QR factorisation, which gives the same residuals."""
    if not data.weights.all():
        data = data.rows(data.weights > 0)
    rows, width = data.features.shape
    block_rows = max(_BLOCK_ROWS, _BLOCK_ROWS_PER_COLUMN * width)
    dense_rows = rows if isinstance(family, RowFamily) else min(rows, block_rows)
    require_memory(
        _COPIES * dense_rows * width,
        f"A search over {rows:,} rows and {width:,} columns",
        "Use fewer columns.",
    )

    # Taking off the first row is exact for values with a large offset, and leaves a constant at zero.
    origin = _with_target(data.rows(slice(1)))[0] * data.intercept
    factor, varies = _factor(data, origin, block_rows)
    ones = factor[:, 0]
    shifts = ones @ factor[:, 1:] / (ones @ ones) * data.intercept
    centred = factor[:, 1:] - np.outer(ones, shifts)
    means = origin + shifts
    lengths = np.where(varies, np.hypot.reduce(centred[:, :-1], axis=0, initial=0.0), 1.0)
    design = Design(
        matrix=centred[:, :-1] / lengths,
        target=centred[:, -1],
        lengths=lengths,
        varies=varies,
        means=means[:-1],
        target_mean=float(means[-1]),
        intercept=data.intercept,
        observations=float(data.weights.sum()) if data.repeats else rows,
        total_weight=float(data.weights.sum()),
        distinct=_distinct_rows(data, _ample_rows(width)),
        rounding=np.finfo(float).eps ** 2 * SQUARED.deviance(data, 0.0),
        family=family,
    )
    return RowDesign(**vars(design), data=data) if isinstance(family, RowFamily) else design


def _factor(data: Data, origin: np.ndarray, block_rows: int) -> tuple[np.ndarray, np.ndarray]:
    """A short matrix with the inner products of [1, features, target], and which features leave `origin`."""
    width = len(origin) + 1
    factor = np.zeros((0, width))
    varies = np.zeros(len(origin), dtype=bool)
    for start in range(0, len(data.target), block_rows):
        part = data.rows(slice(start, start + block_rows))
        block = _with_target(part) - origin
        varies |= block.any(axis=0)
        weighted = np.sqrt(part.weights)[:, None] * np.column_stack([np.ones(len(block)), block])
        factor = np.vstack([factor, weighted])
        if len(factor) > width:
            factor = np.asarray(np.linalg.qr(factor, mode="r"))
    return factor, varies[:-1]


def _with_target(data: Data) -> np.ndarray:
    return np.column_stack([dense(data.features), data.target])


def _ample_rows(columns: int) -> int:
    return max(2 * columns, columns + _SPARE_ROWS)


def _distinct_rows(data: Data, enough: int) -> int:
    seen = set()
    for start in range(0, len(data.target), _BLOCK_ROWS):
        for row in _with_target(data.rows(slice(start, start + _BLOCK_ROWS))):
            seen.add(row.tobytes())
            if len(seen) == enough:
                return enough
    return len(seen)
