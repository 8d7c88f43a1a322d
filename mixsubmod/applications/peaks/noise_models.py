"""The two models of the noise, and the choice between them.

A model measures how far a value lies above a level, in units in which the noise is the same at every level.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from mixsubmod.applications.peaks.grids import thinned
from mixsubmod.model.errors import InputError

_LEAST_NOISE = 1e-7  # of the data's range, for data with no noise
_ROUNDING_NOISE = 0.3  # of a step: the deviation of a uniform error, 1 / √12
_MOST_HIDDEN_NOISE = 0.01  # of the range; a greater roughness of peaks on a constant baseline is their shape
_BLOCK = 32  # samples that give one level and one variance
_LEAST_BLOCKS = 8  # to tell how the variance depends on the level
_LOW_BLOCKS = 0.1  # the share of them that shows the noise near zero
_MOST_BLOCKS = 2_000
_POISSON_RATIOS = (0.6, 1.6)  # of variance to mean, between which whole numbers pass for Poisson counts
_CROWDED_AT_ZERO = 0.1  # whole numbers with this share of zeros are counts, whatever their variance
_LEAST_GAIN = 0.05  # in log-likelihood for each sample, by which counts must beat a constant variance
_FEW_STEPS = 2.5  # one or two
_PRINTING_ERROR = 0.05  # of a step, by which rounded values may miss its multiples
_MOST_DECIMALS = 8  # the rounding to more is below `_LEAST_NOISE`, on data of usual size
_PRINTED_EXACTLY = 1e-6  # of the last digit, which allows for binary fractions
_NEARLY_ALL = 0.9
_SECOND_DIFFERENCE = 6  # its variance, for white noise of unit variance
_MEDIAN_SQUARE = 0.455  # of a standard normal variable
_FEW_COUNTS = 20  # with this offset, the logarithm biases a mean by at most a tenth of its noise
_MOST_TRUST = 64  # the baseline then bends about three times as sharply
_LARGEST_LOG = 50.0  # keeps an extrapolated baseline finite
_LEAST_EXPECTED = 0.1  # counts under a peak; a baseline of zero would make one count infinitely significant


class Link(NamedTuple):
    """The scale on which the baseline is smooth: log(y + offset), or y itself if there is no offset."""

    offset: float | None

    def forward(self, values: np.ndarray) -> np.ndarray:
        return values if self.offset is None else np.log1p(values / self.offset)

    def trust(self, linked: np.ndarray) -> np.ndarray | float:
        """The inverse variance at these levels, and about 1 at the usual one."""
        if self.offset is None:
            return 1.0
        return np.exp(np.clip(linked - np.log(2), 0, np.log(_MOST_TRUST)))

    def back(self, values: np.ndarray) -> np.ndarray:
        return values if self.offset is None else self.offset * np.expm1(np.minimum(values, _LARGEST_LOG))


@dataclass(frozen=True)
class Gaussian:
    """Noise that does not depend on the level. `least_noise` is what rounding leaves at any width.

    `rounding_noise` is what it adds to each sample, and falls with averaging.
    """

    least_noise: float
    rounding_noise: float

    def excess(self, above: np.ndarray, level: np.ndarray) -> np.ndarray:
        return above

    def link(self, means: np.ndarray, samples: int) -> Link:
        """For these `means` of so many samples each."""
        return Link(None)

    def spread(self, level: np.ndarray) -> np.ndarray | float:
        """The noise at `level`, for each unit of `excess`."""
        return 1.0

    def noise_floor(self, samples: float) -> float:
        """The least noise of an average of this many samples."""
        return max(self.least_noise, self.rounding_noise / float(np.sqrt(samples)))

    def least_level(self, samples: float) -> float:
        """The lowest baseline under a peak of this many samples."""
        return -np.inf


@dataclass(frozen=True)
class Counts:
    """Noise whose variance is proportional to the level.

    `event` is the number of samples that one count covers: 1 in a spectrum, and the length of a read in
    sequencing coverage. It is 0 if the data are not whole counts, so that their variance may be any multiple.
    """

    event: float

    @property
    def is_poisson(self) -> bool:
        """Whole counts, independent from one sample to the next."""
        return 0 < self.event < 2

    @property
    def is_coverage(self) -> bool:
        return self.event >= 2

    def excess(self, above: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The signed root of the Poisson deviance."""
        value = np.maximum(level + above, 0)
        deviance = 2 * (xlogy(value, value / level) - value + level)
        return np.sign(above) * np.sqrt(np.maximum(deviance, 0))

    def link(self, means: np.ndarray, samples: int) -> Link:
        """A continuum falls about exponentially. The offset keeps the logarithm of few counts unbiased."""
        few = _FEW_COUNTS * min(max(self.event, 1) / samples, 1)
        return Link(float(np.median(thinned(means))) + few)

    def spread(self, level: np.ndarray) -> np.ndarray | float:
        return np.sqrt(level)

    def noise_floor(self, samples: float) -> float:
        return max(float(np.sqrt(min(self.event / samples, 1))), _LEAST_NOISE**0.5)

    def least_level(self, samples: float) -> float:
        return _LEAST_EXPECTED * min(max(self.event, 1) / samples, 1)


NoiseModel = Gaussian | Counts


class Recording(NamedTuple):
    """The data are `origin + unit * y`. `y` is zero where not `known`."""

    y: np.ndarray
    known: np.ndarray
    origin: float
    unit: float
    model: NoiseModel


class _Blocks(NamedTuple):
    """The level of short stretches of the data, and the variance of their noise."""

    levels: np.ndarray
    variances: np.ndarray


def model_noise(data: np.ndarray, kind: str) -> Recording:
    """The data on the scale of their noise model. `kind` is "auto", "counts" or "gaussian"."""
    known = ~np.isnan(data)
    values = data[known]
    step = _rounding_step(thinned(values))
    if kind == "counts" and values.min() < 0:
        raise InputError(f"`noise='counts'` needs values of at least 0, and the least is {values.min():g}.")
    if kind == "gaussian" or values.min() < 0 or not values.any():
        return _as_gaussian(data, known, step)
    blocks = _blocks(data)
    positive = blocks.levels > 0
    ratio = float(np.median(blocks.variances[positive] / blocks.levels[positive])) if positive.any() else 0.0
    is_poisson = _POISSON_RATIOS[0] * step < ratio < _POISSON_RATIOS[1] * step
    is_sparse = step > 0 and np.mean(values == 0) > _CROWDED_AT_ZERO and _steps_by_ones(data, step)
    if is_poisson or is_sparse:
        y = np.where(known, data / step, 0.0)
        return Recording(y, known, 0.0, step, Counts(_event_length(data / step) if is_sparse else 1.0))
    if kind == "counts" or _variance_follows_level(blocks):
        unit = max(ratio, _LEAST_NOISE * values.max())
        origin = -_noise_at_zero(blocks, unit)
        return Recording(np.where(known, (data - origin) / unit, 0.0), known, origin, unit, Counts(0.0))
    return _as_gaussian(data, known, step)


def _as_gaussian(data: np.ndarray, known: np.ndarray, step: float) -> Recording:
    origin = float(np.median(thinned(data[known])))
    y = np.where(known, data - origin, 0.0)
    unit = float(max(y.max(), -y.min())) or 1.0
    precision = max(_LEAST_NOISE, 2 * np.finfo(float).eps * abs(origin) / unit)
    # Where most neighbours are equal, the noise is too small to dither the rounding, which then stays.
    changes = thinned(np.diff(data))
    is_flat = 2 * np.count_nonzero(changes) < changes.size
    if is_flat:
        on_peaks = min(_noise_where_changing(data) / unit, _MOST_HIDDEN_NOISE)
        precision = max(precision, _ROUNDING_NOISE * step / unit, on_peaks)
    rounding_noise = _ROUNDING_NOISE * max(step, _last_digit(data[known])) / unit
    return Recording(y / unit, known, origin, unit, Gaussian(precision, rounding_noise))


def _noise_where_changing(data: np.ndarray) -> float:
    """Data that were cut off at a threshold show their noise on the peaks alone."""
    changes = np.abs(np.diff(data)) > 0
    squares = np.diff(data, 2)[changes[..., 1:] & changes[..., :-1]] ** 2 / _SECOND_DIFFERENCE
    return float(np.sqrt(np.median(squares) / _MEDIAN_SQUARE)) if squares.size >= _BLOCK else 0.0


def _rounding_step(values: np.ndarray) -> float:
    """The step of which all differences are multiples, or 0 if there is none."""
    gaps = np.diff(np.unique(values))
    if not len(gaps):
        return 0.0
    if (values == np.rint(values)).all() and np.abs(values).max() < 1 / np.finfo(float).eps:
        return float(np.gcd.reduce(gaps.astype(np.int64))) if len(gaps) > 2 else 1.0
    if len(gaps) <= 2 or len(gaps) == len(values) - 1:
        return 0.0
    multiples = gaps / max(gaps.min(), np.finfo(float).eps * gaps.max())
    misses = np.abs(multiples - np.rint(multiples))
    return (
        float(gaps.min())
        if np.quantile(misses, _NEARLY_ALL) < _PRINTING_ERROR and np.median(multiples) < _FEW_STEPS
        else 0.0
    )


def _last_digit(values: np.ndarray) -> float:
    """The unit of the last decimal to which the values were printed, or 0."""
    values = thinned(values)
    for unit in 10.0 ** -np.arange(_MOST_DECIMALS + 1):
        multiples = np.rint(values / unit)
        if multiples.any() and np.abs(values / unit - multiples).max() < _PRINTED_EXACTLY:
            return float(unit)
    return 0.0


def _steps_by_ones(data: np.ndarray, step: float) -> bool:
    """Counts leave zero a few at a time. An object on a black ground, or a drawing, does not."""
    from_zero = data[..., 1:][(data[..., :-1] == 0) & (data[..., 1:] > 0)]
    return bool(from_zero.size and np.median(from_zero) < _FEW_STEPS * step)


def _event_length(counts: np.ndarray) -> float:
    """Each event steps up and down once, so the squared steps count the events twice."""
    return max(2 * float(np.nansum(counts) / np.nansum(np.diff(counts) ** 2)), 1.0)


def _blocks(data: np.ndarray) -> _Blocks:
    """Variances come from medians of second differences, which slopes and narrow peaks hardly disturb."""
    rows = data[..., : data.shape[-1] // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    rows = rows[:: len(rows) // _MOST_BLOCKS + 1]
    rows = rows[~np.isnan(rows).any(axis=1)]
    squares = np.diff(rows, 2) ** 2 / _SECOND_DIFFERENCE
    return _Blocks(np.median(rows, axis=1), np.median(squares, axis=1) / _MEDIAN_SQUARE)


def _noise_at_zero(blocks: _Blocks, ratio: float) -> float:
    """The level whose variance remains where the data reach zero, as a detector's own noise does."""
    if len(blocks.levels) < _LEAST_BLOCKS:
        return 0.0
    is_low = blocks.levels <= np.quantile(blocks.levels, _LOW_BLOCKS)
    return max(float(np.median(blocks.variances[is_low] / ratio - blocks.levels[is_low])), 0.0)


def _variance_follows_level(blocks: _Blocks) -> bool:
    """Whether a variance in proportion to the level is likelier than a constant one."""
    usable = (blocks.levels > 0) & (blocks.variances > 0)
    if np.count_nonzero(usable) < max(_LEAST_BLOCKS, len(usable) / 2):
        return False
    variances, levels = blocks.variances[usable], blocks.levels[usable]
    constant = np.log(variances.mean())
    proportional = np.log(np.mean(variances / levels)) + np.log(levels).mean()
    return bool((constant - proportional) / 2 > _LEAST_GAIN)
