"""The compiled loops of the tree method. Entries are numbered breadth first, and couplings are <= 0.

Each entry sends its parent a message: the least cost of its subtree, as a function of the parent's value.
That is a few quadratic pieces side by side. The children's messages are added up, and the entry is then
minimised out as on a chain. A piece is stored as a·w² + b·w + c from START on, with w = pull · the parent's
value, so that the entry's own best value is -(2aw + b).
"""

import numpy as np

from mixsubmod.runtime.compiled import kernel
from mixsubmod.solvers.chain.envelope import FLAT, MARGIN, START, TINY, A, B, C, push

_WORK_PER_CALL = 5_000_000


@kernel
def breadth_first(
    starts: np.ndarray, columns: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The order, which is empty if there is a cycle; and in it each entry's parent, pull and sign.

    Multiplying the entries by their signs makes each coupling with a parent -pull / 2.
    """
    n, count = len(starts) - 1, 0
    order, parents, seen = np.empty(n, np.int64), np.full(n, -1), np.zeros(n, np.bool_)
    pulls, signs, root = np.zeros(n), np.ones(n), 0
    for i in range(n):
        if i == count:
            while seen[root]:
                root += 1
            order[i], seen[root], count = root, True, count + 1
        j = order[i]
        for place in range(starts[j], starts[j + 1]):
            k, value = columns[place], values[place]
            if value != 0 and not seen[k]:
                order[count], parents[count], seen[k] = k, i, True
                pulls[count], signs[count] = 2.0 * abs(value), -np.sign(value) * signs[i]
                count += 1
            elif value != 0 and k != j and (parents[i] < 0 or k != order[parents[i]]):
                return order[:0], parents, pulls, signs
    return order, parents, pulls, signs


@kernel
def extent(
    parents: np.ndarray, pulls: np.ndarray, diagonal: np.ndarray, p: np.ndarray, bound: np.ndarray
) -> tuple[np.ndarray, float]:
    """How high any support's minimiser goes, and the most that the loss gains; infinite if Q is singular."""
    pivots, x, gain = diagonal.copy(), np.maximum(-0.5 * p, TINY * diagonal), 0.0
    for i in range(len(p) - 1, -1, -1):
        if pivots[i] <= FLAT * diagonal[i]:
            return x, np.inf
        gain += x[i] * x[i] / pivots[i]
        if parents[i] >= 0:
            pivots[parents[i]] -= 0.25 * pulls[i] ** 2 / pivots[i]
            x[parents[i]] += 0.5 * pulls[i] * x[i] / pivots[i]
    for i in range(len(p)):
        x[i] = (x[i] + 0.5 * pulls[i] * x[parents[i]]) / pivots[i]
    return np.minimum(MARGIN * x, bound), gain


@kernel
def send(
    parents: np.ndarray,
    pulls: np.ndarray,
    diagonal: np.ndarray,
    p: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    charges: np.ndarray,
    pieces: np.ndarray,
    ends: np.ndarray,
    least: np.ndarray,
    left: int,
    child: int,
) -> tuple[int, int]:
    """Go on from entry `left` - 1 towards the roots, for a while or until `pieces` needs more room.

    Entry i's message is `pieces[ends[i + 1]:ends[i]]`, less its value at zero, `least[i]`. Entries from
    `child` on have been added to their parents. Returns the new `left` and `child`.
    """
    sums, spare, stack, work = np.empty((0, 4)), np.empty((0, 4)), np.empty((0, 6)), 0
    edges = np.empty(0, np.int64)
    while left and work < _WORK_PER_CALL:
        i, last = left - 1, child
        while last > left and parents[last - 1] < 0:
            last -= 1
        first = last
        while first > left and parents[first - 1] == i:
            first -= 1
        need = ends[first] - ends[last] + 6
        if ends[left] + need > len(pieces):
            break
        if need > len(sums):
            sums, spare, stack = np.empty((2 * need, 4)), np.empty((2 * need, 4)), np.empty((2 * need, 6))
            edges = np.empty(2 * need, np.int64)

        # The children's messages as functions of this entry, added in pairs until one is left.
        count, lists, edges[0] = 0, last - first, 0
        for k in range(first, last):
            for piece in range(ends[k + 1], ends[k]):
                sums[count, A], sums[count, B] = pieces[piece, A] * pulls[k] ** 2, pieces[piece, B] * pulls[k]
                sums[count, C], sums[count, START] = pieces[piece, C], pieces[piece, START] / pulls[k]
                count += 1
            edges[k - first + 1] = count
        if not lists:
            sums[0, A] = sums[0, B] = sums[0, C] = 0.0
            count = 1
        while lists > 1:
            count, work = _add_pairs(sums, spare, edges, lists), work + count
            sums, spare, lists = spare, sums, (lists + 1) // 2

        floor, top = pulls[i] * low[parents[i]], pulls[i] * high[parents[i]]
        depth = _minimize_out(sums, count, diagonal[i], p[i], charges[i], low[i], high[i], floor, top, stack)
        for k in range(depth):
            if not k or stack[k, START] <= 0:
                least[i] = stack[k, C]
        for k in range(depth):
            for column in range(4):
                pieces[ends[left] + k, column] = stack[k, column]
            pieces[ends[left] + k, C] -= least[i]
        ends[i], left, child, work = ends[left] + depth, i, first, work + need
    return left, child


@kernel(inline=True)
def _add_pairs(terms: np.ndarray, sums: np.ndarray, edges: np.ndarray, lists: int) -> int:
    """List k of pieces is `terms[edges[k]:edges[k + 1]]`. Halve their number, into `sums`."""
    count = 0
    for k in range(0, lists, 2):
        one, other, end = edges[k], edges[k + 1], edges[min(k + 2, lists)]
        middle, paired, start, edges[k // 2] = other, other < end, -np.inf, count
        while True:
            for column in range(START):
                sums[count, column] = terms[one, column] + (terms[other, column] if paired else 0.0)
            sums[count, START], count = start, count + 1
            next_one = terms[one + 1, START] if one + 1 < middle else np.inf
            next_other = terms[other + 1, START] if other + 1 < end else np.inf
            start = min(next_one, next_other)
            if not start < np.inf:
                break
            one, other = one + (next_one == start), other + (next_other == start)
    edges[(lists + 1) // 2] = count
    return count


@kernel(inline=True)
def _minimize_out(
    sums: np.ndarray,
    count: int,
    curvature: float,
    p: float,
    charge: float,
    low: float,
    high: float,
    floor: float,
    top: float,
    stack: np.ndarray,
) -> int:
    """The lower envelope, for w from `floor` to `top`, of each choice of x less w·x, in the order of x."""
    depth, off_pushed, reached = 0, False, -np.inf
    for k in range(count if low < high else 0):
        a, b, c = sums[k, A] + curvature, sums[k, B] + p, sums[k, C] + charge
        left, right = sums[k, START] if k else low, sums[k + 1, START] if k + 1 < count else high
        curve = -0.25 / a
        tilt, least = -2.0 * curve * b, c + curve * b * b
        first, last = 2.0 * a * left + b, 2.0 * a * right + b
        if k == 0 and low < 0:
            depth = push(stack, depth, 0.0, -low, (a * low + b) * low + c, floor, min(first, top), 0.0)
        first = max(min(first, reached) if k else first, floor)  # rounding must leave no hole
        if left < 0:
            depth = push(stack, depth, curve, tilt, least, first, min(last if right <= 0 else b, top), 0.0)
        if right > 0:
            if not off_pushed:
                depth, off_pushed = push(stack, depth, 0.0, 0.0, 0.0, floor, top, 0.0), True
            first = first if left >= 0 else max(b, floor)
            depth = push(stack, depth, curve, tilt, least, first, min(last, top), 0.0)
        if k == count - 1 and high > 0:
            depth = push(stack, depth, 0.0, -high, (a * high + b) * high + c, max(last, floor), top, 0.0)
        reached = last
    return depth if off_pushed else push(stack, depth, 0.0, 0.0, 0.0, floor, top, 0.0)


@kernel
def trace(
    parents: np.ndarray, pulls: np.ndarray, pieces: np.ndarray, ends: np.ndarray, left: int
) -> np.ndarray:
    """The best x, with the entries before `left` at zero."""
    x = np.zeros(len(parents))
    for i in range(left, len(x)):
        w, piece = pulls[i] * x[parents[i]], ends[i + 1]
        while piece + 1 < ends[i] and pieces[piece + 1, START] <= w:
            piece += 1
        x[i] = -(2.0 * pieces[piece, A] * w + pieces[piece, B])
    return x
