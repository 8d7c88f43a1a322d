"""The top, the ends, the height, the area and the width of each peak of a series."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_FOOT = (0.002, 0.2)  # the least and the greatest share of its height at which a peak ends
_WIDTHS_PER_REACH = 4  # a Gaussian is within 0.2% of a parabola that near its top
_FLAT_LEVEL = 0.85  # of the height
_FLAT_SHARE = 0.65  # of the width, above that level, makes a flat top; a Gaussian has 0.48 there
_APART = 0.6  # of the height; if half way to its valleys is higher, a peak is too merged to be called flat
_LEAST_FLAT = 4  # samples


class Spans(NamedTuple):
    """Indices, with an entry for each peak. `region` is the ladder's peak that it is, or is a part of."""

    top: np.ndarray
    first: np.ndarray
    last: np.ndarray
    region: np.ndarray

    def where(self, chosen: np.ndarray) -> "Spans":
        return Spans(*(field[chosen] for field in self))


class Sizes(NamedTuple):
    """`top`, `first` and `last` are indices. `area` and `width` are measured on the axis."""

    top: np.ndarray
    first: np.ndarray
    last: np.ndarray
    height: np.ndarray
    area: np.ndarray
    width: np.ndarray


def measure(
    residual: np.ndarray, smooth: np.ndarray, spans: Spans, feet: np.ndarray, axis: np.ndarray
) -> Sizes:
    """A peak ends where the data less the baseline, the `residual`, fall to its entry of `feet`."""
    count = len(spans.top)
    sizes = Sizes(*(np.zeros(count, kind) for kind in (int, int, int, float, float, float)))
    for batch in _batches(spans):
        measured = _measure_batch(residual, smooth, spans.where(batch), feet[batch], axis)
        for field, values in zip(sizes, measured, strict=True):
            field[batch] = values
    return sizes


def _batches(spans: Spans) -> Iterator[np.ndarray]:
    """Peaks of about one length, which can be measured together as the rows of a matrix."""
    classes = np.log2(spans.last - spans.first + 1).astype(int)
    for size_class in np.unique(classes):
        yield np.flatnonzero(classes == size_class)


def _measure_batch(
    residual: np.ndarray, smooth: np.ndarray, spans: Spans, feet: np.ndarray, axis: np.ndarray
) -> Sizes:
    half = (smooth[spans.top] + np.maximum(np.maximum(smooth[spans.first], smooth[spans.last]), 0)) / 2
    left, right = _ends(smooth, spans, half)
    nearer_side = np.minimum(spans.top - left, right - spans.top)
    reach = np.minimum((right - left + 1) // _WIDTHS_PER_REACH, nearer_side)
    top, height = _summit(residual, spans, reach)
    spans = spans._replace(top=top)

    flat_first, flat_last = _ends(residual, spans, _FLAT_LEVEL * height)
    flat_length = flat_last - flat_first
    is_flat = (
        (flat_length > _FLAT_SHARE * (right - left)) & (flat_length >= _LEAST_FLAT) & (half < _APART * height)
    )
    spans = spans._replace(top=np.where(is_flat, (flat_first + flat_last) // 2, top))
    height = np.where(is_flat, _sums(residual, flat_first, flat_last) / (flat_length + 1), height)

    first, last = _ends(residual, spans, np.clip(feet, _FOOT[0] * height, _FOOT[1] * height))
    spans = spans._replace(first=first, last=last)
    places, inside = _rows(first, last)
    steps = np.abs(axis.take(places + 1, mode="clip") - axis.take(places - 1, mode="clip")) / 2
    area = np.sum(residual[places] * steps, axis=1, where=inside)
    left, right = _ends(residual, spans, height / 2)
    width = _crossing(residual, axis, right, 1, height / 2) - _crossing(residual, axis, left, -1, height / 2)
    return Sizes(spans.top, first, last, height, area, np.abs(width))


def _rows(start: np.ndarray, stop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A row of the indices from each `start` to its `stop`, and which of them are not padding."""
    lengths = np.abs(stop - start)[:, None]
    offsets = np.arange(lengths.max() + 1)
    places = start[:, None] + np.sign(stop - start)[:, None] * np.minimum(offsets, lengths)
    return places, offsets <= lengths


def _sums(values: np.ndarray, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    places, inside = _rows(first, last)
    return np.sum(values[places], axis=1, where=inside)


def _ends(values: np.ndarray, spans: Spans, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """On each side, the sample up to which the sum of the values less `level` is greatest.

    That is where they fall through the level, and noise hardly moves it.
    """
    ends = []
    for limit in (spans.first, spans.last):
        places, inside = _rows(spans.top, limit)
        totals = np.cumsum((values[places] - level[:, None]) * inside, axis=1)
        ends.append(places[np.arange(len(places)), totals.argmax(axis=1)])
    return ends[0], ends[1]


def _summit(residual: np.ndarray, spans: Spans, reach: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The top and the height of a parabola fitted within `reach` of it (Savitzky and Golay, 1964).

    The smoothed data would understate the height, and the largest sample would overstate it.
    """
    top = spans.top
    for _ in range(2):  # smoothing moves the top of a skewed peak, so the fit follows it
        parabola = _parabola(residual, top, np.maximum(reach, 1))
        concave = parabola.curvature < 0
        vertex = np.where(concave, -parabola.slope / np.where(concave, 2 * parabola.curvature, 1), 0)
        limit = np.maximum(reach, 1)
        top = np.clip(top + np.rint(np.clip(vertex, -limit, limit)).astype(int), spans.first, spans.last)
    return top, _parabola(residual, top, reach).value


class _Parabola(NamedTuple):
    value: np.ndarray
    slope: np.ndarray
    curvature: np.ndarray


def _parabola(values: np.ndarray, centres: np.ndarray, reach: np.ndarray) -> _Parabola:
    """The least-squares coefficients, in powers of the distance from each centre."""
    reach = np.minimum(reach, np.minimum(centres, len(values) - 1 - centres))
    places, inside = _rows(centres - reach, centres + reach)
    window = values[places] * inside
    offsets = (places - centres[:, None]).astype(float)
    mean_square = reach * (reach + 1) / 3
    bowl = (offsets**2 - mean_square[:, None]) * inside  # orthogonal to a constant and to a line
    slope = np.sum(window * offsets, axis=1) / np.maximum((2 * reach + 1) * mean_square, 1)
    curvature = np.sum(window * bowl, axis=1) / np.where(reach > 0, np.sum(bowl**2, axis=1), 1)
    return _Parabola(window.sum(axis=1) / (2 * reach + 1) - curvature * mean_square, slope, curvature)


def _crossing(
    values: np.ndarray, axis: np.ndarray, inner: np.ndarray, direction: int, level: np.ndarray
) -> np.ndarray:
    """Where on the axis the values fall through `level` just beyond `inner`, or `inner` if they do not."""
    outer = np.clip(inner + direction, 0, len(values) - 1)
    falls = (values[inner] > level) & (level >= values[outer])
    share = np.where(falls, (values[inner] - level) / np.where(falls, values[inner] - values[outer], 1), 0)
    return axis[inner] + share * (axis[outer] - axis[inner])
