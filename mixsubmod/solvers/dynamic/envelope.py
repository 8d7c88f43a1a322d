"""The step that all the dynamic programs share: minimise one entry u out, given its neighbour x.

    G(x) = min over u of  F(u) + charge · [u ≠ 0] + roughness(x - u)

F is piecewise quadratic and the roughness is convex. Each piece of F, each corner of F and the choice u = 0
give *candidates*: parabolas in x, each on the range where its u is stationary. G is their lower envelope.

A convex roughness makes the best u rise with x. So of two candidates, the one with the greater u wins right
of a single crossing. A stack then finds the envelope in one pass over the candidates, with no tolerance.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.dynamic.pieces import FREE, Parabola, about, clip, parabola_of, where_slope, write

# F with k pieces gives at most 3k + 8 candidates: two rays and an arc each, and those at zero and the ends.
CANDIDATES_PER_PIECE = 3
EXTRA_CANDIDATES = 8
# At a smooth join, rounding takes u out of its piece by less than this share.
_SMOOTH_JOIN = 64 * EPS
# A discriminant whose terms lie outside this range is rescaled, so that they neither overflow nor vanish.
_SMALLEST_SQUARE = 1e-280
_LARGEST_SQUARE = 1e280


class Step(NamedTuple):
    """All that the step needs besides F."""

    charge: float  # for u ≠ 0
    off_cost: float  # the whole cost of u = 0; at most F(0) + charge
    off_source: int  # the source of the pieces that stem from u = 0
    corner: float  # the one place inside its domain where F's slope may jump up, or NaN
    is_absolute: bool  # whether the roughness is weight · |t|, and not weight · t²
    weight: float  # 0 if there is no neighbour
    ratio: float  # t = ratio · x - u; it is positive
    low: float  # x is wanted from `low` to `high`, which hold zero between them
    high: float


@subroutine(inline=True)
def minimize_out(function: np.ndarray, count: int, step: Step, message: np.ndarray) -> int:
    """Write G to `message`, and return its number of pieces."""
    if step.weight == 0:
        _write_least(function, count, step, message[0])
        return 1

    listed = 0
    for side in range(2):
        low = 0.0 if side else function[0].start
        high = function[count - 1].end if side else 0.0
        if side:
            listed = _list_off(step, message, listed)
        if low < high and step.is_absolute:
            listed = _list_for_absolute(function, count, low, high, step, message, listed)
        elif low < high:
            listed = _list_for_squared(function, count, low, high, step, message, listed)

    kept = lower_envelope(message, listed, 0.0 if step.is_absolute else step.weight)
    message[kept - 1].end = step.ratio * step.high
    if step.ratio != 1:
        _divide_variable(message, kept, step)
    return kept


@subroutine
def _write_least(function: np.ndarray, count: int, step: Step, piece: Any) -> None:
    """With no roughness, G is a constant."""
    least = step.off_cost
    piece.held = 0.0
    piece.source = step.off_source
    for index in range(count):
        arc = parabola_of(function[index])
        lowest = about(arc, where_slope(arc, 0.0, function[index].start, function[index].end))
        if lowest.value + step.charge < least:
            least = lowest.value + step.charge
            piece.held = lowest.origin
            piece.source = function[index].source
    write(piece, Parabola(0.0, least, 0.0, 0.0), step.low, step.high)


@subroutine
def _divide_variable(message: np.ndarray, count: int, step: Step) -> None:
    """Turn a function of ratio · x into one of x."""
    start = step.low
    for index in range(count):
        piece = message[index]
        near = parabola_of(piece)
        if not step.ratio * step.low <= near.origin <= step.ratio * step.high:
            near = about(near, 0.0)  # a far origin could overflow
        end = clip(piece.end / step.ratio, start, step.high) if index + 1 < count else step.high
        origin = near.origin / step.ratio
        curvature = near.curvature * step.ratio * step.ratio
        write(piece, Parabola(origin, near.value, near.slope * step.ratio, curvature), start, end)
        start = end


# The candidates, in the order of u: the negative side, zero, the positive side. Here x stands for ratio · x.


@subroutine
def _list(
    candidates: np.ndarray,
    listed: int,
    step: Step,
    parabola: Parabola,
    start: float,
    end: float,
    held: float,
    source: int,
) -> int:
    """Append a candidate, cut to the wanted range. Returns the new number of candidates."""
    start = max(start, step.ratio * step.low)
    end = min(end, step.ratio * step.high)
    if start > end:
        return listed
    write(candidates[listed], parabola, start, end)
    candidates[listed].held = held
    candidates[listed].source = source
    return listed + 1


@subroutine
def _list_off(step: Step, candidates: np.ndarray, listed: int) -> int:
    """u = 0 is a candidate for every x."""
    if not step.is_absolute:
        bowl = Parabola(0.0, step.off_cost, 0.0, step.weight)
        return _list(candidates, listed, step, bowl, -np.inf, np.inf, 0.0, step.off_source)
    if step.low < 0:
        falling = Parabola(0.0, step.off_cost, -step.weight, 0.0)
        listed = _list(candidates, listed, step, falling, -np.inf, 0.0, 0.0, step.off_source)
    rising = Parabola(0.0, step.off_cost, step.weight, 0.0)
    return _list(candidates, listed, step, rising, 0.0, np.inf, 0.0, step.off_source)


@subroutine(inline=True)
def _list_for_squared(
    function: np.ndarray, count: int, low: float, high: float, step: Step, candidates: np.ndarray, listed: int
) -> int:
    """With the weight w, u is stationary for x = u + F'(u) / 2w.

    A piece of curvature a gives a parabola of curvature a·w / (a + w), which needs no subtraction.
    A corner holds u still while F' jumps, and so gives one of curvature w.
    """
    lever = 0.5 / step.weight
    reached = -np.inf if low < 0 else np.inf  # the x for which the last piece's right end is stationary
    for index in range(count):
        piece = function[index]
        if piece.end <= low or piece.start >= high:
            continue
        arc = Parabola(piece.origin, piece.value + step.charge, piece.slope, piece.curvature)
        left = about(arc, max(piece.start, low))
        right = about(arc, min(piece.end, high))
        start = left.origin + lever * left.slope
        end = right.origin + lever * right.slope
        inverse = 1.0 / (arc.curvature + step.weight)
        share = step.weight * inverse

        # Rounding the end of a steep piece can make a corner too, which would carry u far out of this one.
        is_jump = share * (start - reached) > _SMOOTH_JOIN * (abs(left.origin) + abs(start))
        if is_jump or (reached < start and (left.origin == low or left.origin == step.corner)):
            bowl = Parabola(left.origin, left.value, 0.0, step.weight)
            listed = _list(candidates, listed, step, bowl, reached, start, left.origin, piece.source)
        else:
            start = min(start, reached)  # rounding must leave no hole

        value = arc.value - 0.25 * arc.slope * (arc.slope * inverse)
        eased = Parabola(arc.origin, value, share * arc.slope, share * arc.curvature)
        listed = _list(candidates, listed, step, eased, start, end, FREE, piece.source)
        reached = end

        if right.origin == high and high > 0:
            bowl = Parabola(high, right.value, 0.0, step.weight)
            listed = _list(candidates, listed, step, bowl, end, np.inf, high, piece.source)
    return listed


@subroutine
def _list_for_absolute(
    function: np.ndarray, count: int, low: float, high: float, step: Step, candidates: np.ndarray, listed: int
) -> int:
    """With the weight w, u = x is stationary where |F'| <= w, and there F itself is a candidate.

    Where F' rises through -w, u is held for all x to its left, which gives a ray. So it is for +w, to the
    right. At the ends of its domain, F' rises from and to infinity.
    """
    limit = step.weight
    slope_before = -np.inf if low < 0 else np.inf
    for index in range(count):
        piece = function[index]
        if piece.end <= low or piece.start >= high:
            continue
        arc = Parabola(piece.origin, piece.value + step.charge, piece.slope, piece.curvature)
        left = about(arc, max(piece.start, low))
        right = about(arc, min(piece.end, high))
        least_slope = min(slope_before, left.slope)
        greatest_slope = np.inf if right.origin == high and high > 0 else right.slope
        start = left.origin if left.slope >= -limit else where_slope(arc, -limit, left.origin, right.origin)
        end = right.origin if right.slope <= limit else where_slope(arc, limit, start, right.origin)

        if least_slope < -limit <= greatest_slope:
            falling = Parabola(start, about(arc, start).value, -limit, 0.0)
            listed = _list(candidates, listed, step, falling, -np.inf, start, start, piece.source)
        if right.slope >= -limit and left.slope <= limit:
            listed = _list(candidates, listed, step, arc, start, end, FREE, piece.source)
        if least_slope <= limit < greatest_slope:
            rising = Parabola(end, about(arc, end).value, limit, 0.0)
            listed = _list(candidates, listed, step, rising, end, np.inf, end, piece.source)
        slope_before = right.slope
    return listed


# The envelope


@subroutine(inline=True)
def lower_envelope(candidates: np.ndarray, count: int, outer_curvature: float) -> int:
    """Replace the candidates by their lower envelope, in place, and return its number of pieces.

    The candidates must leave no hole, and a later one less an earlier one must never rise. Beyond its end, a
    candidate is taken to go on smoothly, with the curvature `outer_curvature`.

    Invariant: the first `depth` places hold the envelope so far. Each piece there is the lowest from its
    start to the next one's start, and is valid up to its end.
    """
    depth = 0
    for index in range(count):
        candidate = candidates[index]
        parabola = parabola_of(candidate)
        start = candidate.start
        end = candidate.end
        while depth > 0:
            top = candidates[depth - 1]
            takeover = _takeover(parabola, start, end, top, outer_curvature)
            if takeover > top.start:
                start = takeover
                break
            depth -= 1
        if depth > 0 and start >= end:
            continue
        if depth > 0 and _is_same(candidates[depth - 1], candidate):
            candidates[depth - 1].end = end  # the halves of a piece that was split at zero
            continue
        write(candidates[depth], parabola, start, end)
        candidates[depth].held = candidate.held
        candidates[depth].source = candidate.source
        depth += 1

    for index in range(depth - 1):
        candidates[index].end = candidates[index + 1].start
    return depth


@subroutine(inline=True)
def _takeover(parabola: Parabola, start: float, end: float, top: Any, outer_curvature: float) -> float:
    """The x from which a candidate replaces the top of the stack; infinity if it never does."""
    lead = _difference(parabola, parabola_of(top))
    left = max(start, top.start)
    right = min(end, top.end)
    at_left = about(lead, left).value
    if left > end:
        at_left += (outer_curvature - parabola.curvature) * (left - end) ** 2
    if at_left < 0:
        return left
    if left < right and about(lead, right).value < 0:
        return clip(_falling_root(lead), left, right)
    return max(left, right) if right < end else np.inf


@subroutine
def _difference(first: Parabola, second: Parabola) -> Parabola:
    """first - second, about the origin of the steeper one, where the other loses no digits."""
    distance = abs(first.origin - second.origin)
    if (first.curvature - second.curvature) * distance > abs(second.slope) - abs(first.slope):
        second = about(second, first.origin)
    else:
        first = about(first, second.origin)
    curvature = first.curvature - second.curvature
    return Parabola(first.origin, first.value - second.value, first.slope - second.slope, curvature)


@subroutine
def _falling_root(parabola: Parabola) -> float:
    """Where a parabola falls through zero, by the form of the formula that has no cancellation."""
    value = parabola.value
    slope = parabola.slope
    curvature = parabola.curvature
    if not _SMALLEST_SQUARE < slope * slope + abs(curvature * value) < _LARGEST_SQUARE:
        size = abs(slope) + np.sqrt(abs(curvature)) * np.sqrt(abs(value))
        if size == 0:
            return parabola.origin
        value /= size
        slope /= size
        curvature /= size
    root = np.sqrt(max(slope * slope - 4.0 * curvature * value, 0.0))
    numerator = 2.0 * value if slope <= 0 else slope + root
    denominator = root - slope if slope <= 0 else -2.0 * curvature
    return parabola.origin + numerator / denominator


@subroutine
def _is_same(first: Any, second: Any) -> bool:
    is_same_choice = first.source == second.source and first.held == second.held
    return is_same_choice and parabola_of(first) == parabola_of(second)
