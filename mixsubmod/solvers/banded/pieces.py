"""The pieces of the scan, and the test that one of them makes another needless.

A *piece* stands for one support of the entries so far. It is their least cost as a quadratic in the *window*
z: the next entries, as many as the bandwidth. Its *region* is an ellipsoid that holds the z of its best
continuation (`outlook.py`). A piece is needless if another lies below it on all of its region.
"""

from typing import Any

import numpy as np

from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.banded.quadratics import minimize, quadratic_type, write_minimizer

# What a piece chooses for an entry.
ZERO, FREE, AT_LOWER, AT_UPPER = CHOICES = range(4)
# A region's squared radius is this much greater than it has to be, so that rounding cuts off no point.
_MARGIN = 1.001
# The shares of a piece's excess at the centre of its region that are tried as multiplier · squared radius.
# A half is best if the two pieces differ by a plane. Less suits an excess that curves up.
_SHARES = (0.5, 0.15)


def piece_type(width: int) -> np.dtype:
    return quadratic_type(
        width,
        ("parent", np.int32),  # its place among the pieces of the step before
        ("choice", np.int32),  # for the last entry
        ("conditions", np.int64),  # how many it has; see `conditions.py`
        # The region: (z - centre)' metric (z - centre) <= squared_radius.
        ("centre", float, (width,)),
        ("metric", float, (width, width)),
        ("squared_radius", float),
        ("rank", float),  # least is best; a piece that makes another needless ranks before it
    )


@subroutine(inline=True)
def move_window(piece: Any, child: Any) -> None:
    """The piece with the first entry of its window at zero, as a function of the next window."""
    last = len(piece.load) - 1
    child.constant = piece.constant
    for row in range(last + 1):
        child.load[row] = piece.load[row + 1] if row < last else 0.0
        for column in range(row + 1):
            child.curvature[row, column] = piece.curvature[row + 1, column + 1] if row < last else 0.0


@subroutine(inline=True)
def write_entry(piece: Any, band: np.ndarray, load: float, held: float, entry: Any) -> None:
    """The first entry of the window as a function of the next window. It is free if `held` is NaN.

    `band` is its row of Q, from the diagonal on.
    """
    inverse = 1.0 / _coupling(piece, band, 0) if np.isnan(held) else 0.0
    entry.value = (load + piece.load[0]) * inverse if np.isnan(held) else held
    for row in range(len(piece.load)):
        entry.slopes[row] = -_coupling(piece, band, row + 1) * inverse


@subroutine(inline=True)
def add_entry(piece: Any, band: np.ndarray, load: float, entry: Any, child: Any) -> None:
    """Add the terms of an entry that `write_entry` gave to those that `move_window` gave."""
    child.constant += entry.value * (_coupling(piece, band, 0) * entry.value - 2.0 * (load + piece.load[0]))
    for row in range(len(piece.load)):
        coupling = _coupling(piece, band, row + 1)
        child.load[row] -= coupling * entry.value
        for column in range(row + 1):
            child.curvature[row, column] += coupling * entry.slopes[column]


@subroutine(inline=True)
def _coupling(piece: Any, band: np.ndarray, distance: int) -> float:
    return band[distance] + (piece.curvature[distance, 0] if distance < len(piece.load) else 0.0)


@subroutine(inline=True)
def find_region(piece: Any, outlook: Any, factor: Any) -> bool:
    """False if it is unbounded. `factor` gets the factorisation of its metric."""
    factor.constant = 0.0
    for row in range(len(piece.load)):
        factor.load[row] = 0.5 * piece.load[row] + outlook.load[row]
        for column in range(row + 1):
            piece.metric[row, column] = piece.curvature[row, column] + outlook.curvature[row, column]
            factor.curvature[row, column] = piece.metric[row, column]
    if not minimize(factor):
        return False
    write_minimizer(factor, piece.centre)
    piece.squared_radius = -_MARGIN * (factor.constant + outlook.constant)
    # The least of the piece plus a function that all share. It is attained at twice the centre.
    piece.rank = piece.constant + 4.0 * factor.constant
    return True


@subroutine(inline=True)
def shortfall(piece: Any, rival: Any, lead: float, slack: float, scratch: Any) -> float:
    """A bound on how far the piece falls below the rival in its region; infinity if it may exceed `slack`.

    `lead` is the difference of their constants. For any multiplier μ >= 0, the least of
    piece - rival + μ · (the region's inequality) bounds their difference in the region.
    """
    width = len(piece.load)
    excess = lead
    for row in range(width):
        excess += piece.centre[row] * (_half_slope(piece, rival, row) - piece.load[row] + rival.load[row])
    if not excess + slack > 0:
        return np.inf

    for share in _SHARES:
        multiplier = share * (excess + slack) / piece.squared_radius
        scratch.constant = excess - share * (excess + slack)
        for row in range(width):
            scratch.load[row] = _half_slope(piece, rival, row)
            for column in range(row + 1):
                difference = piece.curvature[row, column] - rival.curvature[row, column]
                scratch.curvature[row, column] = difference + multiplier * piece.metric[row, column]
        if not minimize(scratch):
            break
        if scratch.constant >= -slack:
            return max(-scratch.constant, 0.0)
    return np.inf


@subroutine(inline=True)
def _half_slope(piece: Any, rival: Any, variable: int) -> float:
    """Of piece - rival, at the centre of the piece's region."""
    slope = rival.load[variable] - piece.load[variable]
    for other in range(len(piece.load)):
        row = max(variable, other)
        column = min(variable, other)
        slope += (piece.curvature[row, column] - rival.curvature[row, column]) * piece.centre[other]
    return slope
