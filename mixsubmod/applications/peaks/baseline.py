"""The baseline: a Whittaker smoother through the cells off the peaks, as stiff as predicts them best."""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.linalg import lapack

from mixsubmod.applications.peaks.grids import block_sums, interpolated

# By the number of axes:
_MOST_KNOTS = {1: 8_000, 2: 1_600}  # more make the banded solves the greater part of the work
_PREFERRED = {1: 3.0, 2: 2.0}  # widths; a shorter length could follow the peaks, so its error counts for more

_LONGEST_KNOT = 32  # cells; the baseline of a long series must still follow what lies between its peaks
_KNOTS_PER_WIDTH = 1.5
_LEAST_KNOTS = 24  # along each axis, if there are as many cells
_SHORTEST = 0.75  # widths
_LONGEST = 300.0  # knots; a stiffer system loses its digits
_LONGEST_CURVE = 30.0  # knots; the same for third differences
_STRAIGHTNESS = 0.01  # the share of the second differences that stays beside them, and steadies the ends
_LEAST_WIDTH = 0.5  # knots; the shortest length then all but interpolates them
_HELD_OUT = 3  # widths in a block of the cross-validation: a peak with its flanks
_FOLDS = 3
_LEAST_BLOCKS = 9  # of the cross-validation, along the longer axis
_AS_GOOD = 1.03  # a stiffer baseline is preferred while its error is within this factor
_END_WEIGHT = 15.0  # the smoother runs straight at the ends; more weight there lets it follow a curve
_END_DECAY = 1.5  # for each length from the end
_TRACE = 1e-9  # of first differences, which settle the slope where too few cells do


class Baseline:
    """Minimises Σ weight · (y - b)² + length⁴ · Σ (second difference of b)², on knots of several cells.

    `values` has the baseline at each cell. `width` is that of a peak, in cells. `trust` multiplies the
    weights, where some cells are less noisy than others. One that `keeps_its_curve` is charged for third
    differences instead, so it bridges a gap with a parabola and not a line.
    """

    def __init__(self, y: np.ndarray, width: float, keeps_its_curve: bool = False) -> None:
        self.y = y
        self._keeps_its_curve = keeps_its_curve
        self.knot = _knot_size(y.shape, width)
        self.trust: np.ndarray | float = 1.0
        self.values = np.zeros(y.shape)
        self._knots = np.zeros([-(-side // self.knot) for side in y.shape])
        self._width = max(width / self.knot, _LEAST_WIDTH)
        longest = np.clip(max(self._knots.shape) / 2, 2 * self._width, _LONGEST)
        doublings = int(np.log2(longest / (_SHORTEST * self._width)))
        self._lengths = _SHORTEST * self._width * 2.0 ** np.arange(doublings + 1)
        self._choice = 1
        self._folds = _folds(self._knots.shape, round(_HELD_OUT * width / self.knot))

    @property
    def length(self) -> float:
        """The distance over which the baseline averages, in cells."""
        return float(self._lengths[self._choice] * self.knot)

    def fit(self, weights: np.ndarray) -> None:
        """Refit at the present length."""
        means, knot_weights = self._at_knots(weights)
        self._move_to(self._smoothed(means, knot_weights, self._lengths[self._choice]))

    def cross_validate(self, weights: np.ndarray) -> np.ndarray:
        """Choose the length and refit. Returns how far the fit moves at a cell when that is held out."""
        means, knot_weights = self._at_knots(weights)
        importance = np.sqrt(knot_weights * np.minimum(knot_weights, 1))  # an error counts in deviations
        predictions: dict[int, np.ndarray] = {}
        errors: dict[int, float] = {}

        def error(choice: int) -> float:
            if choice not in errors:
                length = self._lengths[choice]
                predictions[choice] = self._held_out(means, knot_weights, length)
                surcharge = max(1.0, _PREFERRED[means.ndim] * self._width / length)
                errors[choice] = surcharge * np.sum(importance * np.abs(means - predictions[choice]))
            return errors[choice]

        def within_reach_of_best(choice: int) -> bool:
            return error(choice) <= _AS_GOOD * min(errors.values())

        start = self._choice
        error(start)
        while self._choice + 1 < len(self._lengths) and within_reach_of_best(self._choice + 1):
            self._choice += 1
        if self._choice == start:
            while self._choice > 0 and _AS_GOOD * error(self._choice - 1) < error(self._choice):
                self._choice -= 1
        self._move_to(self._smoothed(means, knot_weights, self._lengths[self._choice]))
        shift = np.where(self._folds < _FOLDS, self._knots - predictions[self._choice], 0.0)
        return interpolated(shift, self.knot, self.y.shape)

    def _at_knots(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Averaging residuals keeps a partly masked knot true on a slope.
        weights = weights * self.trust
        totals = block_sums(weights, self.knot)
        residuals = block_sums((self.y - self.values) * weights, self.knot)
        means = self._knots + residuals / np.where(totals > 0, totals, 1.0)
        return means, totals / self.knot**self.y.ndim

    def _move_to(self, knots: np.ndarray) -> None:
        self._knots = knots
        self.values = interpolated(knots, self.knot, self.y.shape)

    def _held_out(self, means: np.ndarray, weights: np.ndarray, length: float) -> np.ndarray:
        """Each knot as the other folds predict it."""
        predictions = means.copy()
        for fold in range(_FOLDS):
            held = self._folds == fold
            rest = weights * ~held
            if np.count_nonzero(rest) <= 2 * means.ndim:
                rest = weights
            predictions[held] = self._smoothed(means, rest, length)[held]
        return predictions

    def _smoothed(self, means: np.ndarray, weights: np.ndarray, length: float) -> np.ndarray:
        if means.ndim == 1:
            weights = weights * _end_weights(len(means), length)
        bands = length**4 * _penalty_bands(means.shape)
        if self._keeps_its_curve and length < _LONGEST_CURVE:
            bands = np.pad(_STRAIGHTNESS * bands, [(0, 1), (0, 0)])
            bands += length**6 * _difference_bands(len(means), 3)
        return _solved(bands, means, weights)


def _knot_size(shape: tuple[int, ...], width: float) -> int:
    affordable = int(np.ceil((np.prod(shape) / _MOST_KNOTS[len(shape)]) ** (1 / len(shape))))
    if len(shape) == 1:
        affordable = min(affordable, _LONGEST_KNOT)
    return max(affordable, min(int(width / _KNOTS_PER_WIDTH), min(shape) // _LEAST_KNOTS), 1)


def _folds(shape: tuple[int, ...], foot: int) -> np.ndarray:
    """Each knot's fold, in blocks as wide as a peak's `foot`. The border is in none: peaks lie within it."""
    block = max(1, min(foot, max(shape) // _LEAST_BLOCKS))
    folds = (np.indices(shape) // block).sum(axis=0) % _FOLDS
    border = max(block // 2, 1) if len(shape) == 1 else 1
    for axis in range(len(shape)):
        along = np.moveaxis(folds, axis, 0)
        along[:border] = _FOLDS
        along[-border:] = _FOLDS
    return folds


def _solved(bands: np.ndarray, means: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The minimiser, given the lower `bands` of the penalty, which are overwritten."""
    order: Literal["C", "F"] = "C" if means.shape[-1] <= means.shape[0] else "F"
    bands[0] += weights.ravel(order)
    right_side = (weights * means).ravel(order)
    _, values, failed = lapack.dpbsv(bands, right_side, lower=1, overwrite_ab=1)
    if failed:  # too few weights for so stiff a system
        return np.full(means.shape, right_side.sum() / max(weights.sum(), _TRACE))
    return values.reshape(means.shape, order=order)


@lru_cache(maxsize=16)
def _end_weights(count: int, length: float) -> np.ndarray:
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1])
    return 1 + _END_WEIGHT * np.exp(-_END_DECAY * from_end / length)


@lru_cache(maxsize=2)
def _penalty_bands(shape: tuple[int, ...]) -> np.ndarray:
    """The lower bands of the thin-plate penalty, with the longer axis outermost so that they are few."""
    long, short = sorted((1, *shape)[-2:], reverse=True)
    bands = np.zeros((2 * short + 1, long, short))
    # Each term is a weight, and the order of the differences along each axis.
    for weight, down, across in ((1, 2, 0), (2, 1, 1), (1, 0, 2), (_TRACE, 1, 0), (_TRACE, 0, 1)):
        for rows, outer in enumerate(_difference_bands(long, down)):
            for columns, inner in enumerate(_difference_bands(short, across)):
                if not inner.any():
                    continue
                bands[rows * short + columns] += weight * np.outer(outer, inner)
                if rows and columns:  # the neighbour on the other diagonal
                    bands[rows * short - columns] += weight * np.outer(outer, np.roll(inner, columns))
    return np.asfortranarray(bands.reshape(len(bands), -1))


def _difference_bands(count: int, order: int) -> np.ndarray:
    """The lower bands of D'D, where D takes differences of this order."""
    stencil = np.diff(np.eye(order + 1), order, axis=0)[0]
    bands = np.zeros((order + 1, count))
    for offset in range(order + 1):
        for first in range(order + 1 - offset):
            bands[offset, first : first + max(count - order, 0)] += stencil[first] * stencil[first + offset]
    return bands
