"""The compiled loops of the chain method.

The best cost up to entry i, as a function of x_i, is a few quadratic pieces side by side. Each piece
stems from an anchor: the last earlier entry that was off or at a bound, with all since then free. One
step minimises x_i out of each piece, and keeps the lower envelope in the next entry. With couplings
<= 0 the pieces stay in order, so a stack finds that envelope in one pass, with no tolerance.
"""

import numpy as np

from mixsubmod.runtime.compiled import kernel

# An anchor at entry i has the code 3(i + 1) + kind.
OFF, LOW, HIGH = 0, 1, 2
NOTHING_BEFORE = -1
# Columns of a piece: a·t² + b·t + c for t from START to END, and its anchor.
A, B, C, START, END, ANCHOR = range(6)
# The scan's running totals. Piece values count from OFFSET, so that none grows with the chain.
OFFSET, OFFSET_ERROR, IF_OFF, BEST, BEST_ANCHOR, BEST_END = range(6)
_WORK_PER_CALL = 5_000_000
FLAT, MARGIN = 1e-13, 1.001
# Keeps an extent that decays along a quiet stretch out of the slow, subnormal numbers.
TINY = 1e-140


@kernel(inline=True)
def _at(values: np.ndarray, i: int) -> float:
    """A vector of one number stands for that number everywhere."""
    return values[np.uint64(min(i, len(values) - 1))]


@kernel
def extent(
    diagonal: np.ndarray,
    coupling: np.ndarray,
    p: np.ndarray,
    sign: float,
    bound: np.ndarray,
    furthest: np.ndarray,
    scratch: np.ndarray,
) -> tuple[float, float]:
    """Fill in how far to one side any support's minimiser goes: as far as if nothing pulled it back.

    Returns the most that the loss gains on that side, which is infinite if Q is singular, and the
    sum of the sizes of its terms there.
    """
    carried, ratio, before, gain = 0.0, 0.0, 0.0, 0.0
    for i in range(len(p)):
        pivot = diagonal[i] - before * ratio
        if pivot <= FLAT * diagonal[i]:
            return np.inf, np.inf
        inverse, pull = 1.0 / pivot, max(-0.5 * sign * p[i], TINY * diagonal[i]) - before * carried
        furthest[i] = carried = pull * inverse
        gain, before = gain + pull * carried, _at(coupling, i)
        scratch[i] = ratio = before * inverse
    after = size = 0.0
    for i in range(len(p) - 1, -1, -1):
        after = furthest[i] - scratch[i] * after
        far = min(MARGIN * after, sign * _at(bound, i))
        furthest[i], size = sign * far, size + far * (2.0 * diagonal[i] * far + max(-sign * p[i], 0.0))
    return gain, size


@kernel(inline=True)
def push(
    stack: np.ndarray, depth: int, a: float, b: float, c: float, start: float, end: float, anchor: float
) -> int:
    """Add a piece that belongs right of those on the stack, wherever it is lowest. Returns the depth."""
    if start > end:
        return depth
    while depth:
        top = depth - 1
        da, db, dc = a - stack[top, A], b - stack[top, B], c - stack[top, C]
        left, right = max(start, stack[top, START]), min(end, stack[top, END])
        lead = (da * left + db) * left + dc
        if left > end:  # beyond its end, a piece goes on along its tangent
            lead -= a * (left - end) ** 2
        if lead < 0 and left == stack[top, START]:
            depth = top
            continue
        if left > end:
            return depth
        if lead < 0 or left >= right:
            start = left
        elif (da * right + db) * right + dc < 0:
            slope = 2.0 * da * left + db
            reach = 2.0 * lead / (np.sqrt(max(slope * slope - 4.0 * da * lead, 0.0)) - slope)
            start = left + reach if 0 <= reach < right - left else right if reach > 0 else left
        else:
            start = right
        if start >= end:
            return depth
        break
    stack[depth, A], stack[depth, B], stack[depth, C] = a, b, c
    stack[depth, START], stack[depth, END], stack[depth, ANCHOR] = start, end, anchor
    return depth + 1


@kernel
def scan(
    diagonal: np.ndarray,
    coupling: np.ndarray,
    p: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    entry: np.ndarray,
    run: float,
    span: float,
    opening: float,
    parents: np.ndarray,
    pieces: np.ndarray,
    totals: np.ndarray,
    position: int,
    count: int,
) -> tuple[int, int]:
    """Go on from `position`, for a while or until the pieces need more room. Returns where, and how many.

    `pieces` holds the cost of all earlier entries as a function of this one, without its own terms.
    """
    n, work = len(p), 0
    queue, stack = np.empty_like(pieces), np.empty_like(pieces)
    offset, offset_error, if_off, best = totals[OFFSET], totals[OFFSET_ERROR], totals[IF_OFF], totals[BEST]
    for i in range(position, n):
        if work > _WORK_PER_CALL or count + 4 > len(pieces):
            break
        position, work = i + 1, work + count + 1
        low, high, here = _at(lower, i), _at(upper, i), 3.0 * (i + 1)
        least, least_anchor = np.inf, 0.0

        # Each piece's least value less w·x_i, as a quadratic in w, in the order of x_i.
        queued, off_queued, reached, descending = 0, False, -np.inf, False
        for k in range(count if low < high else 0):
            a, b, c = pieces[k, A] + diagonal[i], pieces[k, B] + p[i], pieces[k, C] + _at(entry, i) + span
            left, right, anchor = pieces[k, START], pieces[k, END], pieces[k, ANCHOR]
            curve = -0.25 / a
            tilt, floor = -2.0 * curve * b, c + curve * b * b
            first, last = 2.0 * a * left + b, 2.0 * a * right + b
            if last >= 0 and (first <= 0 or descending) and floor < least:
                least, least_anchor = floor, anchor
            descending = last < 0
            if k == 0 and low < 0:
                value, reached = (a * low + b) * low + c, first
                parents[LOW, i] = anchor
                if value < least:
                    least, least_anchor = value, here + LOW
                queued = _queue(queue, queued, 0.0, -low, value, -np.inf, first, here + LOW)
            if k:
                first = min(first, reached)  # rounding must leave no hole between neighbours
            if left < 0:
                queued = _queue(queue, queued, curve, tilt, floor, first, last if right <= 0 else b, anchor)
            if not off_queued and right > 0:
                queued, off_queued = (
                    _queue(queue, queued, 0.0, 0.0, if_off + run, -np.inf, np.inf, here),
                    True,
                )
            if right > 0:
                queued = _queue(queue, queued, curve, tilt, floor, first if left >= 0 else b, last, anchor)
            reached = last
            if k == count - 1 and high > 0:
                value = (a * high + b) * high + c
                parents[HIGH, i] = anchor
                if value < least:
                    least, least_anchor = value, here + HIGH
                queued = _queue(queue, queued, 0.0, -high, value, last, np.inf, here + HIGH)
        if not off_queued:
            queued = _queue(queue, queued, 0.0, 0.0, if_off + run, -np.inf, np.inf, here)

        if offset + least < best:
            best, totals[BEST_ANCHOR], totals[BEST_END] = offset + least, least_anchor, i + 1
        if i == n - 1:
            break
        shift = min(least, if_off)
        parents[OFF, i + 1] = least_anchor if least < if_off else here
        step = shift - offset_error  # Kahan's sum
        offset_error, offset = (offset + step - offset) - step, offset + step
        if_off = span
        if opening - offset < span:
            if_off, parents[OFF, i + 1] = opening - offset, NOTHING_BEFORE

        pull, depth = -2.0 * _at(coupling, i), 0
        w_low, w_high = pull * _at(lower, i + 1), pull * _at(upper, i + 1)
        for k in range(queued):
            start, end = max(queue[k, START], w_low), min(queue[k, END], w_high)
            depth = push(stack, depth, queue[k, A], queue[k, B], queue[k, C], start, end, queue[k, ANCHOR])
        count, start = depth, _at(lower, i + 1)
        for k in range(count):
            end = (
                min(max(stack[k + 1, START] / pull, start), _at(upper, i + 1))
                if k + 1 < count
                else _at(upper, i + 1)
            )
            pieces[k, A], pieces[k, B] = stack[k, A] * pull * pull, stack[k, B] * pull
            pieces[k, C], pieces[k, ANCHOR] = stack[k, C] - shift, stack[k, ANCHOR]
            pieces[k, START], pieces[k, END], start = start, end, end
    totals[OFFSET], totals[OFFSET_ERROR], totals[IF_OFF], totals[BEST] = offset, offset_error, if_off, best
    return position, count


@kernel(inline=True)
def _queue(
    queue: np.ndarray, queued: int, a: float, b: float, c: float, start: float, end: float, anchor: float
) -> int:
    queue[queued, A], queue[queued, B], queue[queued, C] = a, b, c
    queue[queued, START], queue[queued, END], queue[queued, ANCHOR] = start, end, anchor
    return queued + 1


@kernel
def trace(
    diagonal: np.ndarray,
    coupling: np.ndarray,
    p: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    parents: np.ndarray,
    anchor: int,
    end: int,
    x: np.ndarray,
    scratch: np.ndarray,
) -> float:
    """Follow the anchors back from `end`, solving each free stretch into x. Returns its loss.

    Every stretch uses the start of `scratch`, so that most of its pages are never touched.
    """
    n, loss = len(p), 0.0
    while end > 0 and anchor != NOTHING_BEFORE:
        fixed, kind = anchor // 3 - 1, anchor % 3
        if kind != OFF:
            x[fixed] = _at(lower, fixed) if kind == LOW else _at(upper, fixed)
        carried, ratio = x[fixed] if fixed >= 0 else 0.0, 0.0
        for i in range(fixed + 1, end):
            before = _at(coupling, i - 1) if i else 0.0
            inverse = 1.0 / (diagonal[i] - before * ratio)
            x[i] = carried = (-0.5 * p[i] - before * carried) * inverse
            scratch[i - fixed - 1] = ratio = _at(coupling, i) * inverse if i < n - 1 else 0.0
        after = x[end] if end < n else 0.0
        for i in range(end - 1, max(fixed, 0) - 1, -1):
            if i > fixed:
                x[i] = min(max(x[i] - scratch[i - fixed - 1] * after, _at(lower, i)), _at(upper, i))
            loss += x[i] * (
                diagonal[i] * x[i] + p[i] + (2.0 * _at(coupling, i) * after if i < n - 1 else 0.0)
            )
            after = x[i]
        anchor, end = parents[kind, fixed] if fixed > 0 else NOTHING_BEFORE, fixed
    return loss
