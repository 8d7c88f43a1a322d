"""The size and the shape of the bumps on a grid of cells."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from mixsubmod.applications.peaks.basins import Basins
from mixsubmod.applications.peaks.cells import Cells

_WIDTH_PER_DEVIATION = 2.355  # of a Gaussian
_CELL_DEVIATION = 0.5  # cells: the blur that averaging into cells adds, if a peak falls between two
_LEAST_BEND = 0.1  # at each foot, as a share of the bend at the top; a Gaussian has 0.45, and a step none
_FEET = np.arange(1, 4.5, 0.5)  # half widths from the top, at which a foot is looked for
_FOOT_IN_SIGHT = 3  # half widths; nearer to the end of the data, a foot need not show
_DIRECTIONS = 4  # in which a spot is crossed
_LEAST_ROUNDNESS = 0.3  # of the least bend to the greatest; a Gaussian four times as long as wide has 0.5


class Sizes(NamedTuple):
    """In samples, at half height and less what smoothing added. In a picture, `length` may exceed `width`."""

    width: np.ndarray
    length: np.ndarray


def sizes_of(basins: Basins, above: np.ndarray, cells: Cells) -> Sizes:
    places = np.nonzero(basins.labels)
    numbers = basins.labels[places] - 1
    heights = above.flat[basins.tops]
    # A cell counts in part from a quarter to three quarters of the height, which resolves less than a cell.
    shares = np.clip(2 * above[places] / heights[numbers] - 0.5, 0, 1)

    def sums(terms: np.ndarray | float) -> np.ndarray:
        return np.bincount(numbers, shares * terms, len(heights))

    def unblurred(size: np.ndarray) -> np.ndarray:
        blur = _WIDTH_PER_DEVIATION * np.hypot(cells.blur, _CELL_DEVIATION)
        return np.sqrt(np.maximum(cells.size**2 * (size**2 - blur**2), 1))

    area = sums(1.0)
    if above.ndim == 1:
        return Sizes(unblurred(area), unblurred(area))
    squared_radius = sum(sums((place - (sums(place) / area)[numbers]) ** 2) for place in places) / area
    # A disc of diameter d has an area of π d² / 4, and a mean squared radius of d² / 8.
    return Sizes(unblurred(2 * np.sqrt(area / np.pi)), unblurred(np.sqrt(8 * squared_radius)))


def bends_at_both_feet(
    smooth: np.ndarray, tops: np.ndarray, widths: np.ndarray, open_ends: np.ndarray
) -> np.ndarray:
    """A peak curves down at its top and up on both sides. The shoulder of a step or a dip has one foot."""
    half_widths = np.maximum(np.rint(widths / 2), 1).astype(int)
    strides = half_widths[:, None]
    ends = np.flatnonzero(open_ends)

    def bends(half_widths_away: np.ndarray) -> np.ndarray:
        at = tops[:, None] + np.rint(strides * half_widths_away).astype(int)
        before, after = smooth.take(at - strides, mode="clip"), smooth.take(at + strides, mode="clip")
        return before + after - 2 * smooth.take(at, mode="clip")

    at_top = -bends(np.arange(-1, 2)).min(axis=1)
    passes = at_top > 0
    for side in (-1, 1):
        has_foot = bends(side * _FEET).max(axis=1) >= _LEAST_BEND * at_top
        foot = tops + side * _FOOT_IN_SIGHT * half_widths
        is_hidden = np.searchsorted(ends, foot) != np.searchsorted(ends, tops - side / 2)
        passes &= has_foot | is_hidden
    return passes


def levels_off(above: np.ndarray, tops: np.ndarray, widths: np.ndarray, in_sight: np.ndarray) -> np.ndarray:
    """Whether half peaks, with these `tops` at an end or a gap, flatten there. A baseline's error steepens.

    `above` is not smoothed, since that flattens every rise at the border.
    """
    inwards = np.where(np.r_[False, in_sight][tops], -1, 1)
    strides = inwards * np.rint(widths / 2).astype(int)
    middle, foot = above.take(tops + strides, mode="clip"), above.take(tops + 2 * strides, mode="clip")
    return 2 * middle >= above[tops] + foot


def bends_in_every_direction(smooth: np.ndarray, tops: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """A spot curves downwards whichever way it is crossed. A ridge or the rim of a plateau does not."""
    centres = np.array(np.unravel_index(tops, smooth.shape))

    def bend(stride: np.ndarray) -> np.ndarray:
        before = ndimage.map_coordinates(smooth, centres - stride, order=1, mode="nearest")
        after = ndimage.map_coordinates(smooth, centres + stride, order=1, mode="nearest")
        return 2 * smooth.flat[tops] - before - after

    bends = []
    for angle in np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS:
        stride = np.outer([np.sin(angle), np.cos(angle)], np.maximum(widths, 1))
        bends.append(np.maximum(bend(stride), bend(stride / 2)))  # a whole width may reach a neighbour
    return np.min(bends, axis=0) >= _LEAST_ROUNDNESS * np.max(bends, axis=0)
