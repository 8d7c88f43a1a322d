"""What single entries add to `Boundary`, each from a few short paths in place of a whole minimum cut.

The charge for a support is the greatest flow from it, where each entry can absorb its own cost and each edge
can carry its own. So an entry adds the flow that it can still send. Without it, the charge falls by what it
has sent, less what the rest of the support can send to it.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.deadline import keep_time
from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.pictures.cuts import CutCharge

# The deadline is checked after this many entries.
_BATCH = 1024


class _Flow(NamedTuple):
    residual: np.ndarray  # the capacity that is left on each arc
    room: np.ndarray  # what each entry can still absorb


class _Search(NamedTuple):
    starts: np.ndarray  # entry j has the arcs from starts[j] up to starts[j + 1]
    heads: np.ndarray
    reverse: np.ndarray  # each arc's opposite
    is_barred: np.ndarray  # the entries that no path may enter
    is_reached: np.ndarray
    reached: np.ndarray  # those entries, in the order in which the search met them
    arcs_in: np.ndarray  # the arc by which it met each
    is_touched: np.ndarray
    touched: np.ndarray  # the entries that any search from one origin met, followed by -1


class Paths:
    """The greatest flow from a support."""

    def __init__(self, charge: CutCharge, support: np.ndarray) -> None:
        n, network = len(support), charge.network
        self._support = support
        self._flow = _Flow(network.on_arcs(charge.edge_costs, charge.edge_costs), charge.own_costs.copy())
        self._search = _Search(
            network.starts,
            network.heads,
            network.reverse,
            is_barred=support.copy(),
            is_reached=np.zeros(n, dtype=bool),
            reached=np.empty(n, np.int64),
            arcs_in=np.empty(n, np.int64),
            is_touched=np.zeros(n, dtype=bool),
            touched=np.empty(n + 1, np.int64),
        )
        self._sent = self.add(np.flatnonzero(support))

    def add(self, entries: np.ndarray) -> np.ndarray:
        """Let these entries send in turn, and return how much each does."""
        return self._send_from(entries, np.full(len(entries), np.inf), self._search, self._flow, True)

    def marginals(self) -> np.ndarray:
        support, search, flow = self._support, self._search, self._flow
        changes = np.zeros(len(support))
        outside = np.flatnonzero(~search.is_barred)
        changes[outside] = self._send_from(outside, np.full(len(outside), np.inf), search, flow, False)
        # To send to an entry is to send from it against the arcs. Only the best region can take part.
        backwards = _Flow(flow.residual[search.reverse], np.where(support, np.inf, 0.0))
        within = search._replace(is_barred=~search.is_barred)
        members = np.flatnonzero(support)
        changes[members] = self._sent - self._send_from(members, self._sent, within, backwards, False)
        return changes

    @staticmethod
    def _send_from(
        origins: np.ndarray, limits: np.ndarray, search: _Search, flow: _Flow, is_kept: bool
    ) -> np.ndarray:
        """Unless the flow `is_kept`, each origin finds it as it was."""
        saved = flow if is_kept else _Flow(flow.residual.copy(), flow.room.copy())
        origins = np.array(origins, dtype=np.int64)
        amounts = limits.copy()
        for start in range(0, len(origins), _BATCH):
            keep_time()
            batch = slice(start, start + _BATCH)
            _send_each(search, flow, saved, is_kept, origins[batch], amounts[batch])
        return amounts


@subroutine
def _send_each(
    search: _Search, flow: _Flow, saved: _Flow, is_kept: bool, origins: np.ndarray, amounts: np.ndarray
) -> None:
    """`amounts` holds the most that each origin may send, and then what it did."""
    for place in range(len(origins)):
        amounts[place] = _send(search, flow, origins[place], amounts[place], is_kept)
        for entry in search.touched:
            if entry < 0:
                break
            search.is_touched[entry] = False
            flow.room[entry] = saved.room[entry]
            for arc in range(search.starts[entry], search.starts[entry + 1]):
                flow.residual[arc] = saved.residual[arc]


@subroutine
def _send(search: _Search, flow: _Flow, origin: int, most: float, is_kept: bool) -> float:
    """Search until nothing more gets through. What the last search reached has joined the best region."""
    sent = flow.room[origin] if most == np.inf else 0.0
    flow.room[origin] = 0.0
    touched_count = 0
    is_stranded = False
    while not is_stranded:
        amount, count = _search_once(search, flow, origin, most - sent)
        is_stranded = amount == 0 or amount >= most - sent
        sent += amount
        for entry in search.reached[:count]:
            search.is_reached[entry] = False
            search.is_barred[entry] |= is_kept and is_stranded
            if not search.is_touched[entry]:
                search.is_touched[entry] = True
                search.touched[touched_count] = entry
                touched_count += 1
    search.touched[touched_count] = -1
    return min(sent, most)


@subroutine
def _search_once(search: _Search, flow: _Flow, origin: int, most: float) -> tuple[float, int]:
    """Fill the nearest room, until an arc is full. Returns the amount, and the number of entries reached."""
    search.reached[0] = origin
    search.is_reached[origin] = True
    count = 1
    sent = 0.0
    place = 0
    while place < count and sent < most:
        entry = search.reached[place]
        place += 1
        if flow.room[entry] > 0:
            sent += _augment(search, flow, origin, entry, most - sent)
            if flow.room[entry] > 0:
                break
        for arc in range(search.starts[entry], search.starts[entry + 1]):
            other = search.heads[arc]
            if flow.residual[arc] > 0 and not search.is_reached[other] and not search.is_barred[other]:
                search.is_reached[other] = True
                search.arcs_in[other] = arc
                search.reached[count] = other
                count += 1
    return sent, count


@subroutine
def _augment(search: _Search, flow: _Flow, origin: int, end: int, most: float) -> float:
    amount = min(most, flow.room[end])
    entry = end
    while entry != origin:
        amount = min(amount, flow.residual[search.arcs_in[entry]])
        entry = search.heads[search.reverse[search.arcs_in[entry]]]
    flow.room[end] -= amount
    entry = end
    while entry != origin:
        arc = search.arcs_in[entry]
        flow.residual[arc] -= amount
        flow.residual[search.reverse[arc]] += amount
        entry = search.heads[search.reverse[arc]]
    return amount
