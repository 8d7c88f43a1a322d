"""Find what is no measurement: dead channels, dropouts and fill, and tops that the instrument clipped."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.grids import widened

# By the number of axes:
_LEAST_FILL = {1: 8, 2: 24}  # equal samples in a row or a patch; noise seldom repeats itself so often
_RIM = {1: 24, 2: 3}  # how far round a constant stretch the measurements are looked at

_LEAST_HELD = 30  # equal samples amid the measurements' own range, as when a sensor holds its last value
_MOST_RETURNS = 0.1  # of the rim; data that come back to the constant more often have it for a baseline
_ABRUPT = 0.5  # the rim's nearer quartile over its further one; the flank of a peak slopes down, and has less
_VERY_ABRUPT = 0.75  # the same where the constant may well be the baseline
_QUARTILES = (0.25, 0.75)
_MOST_FILL = 2 / 3  # of the data; a constant that covers more is the baseline itself
_MOST_STRETCHES = 1_000  # the longest ones are examined
_LEAST_CLIPPED = 3  # samples at the greatest value; a symmetric top may have two by chance
_CLIPPED_EXCESS = 3  # times as many samples at the greatest value as at each of the next ones


class Masks(NamedTuple):
    """`fill` marks samples that are no measurement, and `clipped` those at the instrument's limit."""

    fill: np.ndarray
    clipped: np.ndarray


def find_masks(y: np.ndarray) -> Masks:
    fill = _fill(y)
    return Masks(fill, _clipped(np.where(fill, np.nan, y) if fill.any() else y))


def _fill(y: np.ndarray) -> np.ndarray:
    """Constant stretches that the noisy measurements round them do not lead up to."""
    fill = np.zeros(y.shape, bool)
    inner = _equals_its_neighbours(y)
    if not inner.any():
        return fill
    labels, _ = ndimage.label(inner)
    sizes = np.bincount(labels[inner]) + 2  # the two ends equal one neighbour only
    boxes = ndimage.find_objects(labels)
    highest = np.nanmax(y)
    is_mostly_constant = 2 * np.count_nonzero(inner) > y.size
    for label in np.argsort(-sizes, kind="stable")[:_MOST_STRETCHES]:
        if sizes[label] < _LEAST_FILL[y.ndim]:
            break
        margin = _RIM[y.ndim] + 2
        box = tuple(slice(max(side.start - margin, 0), side.stop + margin) for side in boxes[label - 1])
        core = labels[box] == label
        value = y[box][core][0]
        stretch = widened(core, y.ndim) & (y[box] == value)
        # The greatest value is a clipped top, unless it is zero (among dips) or pads the data's border.
        if value == highest and value != 0 and not _is_padding(stretch):
            continue
        abruptness = _ABRUPT
        if is_mostly_constant:
            abruptness = _VERY_ABRUPT
        elif y.ndim == 1 and _is_padding(stretch):  # a detector's threshold may let counts in slowly
            abruptness = 0.0
        fill[box] |= _fill_near(y[box], stretch, value, abruptness)
    return fill if fill.mean() <= _MOST_FILL else np.zeros(y.shape, bool)


def _equals_its_neighbours(y: np.ndarray) -> np.ndarray:
    equal = np.ones(y.shape, bool)
    for axis in range(y.ndim):
        same = np.moveaxis(np.diff(y, axis=axis) == 0, axis, 0)
        along = np.moveaxis(equal, axis, 0)
        along[1:] &= same
        along[:-1] &= same
    return equal


def _is_padding(stretch: np.ndarray) -> bool:
    """Whether it holds an end of the series, or a corner of the picture."""
    return bool(stretch[np.ix_(*[[0, -1]] * stretch.ndim)].any())


def _fill_near(y: np.ndarray, stretch: np.ndarray, value: float, abruptness: float) -> np.ndarray:
    """The constant `stretch` with the ramp that leads out of it, if it is fill. Otherwise nothing."""
    nothing = np.zeros(y.shape, bool)
    rim = widened(stretch, _RIM[y.ndim]) & ~stretch & ~np.isnan(y)
    steps = np.diff(y)[rim[..., 1:] & rim[..., :-1]]
    if 2 * np.count_nonzero(steps) <= steps.size:  # the rim is constant too, so the data have no noise
        return nothing
    lower, upper = np.quantile(y[rim] - value, _QUARTILES)
    if lower < 0 < upper:
        return stretch if y.ndim == 1 and np.count_nonzero(stretch) >= _LEAST_HELD else nothing
    near, far = sorted([abs(lower), abs(upper)])
    if near <= np.median(np.abs(steps)) or np.mean(y[rim] == value) > _MOST_RETURNS:
        return nothing
    if near <= abruptness * far:
        return nothing
    ramp = rim & (np.abs(y - value) < max(near - 2 * (far - near), far / 2))
    return ndimage.binary_propagation(stretch, mask=stretch | ramp)


def _clipped(y: np.ndarray) -> np.ndarray:
    """The samples at the greatest value, if they pile up there."""
    top = y == np.nanmax(y)
    count = np.count_nonzero(top)
    nothing = np.zeros(y.shape, bool)
    if count < _LEAST_CLIPPED or not (top[..., 1:] & top[..., :-1]).any():
        return nothing
    _, repeats = np.unique(y[y < np.nanmax(y)], return_counts=True)
    if len(repeats) < _LEAST_HELD:  # a few levels, as in a drawing or among small counts
        return nothing
    return top if count >= _CLIPPED_EXCESS * repeats[-_LEAST_CLIPPED:].mean() else nothing
