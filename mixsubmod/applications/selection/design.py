"""Regression data, and the centred, scaled and compressed form that every search starts from."""

from dataclasses import dataclass, replace

import numpy as np

_BLOCK_ROWS = 4096  # few enough that factoring a block stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Data:
    """Rows in the user's units. With `repeats`, each weight says how many times its row was observed."""

    features: np.ndarray
    target: np.ndarray
    weights: np.ndarray
    intercept: bool = True
    repeats: bool = False

    def rows(self, index: np.ndarray | slice) -> "Data":
        return replace(
            self, features=self.features[index], target=self.target[index], weights=self.weights[index]
        )

    def squares(self, predicted: np.ndarray | float) -> float:
        """The weighted sum of squared errors."""
        return float(self.weights @ (self.target - predicted) ** 2)

    def total_squares(self) -> float:
        """The error of the model with no column."""
        return self.squares(float(np.average(self.target, weights=self.weights)) if self.intercept else 0.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """‖matrix · x - target‖² is the data's weighted residual sum of squares at the coefficients x / lengths.

    Attributes:
        matrix: Columns of unit length, or of zeros where the data's are constant.
        target: The centred target, in the same rows.
        lengths: The weighted length of each centred column; 1 for a constant one.
        varies: Which columns are not constant.
        means: The weighted means of the columns and then of the target; zeros without an intercept.
        intercept: Whether the model has one.
        observations: The number of rows that carry weight.
        distinct: The number of different rows, counted only as far as `is_wide` needs.
        rounding: The sum of squares that rounding the target to double precision can leave.
    """

    matrix: np.ndarray
    target: np.ndarray
    lengths: np.ndarray
    varies: np.ndarray
    means: np.ndarray
    intercept: bool
    observations: float
    distinct: int
    rounding: float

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
        return min(self.columns, (self.distinct - 1) // 2) if self.is_wide else self.columns

    def residual(self, x: np.ndarray) -> float:
        return float(np.sum((self.matrix @ x - self.target) ** 2))

    def explained(self, residual: float) -> float:
        """R-squared."""
        return 1 - residual / self.total_squares if self.total_squares else 1.0


def design_of(data: Data) -> Design:
    """Tall data become the triangle of their QR factorisation, which gives the same residuals."""
    if not data.weights.all():
        data = data.rows(data.weights > 0)
    rows, width = data.features.shape
    # Taking off the first row is exact for values with a large offset, and leaves a constant at zero.
    origin = np.append(data.features[0], data.target[0]) * data.intercept
    step = max(_BLOCK_ROWS, 4 * width)
    factor, varies = np.zeros((0, width + 2)), np.zeros(width + 1, dtype=bool)
    for start in range(0, rows, step):
        part = data.rows(slice(start, start + step))
        block = np.column_stack([part.features, part.target]) - origin
        varies |= block.any(axis=0)
        block = np.sqrt(part.weights)[:, None] * np.column_stack([np.ones(len(block)), block])
        factor = np.vstack([factor, block])
        if len(factor) > width + 2:
            factor = np.asarray(np.linalg.qr(factor, mode="r"))
    ones, factor = factor[:, 0], factor[:, 1:]
    shifts = ones @ factor / (ones @ ones) * data.intercept
    factor = factor - np.outer(ones, shifts)
    lengths = np.where(varies[:-1], np.hypot.reduce(factor[:, :-1], axis=0, initial=0.0), 1.0)
    return Design(
        matrix=factor[:, :-1] / lengths,
        target=factor[:, -1],
        lengths=lengths,
        varies=varies[:-1],
        means=origin + shifts,
        intercept=data.intercept,
        observations=float(data.weights.sum()) if data.repeats else rows,
        distinct=_distinct_rows(data, _ample_rows(width)),
        rounding=np.finfo(float).eps ** 2 * data.squares(0.0),
    )


def _ample_rows(columns: int) -> int:
    return max(2 * columns, columns + 6)


def _distinct_rows(data: Data, enough: int) -> int:
    seen = set()
    for row, value in zip(data.features, data.target, strict=True):
        seen.add((row.tobytes(), value))
        if len(seen) == enough:
            break
    return len(seen)
