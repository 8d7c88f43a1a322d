"""The baseline: a Whittaker smoother through the samples off the peaks, as stiff as predicts them best."""

from typing import Literal

import numpy as np
from scipy.linalg import solveh_banded

from mixsubmod.applications.peaks.filters import block_sums, interpolated
from mixsubmod.runtime.compiled import kernel

_FOLDS = 3
_MOST_CELLS = {1: 40_000, 2: 2_000}
_LONGEST = 300.0  # in cells; a stiffer system loses its digits


class Baseline:
    """Minimises Σ weight · (y - b)² + length⁴ · Σ (second difference of b)² on cells of several samples.

    `length` is chosen by cross-validation, with held-out blocks as wide as a peak's foot. A length
    below `preferred` could follow the peaks themselves, so its error counts for more.
    """

    def __init__(self, y: np.ndarray, width: float, widest: float, preferred: float) -> None:
        self.y = y
        coarsest = (y.size / _MOST_CELLS[y.ndim]) ** (1 / y.ndim)
        self.cell = max(1, round(width / 3), int(np.ceil(min(coarsest, 16) if y.ndim == 1 else coarsest)))
        self.values = np.zeros(y.shape)
        self.cells = np.zeros([-(-n // self.cell) for n in y.shape])
        self.bands = _penalty_bands(self.cells.shape)
        block = max(1, min(round(2 * widest / self.cell), max(self.cells.shape) // 9))
        self.fold = (np.indices(self.cells.shape) // block).sum(axis=0) % _FOLDS
        for axis in range(y.ndim):  # a peak lies between known samples, so the ends are never held out
            ends, edge = np.moveaxis(self.fold, axis, 0), max(block // 2, 1) if y.ndim == 1 else 1
            ends[:edge] = ends[-edge:] = _FOLDS
        shortest = min(max(0.6 * widest / self.cell, 0.5), _LONGEST)
        longest = np.clip(max(self.cells.shape) / 2, shortest, _LONGEST)
        self.lengths = np.geomspace(shortest, longest, 1 + int(np.log(longest / shortest) / np.log(1.5)))
        self.preferred = preferred / self.cell
        self.choice: int | None = None

    def fit(self, free: np.ndarray) -> np.ndarray:
        """Refit `values` to the `free` samples. Returns how far the fit moves where a sample is held out."""
        counts = block_sums(free, self.cell)
        weights = counts / self.cell**self.y.ndim
        if self.choice is None:
            self._move_to(self._smooth(self._means(free, counts), weights, self.lengths[0]))
        means = self._means(free, counts)
        held_out = self._choose_length(means, weights)
        self._move_to(self._smooth(means, weights, float(self.lengths[self.choice or 0])))
        return interpolated(self.cells - held_out, self.cell, self.y.shape)

    def _means(self, free: np.ndarray, counts: np.ndarray) -> np.ndarray:
        # Averaging residuals keeps a partly masked cell true on a slope.
        return self.cells + block_sums((self.y - self.values) * free, self.cell) / np.maximum(counts, 1)

    def _move_to(self, cells: np.ndarray) -> None:
        self.cells, self.values = cells, interpolated(cells, self.cell, self.y.shape)

    def _choose_length(self, means: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Take the stiffest length within 3% of the least error, and return its held-out predictions."""
        errors, predictions = {}, {}
        first = 0 if self.choice is None or means.size < 1000 else max(self.choice - 1, 0)
        for index in range(first, len(self.lengths)):
            predictions[index] = self._smooth(means, weights, self.lengths[index])
            for fold in range(_FOLDS):
                held = self.fold == fold
                rest = weights * ~held
                enough = np.count_nonzero(rest) > 2 * means.ndim
                predictions[index][held] = self._smooth(
                    means, rest if enough else weights, self.lengths[index]
                )[held]
            errors[index] = np.sum(weights * np.abs(means - predictions[index]))
            errors[index] *= max(1, self.preferred / self.lengths[index])
            if errors[index] > 1.3 * min(errors.values()):
                break
        self.choice = max(index for index, error in errors.items() if error <= 1.03 * min(errors.values()))
        return predictions[self.choice]

    def _smooth(self, means: np.ndarray, weights: np.ndarray, length: float) -> np.ndarray:
        if means.ndim == 1:
            # The smoother runs straight at the ends. More weight there lets it follow a curve all the same.
            boost = 1 + 15 * np.exp(-1.5 * np.arange(min(4 * length, len(means) // 2)) / length)
            weights = weights.copy()
            weights[: len(boost)] *= boost
            weights[-len(boost) :] *= boost[::-1]
            return _solve_pentadiagonal(self.bands, length**4, weights, means)
        order: Literal["C", "F"] = "C" if means.shape[-1] <= means.shape[0] else "F"
        bands = length**4 * self.bands
        bands[0] += weights.ravel(order)
        values = solveh_banded(bands, (weights * means).ravel(order), True, True, True, False)
        return values.reshape(means.shape, order=order)


def _penalty_bands(shape: tuple[int, ...]) -> np.ndarray:
    """The lower bands of the thin-plate penalty, with the longer axis outermost so that they are few."""
    full, short = sorted((1, *shape)[-2:], reverse=True)
    long = min(full, 5)  # the rows between the first two and the last two are all alike

    def squared_differences(n: int, order: int) -> np.ndarray:
        differences = np.diff(np.eye(n), order, axis=0)
        return differences.T @ differences

    # A trace of first differences settles the slope where too few samples do.
    terms = ((1.0, 2, 0), (2.0, 1, 1), (1.0, 0, 2), (1e-13, 1, 0), (1e-13, 0, 1))
    penalty = sum(
        w * np.kron(squared_differences(long, i), squared_differences(short, j)) for w, i, j in terms
    )
    bands = np.zeros((2 * short + 1, long * short))
    for offset, band in enumerate(bands[: long * short]):
        band[: long * short - offset] = np.diagonal(penalty, offset)
    repeats = [1, 1, full - 4, 1, 1] if full > 5 else 1
    return np.asfortranarray(bands.reshape(-1, long, short).repeat(repeats, axis=1).reshape(-1, full * short))


@kernel
def _solve_pentadiagonal(
    bands: np.ndarray, stiffness: float, weights: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """`_smooth` for a series, by an LDL' factorisation. LAPACK is far slower on so narrow a band."""
    n = len(means)
    first, second, x = np.empty(n), np.empty(n), np.zeros(n + 2)
    pivot1 = pivot2 = first1 = second1 = second2 = z1 = z2 = 0.0  # of the rows one and two above
    for i in range(n):
        pivot = stiffness * bands[0, i] + weights[i] - first1**2 * pivot1 - second2**2 * pivot2
        first[i] = (stiffness * bands[1, i] - second1 * first1 * pivot1) / pivot
        second[i] = stiffness * bands[2, i] / pivot
        z = weights[i] * means[i] - first1 * z1 - second2 * z2
        x[i] = z / pivot
        pivot1, pivot2, first1, second1, second2, z1, z2 = pivot, pivot1, first[i], second[i], second1, z, z1
    for i in range(n - 1, -1, -1):
        x[i] -= first[i] * x[i + 1] + second[i] * x[i + 2]
    return x[:n]
