"""Choose a window around an entry, and turn it into a small dense quadratic.

A window has two kinds of member. A *kept* one is open, or may touch a bound. An *interior* one is inside the
support and clear of its bounds, so it follows the others linearly and can be eliminated. Interior members
cost little, and keep the uncertain surroundings at a distance from the kept ones.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import record_type, subroutine
from mixsubmod.solvers.screening.passes import row_length, row_places
from mixsubmod.solvers.screening.sparse.graph import Graph

# The rings of interior members round the kept ones, as a share of the side of a square of those.
_RINGS_PER_SIDE = 0.5
# A large window has at most this many members for each kept one, plus this many, which limits its memory.
_MEMBERS_PER_KEPT, _SPARE_MEMBERS = 3, 1500
# An entry with more neighbours than this for each kept member stays out. It would slow many small windows.
_HUB_NEIGHBOURS = 20
# The roundings in a window's value for each member, besides those of summing its row.
_ROUNDINGS_PER_MEMBER = 16

_MEMBER = record_type(
    [
        ("entry", np.int64),
        ("depth", np.int64),  # the steps from a kept member; 0 for those
        ("slope_at_low", float),  # -p/2 - Qx with the window at `low`, and its surroundings at `low`
        ("slope_at_high", float),  # the same with its surroundings at `high`
        ("degree", np.int64),  # the nonzeros in its row of the block
    ]
)
_TOTALS = record_type(
    [
        ("members", np.int64),
        ("kept", np.int64),
        ("error", float),  # a bound on the rounding in any of the window's values
        ("is_whole_component", np.bool_),  # whether all its surroundings have only one value left
    ],
    align=True,
)


class Window(NamedTuple):
    """Room for one window at a time, among the entries from `begin` up to `end`."""

    begin: int
    end: int
    members: np.ndarray
    kept: np.ndarray  # the places of the kept ones among the members
    places: np.ndarray  # for each of those entries, its place among the members, or -1
    block: np.ndarray  # Q on the members; after `eliminate`, the Schur complement on the kept ones
    waiting: np.ndarray  # the members that are still to be eliminated
    linked: np.ndarray  # the members coupled to the one that is being eliminated
    totals: Any


def new_window(begin: int, end: int, most_kept: int) -> Window:
    room = min(_most_members(most_kept), end - begin)
    return Window(
        begin,
        end,
        members=np.empty(room, _MEMBER),
        kept=np.empty(room, np.int64),
        places=np.full(end - begin, -1, np.int32),
        block=np.empty((room, room)),
        waiting=np.empty(room, np.uint64),
        linked=np.empty(room + 1, np.uint64),
        totals=np.zeros(1, _TOTALS)[0],
    )


@subroutine
def _most_members(most_kept: int) -> int:
    rings = int(_RINGS_PER_SIDE * np.sqrt(most_kept))
    return min(most_kept * 2 * (1 + rings), _MEMBERS_PER_KEPT * most_kept + _SPARE_MEMBERS)


@subroutine
def surround(graph: Graph, window: Window, seed: int, most_kept: int) -> None:
    """Replace the members by those that a breadth-first search from the seed meets first."""
    totals = window.totals
    for place in range(totals.members):
        window.places[window.members[place].entry - window.begin] = -1
    totals.members = 0
    totals.kept = 0
    _add_member(window, seed, 0)

    rings = int(_RINGS_PER_SIDE * np.sqrt(most_kept))
    most_members = _most_members(most_kept)
    visited = 0
    while visited < totals.members:
        member = window.members[visited]
        visited += 1
        for place in row_places(graph.starts, member.entry):
            k = np.int64(graph.columns[place])
            if totals.members == most_members:
                return
            if not window.begin <= k < window.end or window.places[k - window.begin] >= 0:
                continue
            if graph.low[k] == graph.high[k] or row_length(graph.starts, k) > _HUB_NEIGHBOURS * most_kept:
                continue
            is_interior = graph.inside[k] and graph.lower[k] < graph.low[k] and graph.high[k] < graph.upper[k]
            has_room = member.depth < rings if is_interior else totals.kept < most_kept
            if has_room:
                _add_member(window, k, member.depth + 1 if is_interior else 0)


@subroutine(inline=True)
def _add_member(window: Window, entry: int, depth: int) -> None:
    totals = window.totals
    window.members[totals.members].entry = entry
    window.members[totals.members].depth = depth
    window.places[entry - window.begin] = totals.members
    if depth == 0:
        window.kept[totals.kept] = totals.members
        totals.kept += 1
    totals.members += 1


@subroutine
def gather(graph: Graph, window: Window) -> None:
    """Fill in the block, the slopes and the totals."""
    totals = window.totals
    totals.error = 0.0
    totals.is_whole_component = True
    for i in range(totals.members):
        member = window.members[i]
        j = member.entry
        row = window.block[i]
        for other in range(totals.members):
            row[other] = 0.0
        member.degree = 0
        slope = -0.5 * graph.p[j]
        size = abs(graph.p[j])
        rise = 0.0  # of the slope, as the surroundings go from low to high
        for place in row_places(graph.starts, j):
            k = np.int64(graph.columns[place])
            coupling = graph.values[place]
            low, high = graph.low[k], graph.high[k]
            slope -= coupling * low
            size += abs(coupling) * max(high, -low)
            other = window.places[k - window.begin] if window.begin <= k < window.end else -1
            if other >= 0:
                row[other] = coupling
                member.degree += 1
            else:
                rise -= coupling * (high - low)
        member.slope_at_low = slope
        member.slope_at_high = slope + rise
        totals.is_whole_component &= rise == 0
        roundings = _ROUNDINGS_PER_MEMBER + row_length(graph.starts, j)
        totals.error += EPS * roundings * size * (graph.high[j] - graph.low[j])


@subroutine
def eliminate(window: Window) -> bool:
    """Eliminate the interior members, the least coupled first. False if a pivot is lost to rounding."""
    members, waiting = window.members, window.waiting
    left = 0
    for i in range(window.totals.members):
        if members[i].depth > 0:
            waiting[left] = i
            left += 1
    while left:
        best = 0
        least_degree = len(members)
        for turn in range(left):
            if members[waiting[turn]].degree <= least_degree:
                best = turn
                least_degree = members[waiting[turn]].degree
        j = waiting[best]
        left -= 1
        waiting[best] = waiting[left]
        if not window.block[j, j] > 0:
            return False
        _eliminate_member(window, j)
    return True


@subroutine(inline=True)
def _eliminate_member(window: Window, j: int) -> None:
    """One step of Gaussian elimination, which touches only the members that are coupled to j."""
    block, linked = window.block, window.linked
    leaving = window.members[j]
    pivot = block[j, j]
    block[j, j] = 0.0
    count = 0
    for k in range(window.totals.members):
        linked[count] = k
        count += block[j, k] != 0  # a branch here would often be mispredicted
    for i in linked[:count]:
        share = block[j, i] / pivot
        block[i, j] = 0.0
        new_links = -1
        for k in linked[:count]:
            new_links += block[i, k] == 0
            block[i, k] -= share * block[j, k]
        member = window.members[i]
        member.degree += new_links
        member.slope_at_low -= share * leaving.slope_at_low
        member.slope_at_high -= share * leaving.slope_at_high
