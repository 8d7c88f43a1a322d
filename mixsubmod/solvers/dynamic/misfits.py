"""Each entry's misfit as a few pieces, and the step that minimises the entry out.

With r = x - y, the squared misfit is r²/2, the absolute one |r|, and Huber's is r²/2 up to |r| = delta and
linear beyond. The Poisson misfit is m - y - y log(m / y), with the mean m = x + background. It is not
piecewise quadratic, so a spline below it stands in for it.
"""

from typing import Any

import numpy as np

from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.dynamic.envelope import Step
from mixsubmod.solvers.dynamic.pieces import (
    PIECE,
    Parabola,
    about,
    add,
    add_parabola,
    parabola_of,
    piece_at_zero,
    write,
)
from mixsubmod.solvers.dynamic.terms import (
    ABSOLUTE,
    HUBER,
    NO_PARENT,
    POISSON,
    SQUARED,
    Misfits,
    Terms,
    at,
    parent_of,
)

# Huber's misfit has three pieces. A spline has two for each knot.
_MOST_PLAIN_PIECES = 3
# Below this relative distance of two knots, a series replaces a logarithm that would cancel.
_NEAR_KNOTS = 1e-3
# Under this share of the count, log1p of the mean's relative excess would lose digits.
_SMALL_MEAN = 0.5


def room_for_misfit(misfits: Misfits) -> np.ndarray:
    return np.empty(max(_MOST_PLAIN_PIECES, 2 * misfits.knots.shape[1]), dtype=PIECE)


@subroutine(inline=True)
def add_misfit(
    terms: Terms,
    entry: int,
    shift: float,
    message: np.ndarray,
    count: int,
    misfit: np.ndarray,
    total: np.ndarray,
) -> tuple[int, float]:
    """Write to `total` the message plus an entry's own terms, less `shift`. `misfit` is scratch.

    Returns the number of pieces, and the value of what was added at zero.
    """
    if terms.misfits.kind == SQUARED and not terms.edges.is_absolute:
        square = squared_misfit(terms.misfits, entry, shift)
        return add_parabola(message, count, square, total), about(square, 0.0).value
    pieces = _write_misfit(terms.misfits, entry, shift, misfit)
    return add(message, count, misfit, total), about(parabola_of(piece_at_zero(misfit, pieces)), 0.0).value


@subroutine
def squared_misfit(misfits: Misfits, entry: int, shift: float) -> Parabola:
    """With the linear term, and less `shift`."""
    sample = at(misfits.samples, entry)
    linear = at(misfits.linear, entry)
    return Parabola(sample, linear * sample - shift, linear, 0.5 * at(misfits.weights, entry))


@subroutine
def _write_misfit(misfits: Misfits, entry: int, shift: float, pieces: np.ndarray) -> int:
    """Write an entry's own terms less `shift`, on the whole line. Returns the number of pieces."""
    weight = at(misfits.weights, entry)
    if misfits.kind == SQUARED or weight == 0:
        write(pieces[0], squared_misfit(misfits, entry, shift), -np.inf, np.inf)
        return 1

    count = _write_shape(misfits, entry, at(misfits.samples, entry), pieces)
    linear = at(misfits.linear, entry)
    for index in range(count):
        piece = pieces[index]
        piece.value = weight * piece.value + linear * piece.origin - shift
        piece.slope = weight * piece.slope + linear
        piece.curvature *= weight
    return count


@subroutine
def _write_shape(misfits: Misfits, entry: int, sample: float, pieces: np.ndarray) -> int:
    if misfits.kind == POISSON:
        return _write_spline(sample, at(misfits.background, entry), misfits.knots[entry], pieces)
    if misfits.kind == HUBER:
        delta = misfits.delta
        left = sample - delta
        right = sample + delta
        middle = Parabola(sample, 0.0, 0.0, 0.5)
        # The lines are counted from the sample, where no rounding has moved their origin.
        write(pieces[0], Parabola(sample, -0.5 * delta * delta, -delta, 0.0), -np.inf, left)
        write(pieces[1], middle, left, right)
        write(pieces[2], Parabola(sample, -0.5 * delta * delta, delta, 0.0), right, np.inf)
        return _MOST_PLAIN_PIECES
    write(pieces[0], Parabola(sample, 0.0, -1.0, 0.0), -np.inf, sample)
    write(pieces[1], Parabola(sample, 0.0, 1.0, 0.0), sample, np.inf)
    return 2


@subroutine
def _write_spline(count: float, background: float, knots: np.ndarray, pieces: np.ndarray) -> int:
    """A smooth, convex spline below the Poisson misfit, with the same value and slope at each knot.

    The misfit's curvature falls, so its Taylor parabola at a knot lies below it to the left. A steeper
    parabola leads from the knot before into that one. After the last knot, the tangent goes on.
    """
    if count == 0:
        write(pieces[0], Parabola(-background, 0.0, 1.0, 0.0), -np.inf, np.inf)
        return 1
    before = _taylor_parabola(count, background, knots[0])
    write(pieces[0], before, -np.inf, before.origin)
    written = 1
    for index in range(1, len(knots)):
        if knots[index] == np.inf:
            break
        after = _taylor_parabola(count, background, knots[index])
        length, steepening = _lead_in(count, before.origin + background, after.origin - before.origin)
        joint = min(before.origin + length, after.origin)
        leading = Parabola(before.origin, before.value, before.slope, after.curvature + steepening)
        write(pieces[written], leading, before.origin, joint)
        write(pieces[written + 1], after, joint, after.origin)
        written += 2
        before = after
    write(pieces[written], Parabola(before.origin, before.value, before.slope, 0.0), before.origin, np.inf)
    return written + 1


@subroutine
def _taylor_parabola(count: float, background: float, knot: float) -> Parabola:
    mean = knot + background
    excess = mean - count
    logarithm = np.log1p(excess / count) if mean > _SMALL_MEAN * count else np.log(mean / count)
    return Parabola(knot, excess - count * logarithm, excess / mean, 0.5 * count / mean / mean)


@subroutine
def _lead_in(count: float, mean: float, distance: float) -> tuple[float, float]:
    """The length L and the extra curvature κ of the parabola from a knot with this mean towards the next.

    With δ = distance / (mean + distance), the next knot's Taylor parabola is here too low by
    y (δ³/3 + δ⁴/4 + ...), and its slope too high by y δ² / mean. Adding κ (L - t)² mends both.
    """
    share = distance / (mean + distance)
    if share < _NEAR_KNOTS:
        tail = share * (1 / 3 + share * (1 / 4 + share / 5))
    else:
        tail = (np.log1p(distance / mean) - share) / (share * share) - 0.5
    length = 2.0 * mean * tail
    return length, 0.5 * count * share * share / mean / length


@subroutine
def step_for(terms: Terms, entry: int, charge: float, off_cost: float, off_source: int) -> Step:
    """The step that minimises an entry out, towards its parent."""
    edges = terms.edges
    parent = parent_of(edges, entry)
    is_root = parent == NO_PARENT
    return Step(
        charge,
        off_cost,
        off_source,
        at(terms.misfits.samples, entry) if terms.misfits.kind == ABSOLUTE else np.nan,
        edges.is_absolute,
        0.0 if is_root else at(edges.weights, entry),
        at(edges.ratios, entry),
        0.0 if is_root else at(terms.box.low, parent),
        0.0 if is_root else at(terms.box.high, parent),
    )


@subroutine
def add_to_offset(state: Any, amount: float) -> None:
    """Kahan's sum, into the fields `offset` and `offset_error`."""
    corrected = amount - state.offset_error
    total = state.offset + corrected
    state.offset_error = (total - state.offset) - corrected
    state.offset = total
