"""The data as peaks of one width see them: averaged into cells, about three to a width."""

from collections.abc import Iterable, Iterator

import numpy as np

from mixsubmod.applications.peaks.grids import block_sums, blurred
from mixsubmod.applications.peaks.noise_models import Recording

_CELLS_PER_WIDTH = 3  # the smoothing's deviation is a third of a width, near the matched filter's 0.42
_LEAST_CELLS = 16  # along each axis, however wide the peaks
_MOST_BLUR = 1.5  # cells; where the cells could not grow, more would spread a peak over all of them
_LEAST_BLUR = 0.6  # cells; peaks under two samples wide are best not smoothed


class Cells:
    """Means over cells of `size` samples a side, for peaks `width` samples wide.

    Attributes:
        means: The mean of each cell's known samples.
        weights: The share of each cell's samples that are known.
        peak_width: The width in cells.
        blur: The deviation of the Gaussian smoothing, in cells.
        averaged: The number of cells that smoothing averages, in effect.
        precision: The inverse of the smoothed noise, relative to that far from any gap or border.
    """

    def __init__(
        self, sums: np.ndarray, counts: np.ndarray, size: int, width: float, shape: tuple[int, ...]
    ) -> None:
        self.shape = shape
        self.size = size
        self.width = width
        self.known = counts > 0
        self.means = sums / np.maximum(counts, 1)
        self.weights = counts / size**sums.ndim
        self.peak_width = width / size
        blur = min(self.peak_width / _CELLS_PER_WIDTH, _MOST_BLUR)
        self.blur = blur if blur >= _LEAST_BLUR else 0.0
        self.averaged = max(2 * np.sqrt(np.pi) * self.blur, 1.0) ** sums.ndim
        self._seen = np.maximum(blurred(self.weights, self.blur), np.finfo(float).eps)
        self.precision = np.sqrt(self._seen)

    @property
    def samples_averaged(self) -> float:
        return self.averaged * self.size**self.means.ndim

    def centres(self, flat_indices: np.ndarray) -> np.ndarray:
        """The middle sample of each of these cells, with a column for each axis."""
        places = np.column_stack(np.unravel_index(flat_indices, self.means.shape))
        return np.minimum(places * self.size + self.size // 2, np.array(self.shape) - 1)

    def holding(self, samples: np.ndarray) -> tuple[np.ndarray, ...]:
        """An index of the cells that hold these samples, which have a column for each axis."""
        return tuple(samples.T // self.size)

    def share_of(self, chosen: np.ndarray) -> float:
        """The number of the chosen cells, over that of the known ones."""
        return np.count_nonzero(chosen) / np.count_nonzero(self.known)

    def smoothed(self, values: np.ndarray) -> np.ndarray:
        return blurred(values * self.weights, self.blur) / self._seen


def cells_for(data: Recording, widths: Iterable[float]) -> Iterator[Cells]:
    """The cells for each of the rising `widths`. Their sizes are powers of two, so each halves the last."""
    sums, counts = data.y, data.known.astype(float)
    size = 1
    for width in widths:
        while np.sqrt(2) * size * _CELLS_PER_WIDTH < width and min(sums.shape) >= 2 * _LEAST_CELLS:
            sums, counts = block_sums(sums, 2), block_sums(counts, 2)
            size *= 2
        yield Cells(sums, counts, size, width, data.y.shape)
