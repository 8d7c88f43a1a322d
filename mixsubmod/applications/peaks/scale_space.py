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
        self.noises, self.powers = np.empty((2, len(self.scales)))
        noise = _WHITE_RESPONSE * least_noise
        block = 128 if y.ndim == 1 else 16
        self.roughness, self.block = _roughness(self.scales[0], block, noise), block * self.scales[0].size
        for index, scale in enumerate(self.scales):
            sample = thinned(scale.response if scale.known.all() else scale.response[scale.known])
            # A coarse scale has few values to judge by, but its noise falls no faster than white noise does.
            self.noises[index] = noise = max(quiet_deviation(sample), 0.95 * noise / _STEP ** (y.ndim / 2))
            self.powers[index] = np.sum(np.maximum(sample, 0.0, dtype=float) ** 3) / max(sample.size, 1)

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
        return self._blobs(int(np.abs(np.log(1.2 * self.widths / width)).argmin()), 0.0)

    def _blobs(self, index: int, least_response: float) -> Blobs:
        """The maxima of one scale, each with the width at which its contrast stops growing."""
        scale = self.scales[index]
        places = _maxima(scale, least_response)
        centres = (places + 0.5) * scale.size - 0.5
        scores = (
            scale.response[tuple(places.T)] / self.noises[index] / _at(self.roughness, centres, self.block)
        )
        contrasts = np.array([_contrast(coarser, centres) for coarser in self.scales[index : index + 5]])
        falls = np.vstack([contrasts[1:] <= contrasts[:-1], np.ones(len(centres), bool)])
        best = falls.argmax(axis=0)
        return Blobs(
            centres, self.widths[index + best], np.maximum(contrasts[best, np.arange(len(best))], 0), scores
        )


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
    places = np.argwhere((response > least) & scale.known)
    directions = np.array([[1]] if response.ndim == 1 else [[0, 1], [1, 0], [1, 1], [1, -1]])

    def beside(offset: np.ndarray) -> np.ndarray:
        return response[tuple(np.clip(places + offset, 0, np.array(response.shape) - 1).T)]

    for offset in (*directions, *-directions):
        places = places[beside(0 * offset) >= beside(offset)]
    top = response[tuple(places.T)]
    reach = np.arange(1, round(7 * scale.deviation) + 1)
    lobes = np.array([np.min([beside(k * d) for k in reach], axis=0) for d in (*directions, *-directions)])
    shallowest = 0.1 if response.ndim == 1 else 0.02
    return places[(lobes.max(axis=0) < -shallowest * top) & (lobes.max(axis=0) > -1.5 * top)]


def _contrast(scale: _Scale, centres: np.ndarray) -> np.ndarray:
    """The response less that of its side lobes, which cancels a curved baseline. About the peak's height."""
    ndim = centres.shape[1]
    offsets = 2.7 * scale.size * scale.deviation * np.vstack([np.eye(ndim), -np.eye(ndim)])
    lobes = sum(_at(scale.response, centres + offset, scale.size) for offset in offsets) / len(offsets)
    return 5.2 * (_at(scale.response, centres, scale.size) - lobes)
