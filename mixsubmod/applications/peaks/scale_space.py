"""A first look for peaks, at every width and with no baseline: maxima of differences of Gaussians."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.blobs import Blobs, joined
from mixsubmod.applications.peaks.filters import block_sums, filled, halved, repeated, thinned
from mixsubmod.applications.peaks.noise import quiet_deviation

_STEP = np.sqrt(2)  # between one scale and the next
_WIDTH_PER_SCALE = {1: 1.98, 2: 2.8}  # the width of the Gaussian peak that responds most at a scale
_WHITE_RESPONSE = 0.2  # of the finest scale, to white noise of unit variance


class _Scale(NamedTuple):
    """The response to a Gaussian with `deviation`, on bins of `size` samples a side, in units of bins."""

    size: int
    deviation: float
    response: np.ndarray
    known: np.ndarray


class ScaleSpace:
    """The responses of `y` at every scale that needs no more than `most` values."""

    def __init__(self, y: np.ndarray, known: np.ndarray, least_noise: float, most: float = np.inf) -> None:
        self.scales = list(_scales(y, known, most))
        self.widths = _WIDTH_PER_SCALE[y.ndim] * np.array([s.size * s.deviation for s in self.scales])
        self.noises, self.powers, self.skews = np.empty((3, len(self.scales)))
        noise = _WHITE_RESPONSE * least_noise
        block = 128 if y.ndim == 1 else 16
        self.roughness, self.block = _roughness(self.scales[0], block, noise), block * self.scales[0].size
        for index, scale in enumerate(self.scales):
            sample = thinned(scale.response if scale.known.all() else scale.response[scale.known])
            # A coarse scale has few values to judge by, but its noise falls no faster than white noise does.
            self.noises[index] = noise = max(quiet_deviation(sample), 0.95 * noise / _STEP ** (y.ndim / 2))
            sample = sample.astype(float)
            squares, count = sample * sample, max(sample.size, 1)
            self.powers[index] = np.sum(squares * np.maximum(sample, 0)) / count
            self.skews[index] = np.sum(squares * sample) / count / max(squares.sum() / count, 1e-60) ** 1.5

    def significant(self, least_score: float) -> Blobs:
        """The blobs of every scale that reach this many deviations of the noise at their scale."""
        blobs = joined(*(self._blobs(index, least_score * noise) for index, noise in enumerate(self.noises)))
        return blobs.where(blobs.scores >= least_score)

    def dominant_widths(self) -> np.ndarray:
        """The widths at which the data respond more than at the neighbouring ones, the strongest first."""
        powers = self.powers
        tops = 1 + np.flatnonzero((powers[1:-1] > powers[:-2]) & (powers[1:-1] > powers[2:]))
        return self.widths[tops[np.argsort(-powers[tops])]]

    def at_width(self, width: float) -> Blobs:
        """The blobs of about this width, significant or not."""
        return self._blobs(self._index(width), 0.0)

    def skewness(self, width: float) -> float:
        """Of the responses at about this width, or just below it if greater."""
        index = self._index(width)
        return float(self.skews[max(index - 1, 0) : index + 1].max())

    def _index(self, width: float) -> int:
        return int(np.abs(np.log(1.2 * self.widths / width)).argmin())

    def _blobs(self, index: int, least_response: float) -> Blobs:
        """The maxima of one scale, each with the width at which its contrast stops growing."""
        scale = self.scales[index]
        places = _maxima(scale, least_response)
        centres = (places + 0.5) * scale.size - 0.5
        if not len(places):
            return Blobs(centres, *np.empty((3, 0)))
        # A blob's own texture and edges are not noise, so its roughness is that of a wide neighbourhood.
        window = round(8 * self.widths[index] / self.block) | 1
        roughness = np.exp(_at(ndimage.uniform_filter(np.log(self.roughness), window), centres, self.block))
        scores = scale.response[tuple(places.T)] / self.noises[index] / roughness
        heights, best = _contrast(scale, centres), np.full(len(centres), index)
        for coarser in range(index + 1, min(index + 5, len(self.scales))):
            growing = np.flatnonzero(best == coarser - 1)
            contrast = _contrast(self.scales[coarser], centres[growing])
            greater = contrast > heights[growing]
            heights[growing[greater]], best[growing[greater]] = contrast[greater], coarser
        return Blobs(centres, self.widths[best], np.maximum(heights, 1e-30), scores)


def _scales(y: np.ndarray, known: np.ndarray, most: float) -> Iterator[_Scale]:
    size = 1
    while y.size > most and min(y.shape) >= 24:
        (y, known), size = halved(y, known), 2 * size
    while size == 1 or min(y.shape) >= 12:
        deviations = [0.5, 1 / _STEP, 1.0, _STEP, 2.0] if size == 1 else [_STEP, 2.0]
        # An odd reflection continues a slope, which then gives no response at the ends.
        padded = np.pad(filled(y, known), 12, "reflect", reflect_type="odd")
        inner = (slice(12, -12),) * y.ndim
        fine = ndimage.gaussian_filter(padded, deviations[0])[inner]
        for deviation in deviations:
            coarse = ndimage.gaussian_filter(padded, _STEP * deviation)[inner]
            yield _Scale(size, deviation, np.subtract(fine, coarse, out=np.empty(y.shape, np.float32)), known)
            fine = coarse
        (y, known), size = halved(y, known), 2 * size


def _roughness(finest: _Scale, block: int, least_noise: float) -> np.ndarray:
    """For each block, how many times rougher it is than the quiet parts; at least 1."""
    sizes = np.abs(finest.response) * finest.known
    counts = np.maximum(block_sums(finest.known, block), 1)
    means = block_sums(sizes, block) / counts
    for _ in range(3):  # narrow peaks are not roughness
        means = block_sums(np.minimum(sizes, repeated(2.5 * means, block, sizes.shape)), block) / counts
    quiet = max(quiet_deviation(thinned(sizes[finest.known])), least_noise)
    return np.maximum(1.25 * ndimage.uniform_filter(means, 3) / quiet, 1.0)


def _at(values: np.ndarray, centres: np.ndarray, size: int) -> np.ndarray:
    """`values` on bins of `size` samples, read at positions in samples."""
    return ndimage.map_coordinates(values, (centres.T + 0.5) / size - 0.5, order=1, mode="nearest")


def _maxima(scale: _Scale, least: float) -> np.ndarray:
    """The maxima with a negative lobe on every side, which the shoulder of a step or a dip lacks."""
    response = scale.response
    high = (response > np.float32(least)) & scale.known
    high[..., 1:] &= response[..., 1:] >= response[..., :-1]
    high[..., :-1] &= response[..., :-1] >= response[..., 1:]
    places = np.argwhere(high)
    if not len(places):
        return places
    directions = np.array([[1]] if response.ndim == 1 else [[0, 1], [1, 0], [1, 1], [1, -1]])

    def beside(offset: np.ndarray) -> np.ndarray:
        return response[tuple(np.clip(places + offset, 0, np.array(response.shape) - 1).T)]

    for offset in (*directions, *-directions):
        places = places[beside(0 * offset) >= beside(offset)]
    top = response[tuple(places.T)]
    if response.ndim == 2:  # a ridge or an edge curves in one direction only
        spans = (
            np.rint(1.5 * scale.deviation / np.hypot(*directions.T)).clip(1).astype(int)[:, None] * directions
        )
        bends = np.array([(2 * top - beside(span) - beside(-span)) / (span @ span) for span in spans])
        compact = bends.min(axis=0) > 0.2 * bends.max(axis=0)
        places, top = places[compact], top[compact]
    reach = np.arange(1, round(7 * scale.deviation) + 1)
    lobes = np.array([np.min([beside(k * d) for k in reach], axis=0) for d in (*directions, *-directions)])
    ends = np.array([places + round(3 * scale.deviation) * d for d in (*directions, *-directions)])
    in_sight = ((ends >= 0) & (ends < response.shape)).all(axis=2)
    shallowest = np.max(lobes, axis=0, where=in_sight, initial=-np.inf)
    return places[(shallowest < -(0.1 if response.ndim == 1 else 0.02) * top) & (shallowest > -1.5 * top)]


def _contrast(scale: _Scale, centres: np.ndarray) -> np.ndarray:
    """The response less that of its side lobes, which cancels a curved baseline. About the peak's height."""
    ndim = centres.shape[1]
    offsets = 2.7 * scale.size * scale.deviation * np.vstack([np.eye(ndim), -np.eye(ndim)])
    lobes = sum(_at(scale.response, centres + offset, scale.size) for offset in offsets) / len(offsets)
    return 5.2 * (_at(scale.response, centres, scale.size) - lobes)
