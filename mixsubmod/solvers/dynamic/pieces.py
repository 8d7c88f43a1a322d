"""Piecewise quadratic functions of one variable, as arrays of pieces from left to right.

A parabola is stored about an origin of its own, near its lowest point. Its terms then have one sign, so its
values keep their digits however steep it is, and however far from zero.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import record_type, subroutine

PIECE = record_type(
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


@subroutine
def parabola_of(piece: Any) -> Parabola:
    return Parabola(piece.origin, piece.value, piece.slope, piece.curvature)


@subroutine
def write(piece: Any, parabola: Parabola, start: float, end: float) -> None:
    piece.start = start
    piece.end = end
    piece.origin = parabola.origin
    piece.value = parabola.value
    piece.slope = parabola.slope
    piece.curvature = parabola.curvature


@subroutine
def about(parabola: Parabola, origin: float) -> Parabola:
    """The same parabola about another origin, which gives its value and its slope there."""
    step = origin - parabola.origin
    bend = parabola.curvature * step
    value = parabola.value + step * (parabola.slope + bend)
    return Parabola(origin, value, parabola.slope + 2.0 * bend, parabola.curvature)


@subroutine
def clip(x: float, low: float, high: float) -> float:
    """NaN gives `low`."""
    raised = x if x > low else low
    return raised if raised < high else high


@subroutine
def where_slope(parabola: Parabola, slope: float, low: float, high: float) -> float:
    """The point from `low` to `high` whose slope is nearest to this one."""
    return clip(parabola.origin + 0.5 * (slope - parabola.slope) / parabola.curvature, low, high)


@subroutine
def least_value(pieces: np.ndarray, count: int) -> float:
    """The least value at an origin. After `add`, it is the function's minimum."""
    least = np.inf
    for index in range(count):
        least = min(least, pieces[index].value)
    return least


@subroutine
def piece_at_zero(pieces: np.ndarray, count: int) -> Any:
    index = 0
    while index + 1 < count and pieces[index].end <= 0.0:
        index += 1
    return pieces[index]


@subroutine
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
                term = parabola_of(second[other])
                lowest = where_slope(_sum_about(parabola_of(piece), term, piece.origin), 0.0, start, end)
                write(total[written], _sum_about(parabola_of(piece), term, lowest), start, end)
                total[written].source = piece.source
                written += 1
                start = end
            if end == piece.end:
                break
            other += 1
    return written


@subroutine(inline=True)
def add_parabola(pieces: np.ndarray, count: int, parabola: Parabola, total: np.ndarray) -> int:
    """`add`, for a second function of one piece, where all terms are squares about their own origins.

    The mean of two origins, weighted by curvature, is then the lowest point of the sum. It does not depend
    on the ends of the piece, so the processor need not wait for those.
    """
    high = pieces[count - 1].end
    for index in range(count):
        piece = pieces[index]
        origin = piece.origin
        if parabola.curvature > 0:
            origin += (parabola.origin - origin) * (
                parabola.curvature / (parabola.curvature + piece.curvature)
            )
        write(total[index], _sum_about(parabola_of(piece), parabola, origin), piece.start, piece.end)
        total[index].source = piece.source
        if piece.end == high:  # this exit also keeps LLVM from vectorising so short a loop
            break
    return index + 1


@subroutine
def _sum_about(first: Parabola, second: Parabola, origin: float) -> Parabola:
    one = about(first, origin)
    other = about(second, origin)
    return Parabola(origin, one.value + other.value, one.slope + other.slope, one.curvature + other.curvature)
