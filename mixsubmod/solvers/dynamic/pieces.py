"""Piecewise quadratic functions of one variable, as arrays of pieces from left to right.

A parabola is stored about an origin of its own, near its lowest point. Its terms then have one sign, so its
values keep their digits however steep it is, and however far from zero.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel

PIECE = np.dtype(
    [
        ("start", float),
        ("end", float),
        ("origin", float),
        ("value", float),
        ("slope", float),
        ("curvature", float),
        ("held", float),  # in an envelope: the value of the entry that was minimised out, or FREE
        ("source", np.int64),  # a label of the caller's, which each piece passes on to those made from it
    ]
)
# The entry that was minimised out is not held at one value: it moves with the variable.
FREE = np.inf


class Parabola(NamedTuple):
    """value + slope · t + curvature · t², with t = x - origin."""

    origin: float
    value: float
    slope: float
    curvature: float


@kernel(allocates=False)
def parabola_of(piece: Any) -> Parabola:
    return Parabola(piece.origin, piece.value, piece.slope, piece.curvature)


@kernel(allocates=False)
def write(piece: Any, parabola: Parabola, start: float, end: float) -> None:
    piece.start = start
    piece.end = end
    piece.origin = parabola.origin
    piece.value = parabola.value
    piece.slope = parabola.slope
    piece.curvature = parabola.curvature


@kernel(allocates=False)
def about(parabola: Parabola, origin: float) -> Parabola:
    """The same parabola about another origin, which gives its value and its slope there."""
    step = origin - parabola.origin
    bend = parabola.curvature * step
    value = parabola.value + step * (parabola.slope + bend)
    return Parabola(origin, value, parabola.slope + 2.0 * bend, parabola.curvature)


@kernel(allocates=False)
def clip(x: float, low: float, high: float) -> float:
    """NaN gives `low`."""
    raised = x if x > low else low
    return raised if raised < high else high


@kernel(allocates=False)
def piece_at_zero(pieces: np.ndarray, count: int) -> Any:
    index = 0
    while index + 1 < count and pieces[index].end <= 0.0:
        index += 1
    return pieces[index]


@kernel(allocates=False)
def add(first: np.ndarray, count: int, second: np.ndarray, total: np.ndarray) -> int:
    """Write the sum of two functions on the domain of the first, which the second must cover.

    Each piece of the sum has its lowest point as its origin, and the source of the first function's piece.
    Returns their number.
    """
    start = first[0].start
    written = 0
    other = 0
    for index in range(count):
        piece = first[index]
        while True:
            end = min(piece.end, second[other].end)
            if end > start or (count == 1 and end == piece.end and written == 0):
                summed = _sum(parabola_of(piece), parabola_of(second[other]), start, end)
                write(total[written], summed, start, end)
                total[written].source = piece.source
                written += 1
                start = end
            if end == piece.end:
                break
            other += 1
    return written


@kernel(allocates=False)
def _sum(first: Parabola, second: Parabola, start: float, end: float) -> Parabola:
    curvature = first.curvature + second.curvature
    slope = first.slope + about(second, first.origin).slope
    lowest = clip(first.origin - 0.5 * slope / curvature, start, end)
    one = about(first, lowest)
    other = about(second, lowest)
    return Parabola(lowest, one.value + other.value, one.slope + other.slope, curvature)
