"""The data on a unit scale, and what the values say of the noise: rounding, counts and flat stretches."""

from copy import copy

import numpy as np

from mixsubmod.applications.peaks.filters import smoothness_for, thinned

_LEAST_NOISE = 1e-7  # of the range, for data with no noise


class Recording:
    """The data are `origin + unit * y`. `y` is zero where not `known`; `step` is in its units.

    `step` separates neighbouring values of rounded data, and is 0 for others. `counts` are never negative,
    and rounded or crowded against zero. `sparse` counts, such as sequencing coverage, are also `flat`: most
    samples equal their neighbour.
    """

    def __init__(self, data: np.ndarray) -> None:
        self.known = ~np.isnan(data)
        sample = thinned(data[self.known])
        self.origin = float(np.median(sample))
        self.y = np.where(self.known, data - self.origin, 0.0)
        self.unit = float(max(self.y.max(), -self.y.min())) or 1.0
        self.y /= self.unit
        two_tone = (
            data.ndim == 2
            and len(np.unique(sample)) <= 2
            and np.mean(np.diff(data) != 0) < 0.5 * np.mean(sample > sample.min())
        )
        self.step = 0.0 if two_tone else _rounding_step(sample) / self.unit  # a drawing is not rounded noise

        changes = np.abs(thinned(np.diff(data)))
        changes = changes[~np.isnan(changes)]
        near_zero = changes.size > 0 and np.median(sample) < 2.5 * np.median(changes)
        self.counts = bool(sample.min() >= 0 and (self.step or near_zero))
        self.flat = 2 * np.count_nonzero(changes) < changes.size
        self.sparse = self.counts and self.flat and bool(np.median(sample) <= 3 * self.step * self.unit)
        self.most_smoothness = (
            1.0 if data.ndim == 2 else np.inf if self.sparse else max(32, (4e6 / data.size) ** 2)
        )
        self.long = data.ndim == 1 and data.size > 2**17  # such a series gets fewer refits
        self.precision = max(_LEAST_NOISE, 4e-16 * abs(self.origin) / self.unit)
        self.least_noise = max(self.precision, (0.1 if self.sparse else 0.3) * self.step * self.flat)

    def smoothness(self, width: float) -> float:
        """The model's weight for peaks of `width`, within limits that keep its solve quick.

        At the limits, smoothing already takes out four fifths of white noise. Sparse counts need all of it.
        """
        return min(smoothness_for(width), self.most_smoothness)

    def first(self, side: int) -> "Recording":
        """The first `side` samples along each axis."""
        part, corner = copy(self), (slice(side),) * self.y.ndim
        part.y, part.known = self.y[corner], self.known[corner]
        return part

    def stabilised(self, values: np.ndarray) -> tuple[np.ndarray, float]:
        """`values` with the same noise at every level, by Anscombe's transform if counts, and their step."""
        if not (self.counts and self.step):
            return values, self.step
        values = 2 * np.sqrt(np.maximum(values + self.origin / self.unit, 0) / self.step + 0.375)
        return values, float(1 / np.sqrt(np.median(thinned(values)) ** 2 / 4 + 0.625))

    def dispersion(self, noise: np.ndarray, free: np.ndarray) -> float:
        """For counts, the variance that each unit of height adds, judged off the peaks. Otherwise 0."""
        if not self.counts:
            return 0.0
        deviation = float(np.sqrt(np.mean(noise**2, where=free)))
        level = max(float(np.mean(self.y, where=free)) + self.origin / self.unit, deviation / 10)
        # Smoothing leaves more of a single count in a picture than its variance shows.
        return self.y.ndim * min(deviation**2 / level, max(self.step, 2 * deviation))


def _rounding_step(values: np.ndarray) -> float:
    gaps = np.diff(np.unique(values))
    if len(gaps) and (values == np.rint(values)).all() and np.abs(values).max() < 2**50:
        return float(np.gcd.reduce(gaps.astype(np.int64))) if len(gaps) > 3 else 1.0
    if len(gaps) < 2 or len(gaps) == len(values) - 1:
        return 0.0
    multiples = gaps / max(gaps.min(), 1e-15 * gaps.max())
    whole = np.mean(np.abs(multiples - np.rint(multiples)) < 0.05) > 0.9
    return float(gaps.min()) if whole and np.count_nonzero(multiples < 1.5) > max(1, len(gaps) / 5) else 0.0
