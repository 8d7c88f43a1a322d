"""The closure problem of a coverage penalty, as a flow from entries to groups.

SciPy's maximum flow takes 32-bit whole numbers only, which are too coarse for a proof.
"""

import numpy as np

from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.runtime.compiled import kernel


def best_covered_set(
    cover: Coverage, rewards: np.ndarray, inside: np.ndarray, allowed: np.ndarray
) -> np.ndarray:
    """The set between two masks that minimises the coverage cost less the rewards."""
    supply = np.where(allowed & ~inside, np.maximum(rewards - cover.entry, 0.0), 0.0)
    room = np.where(cover.members @ inside > 0, 0.0, cover.costs)
    starts, groups = (
        np.asarray(a, dtype=np.int64) for a in (cover.groups_of.indptr, cover.groups_of.indices)
    )
    owners = np.repeat(np.arange(len(supply)), np.diff(starts))
    group_starts = np.asarray(cover.members.indptr, dtype=np.int64)
    return inside | _unsaturated(
        supply, room, starts, groups, owners, group_starts, groups.argsort(kind="stable")
    )


@kernel
def _unsaturated(
    supply: np.ndarray,
    room: np.ndarray,
    starts: np.ndarray,
    groups: np.ndarray,
    owners: np.ndarray,
    group_starts: np.ndarray,
    edges_by_group: np.ndarray,
) -> np.ndarray:
    """Send each entry's supply along shortest paths. What a stranded supply can reach is the answer."""
    n = len(supply)
    flow = np.zeros(len(groups))
    chosen, full = np.zeros(n, dtype=np.bool_), np.zeros(len(room), dtype=np.bool_)
    seen, group_seen = np.zeros(n, dtype=np.int64), np.zeros(len(room), dtype=np.int64)
    via, group_via = np.zeros(n, dtype=np.int64), np.zeros(len(room), dtype=np.int64)
    queue, search = np.zeros(n, dtype=np.int64), 0
    for source in range(n):
        while supply[source] > 0 and not chosen[source]:
            search += 1
            queue[0], seen[source] = source, search
            head, tail, sink = 0, 1, -1
            while head < tail and sink < 0:
                entry = queue[head]
                head += 1
                for edge in range(starts[entry], starts[entry + 1]):
                    group = groups[edge]
                    if full[group] or group_seen[group] == search:
                        continue
                    group_seen[group], group_via[group] = search, edge
                    if room[group] > 0:
                        sink = group
                        break
                    for place in range(group_starts[group], group_starts[group + 1]):
                        back = edges_by_group[place]
                        if flow[back] > 0 and seen[owners[back]] != search and not chosen[owners[back]]:
                            queue[tail], seen[owners[back]], via[owners[back]] = owners[back], search, back
                            tail += 1
            if sink < 0:
                for place in range(tail):
                    chosen[queue[place]] = True
                    for edge in range(starts[queue[place]], starts[queue[place] + 1]):
                        full[groups[edge]] = True
                break
            amount, entry = min(supply[source], room[sink]), owners[group_via[sink]]
            while entry != source:
                amount = min(amount, flow[via[entry]])
                entry = owners[group_via[groups[via[entry]]]]
            supply[source] -= amount
            room[sink] -= amount
            edge = group_via[sink]
            flow[edge] += amount
            while owners[edge] != source:
                flow[via[owners[edge]]] -= amount
                edge = group_via[groups[via[owners[edge]]]]
                flow[edge] += amount
    return chosen
