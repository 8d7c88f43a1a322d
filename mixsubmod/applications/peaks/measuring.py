"""The position, extent, height and area of each peak, from the data less the baseline."""

import numpy as np

from mixsubmod.runtime.compiled import kernel

_FOOT = (0.002, 0.2)  # the least and the greatest share of its height at which a peak ends


def measure_series(
    residual: np.ndarray,
    smooth: np.ndarray,
    labels: np.ndarray,
    tops: np.ndarray,
    feet: np.ndarray,
    axis: np.ndarray,
) -> dict[str, np.ndarray]:
    """Indices of each peak's top and ends, with its sizes on `axis`. A peak ends where it falls to `feet`."""
    inside = np.flatnonzero(labels)
    edges = np.searchsorted(labels[inside], np.arange(1, len(tops) + 2))
    places = np.column_stack([tops, inside[edges[:-1]], inside[edges[1:] - 1]])
    sizes = np.empty((len(tops), 3))
    _measure(residual, smooth, feet, np.ascontiguousarray(axis), places, sizes)
    names = ("position", "start", "end", "height", "area", "width")
    return dict(zip(names, (*places.T, *sizes.T), strict=True))


def measure_picture(
    residual: np.ndarray, smooth: np.ndarray, labels: np.ndarray, count: int
) -> dict[str, np.ndarray]:
    """A peak's centre and width are the centroid and the diameter of what lies above half its height."""
    inside = labels > 0
    number, values = labels[inside] - 1, smooth[inside]
    height = np.full(count, -np.inf)
    np.maximum.at(height, number, values)

    def sums(terms: np.ndarray) -> np.ndarray:
        return np.bincount(number, terms, count)

    weights = np.maximum(values - height[number] / 2, 0) + (height[number] <= 0)
    row, column = (sums(weights * index) / sums(weights) for index in np.nonzero(inside))
    area, width = sums(residual[inside]), 2 * np.sqrt(sums(weights > 0) / np.pi)
    # Scaling the smooth shape to the data undoes the loss of height, without picking the noisiest pixel.
    height *= sums(weights * residual[inside]) / sums(weights * values)
    pixels = np.bincount(number, minlength=count)
    return {"row": row, "column": column, "height": height, "area": area, "width": width, "pixels": pixels}


@kernel
def _measure(
    residual: np.ndarray,
    smooth: np.ndarray,
    feet: np.ndarray,
    axis: np.ndarray,
    places: np.ndarray,
    sizes: np.ndarray,
) -> None:
    for k in range(len(places)):
        top, first, last = places[k, 0], places[k, 1], places[k, 2]
        half = (smooth[top] + max(smooth[first], smooth[last], 0)) / 2
        left, right = _end(smooth, top, first, -1, half), _end(smooth, top, last, 1, half)
        reach = min(right - left + 1, 4 * min(top - left, right - top) + 3) // 4
        top, height = _summit(residual, top, first, last, reach)
        shoulders = _end(residual, top, first, -1, 0.85 * height), _end(residual, top, last, 1, 0.85 * height)
        if half < 0.6 * height and shoulders[1] - shoulders[0] > max(
            0.65 * (right - left), 3
        ):  # a flat top, as when a sensor saturates
            top = (shoulders[0] + shoulders[1]) // 2
            height = residual[shoulders[0] : shoulders[1] + 1].mean()
        foot = min(max(feet[k], _FOOT[0] * height), _FOOT[1] * height)
        first, last = _end(residual, top, first, -1, foot), _end(residual, top, last, 1, foot)
        area = 0.0
        for at in range(first, last + 1):
            area += residual[at] * abs(axis[min(at + 1, len(axis) - 1)] - axis[max(at - 1, 0)]) / 2
        width = _crossing(residual, axis, top, last, 1, height / 2)
        width -= _crossing(residual, axis, top, first, -1, height / 2)
        places[k, 0], places[k, 1], places[k, 2] = top, first, last
        sizes[k, 0], sizes[k, 1], sizes[k, 2] = height, area, abs(width)


@kernel
def _summit(residual: np.ndarray, top: int, first: int, last: int, reach: int) -> tuple[int, float]:
    """The highest value near `top` of parabolas fitted within `reach` (Savitzky and Golay, 1964).

    The smoothed data would understate the height, and the largest sample would overstate it.
    """
    height, best = -np.inf, top
    low, high, stride = max(top - reach - 1, first), min(top + reach + 1, last), max(1, reach // 8)
    for _ in range(2):  # in strides, then sample by sample
        for at in range(low, high + 1, stride):
            m = min(reach, at, len(residual) - 1 - at)
            value = 0.0
            for j in range(-m, m + 1):
                value += (3.0 * m * m + 3 * m - 1 - 5 * j * j) * residual[at + j]
            value *= 3 / ((2.0 * m + 3) * (2 * m + 1) * (2 * m - 1))
            if value > height + 1e-12 * abs(value) or (at == top and value >= height - 1e-12 * abs(value)):
                height, best = value, at
        low, high, stride = max(best - stride + 1, first), min(best + stride - 1, last), max(1, stride // 64)
    return best, height


@kernel
def _end(values: np.ndarray, top: int, limit: int, direction: int, level: float) -> int:
    """The sample, from `top` to `limit`, up to which the sum of the values less `level` is greatest."""
    total, best, end = 0.0, 0.0, top
    for at in range(top + direction, limit + direction, direction):
        total += values[at] - level
        if total > best:
            best, end = total, at
    return end


@kernel
def _crossing(
    values: np.ndarray, axis: np.ndarray, top: int, limit: int, direction: int, level: float
) -> float:
    """Where on the axis a flank falls through `level`, or the peak's end if it never does."""
    inner = _end(values, top, limit, direction, level)
    outer = min(max(inner + direction, 0), len(values) - 1)
    if not values[inner] > level >= values[outer]:
        return axis[inner]
    return axis[inner] + (axis[outer] - axis[inner]) * (values[inner] - level) / (
        values[inner] - values[outer]
    )
