"""A minimum cut in real numbers, by Goldberg and Tarjan's push-relabel method.

SciPy's maximum flow takes 32-bit whole numbers only, which are too coarse for a proof.

Each node starts with its reward as its *excess*; a negative excess is room in the sink. Excess is pushed
along arcs with residual capacity, always one step nearer to such room, as each node's *label* estimates
that distance. At the end, the nodes that the stranded excess can reach are the best set.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import record_type, subroutine

# The operations for each arc, at a guess, which only decides whether the clock must keep watch.
_WORK_PER_ARC = 1000


class Cut(NamedTuple):
    chosen: np.ndarray  # the smallest best set, as a mask
    excess: np.ndarray  # rewards less flow out. The least value is minus the sum of its positive part
    residual: np.ndarray  # the capacity that is left on each edge, from its tail to its head


class _Flow(NamedTuple):
    starts: np.ndarray  # node i has the arcs from starts[i] up to starts[i + 1]
    heads: np.ndarray
    reverse: np.ndarray  # each arc's opposite
    residual: np.ndarray
    excess: np.ndarray
    labels: np.ndarray  # at most the number of arcs on the way to a negative excess; n if there is no way
    queue: np.ndarray  # a ring of the nodes whose excess is still to be pushed
    ends: Any  # how many have left the queue, and how many have joined it


_ENDS = record_type([("left", np.int64), ("joined", np.int64)])


class Network:
    """A graph on n nodes, laid out once for any number of cuts. Edge e joins tails[e] and heads[e]."""

    def __init__(self, n: int, tails: np.ndarray, heads: np.ndarray) -> None:
        arc_tails = np.concatenate([tails, heads]).astype(np.int64)
        arc_heads = np.concatenate([heads, tails]).astype(np.int64)
        order = arc_tails.argsort(kind="stable")
        places = np.empty_like(order)
        places[order] = np.arange(len(order))
        self._forward, self._backward = places[: len(tails)], places[len(tails) :]
        self.starts = np.append(0, np.bincount(arc_tails, minlength=n).cumsum())
        self.heads = arc_heads[order]
        self.reverse = np.concatenate([self._backward, self._forward])[order]

    def on_arcs(self, forward: np.ndarray | float, backward: np.ndarray | float) -> np.ndarray:
        """The values of each edge's two arcs, in the order of `heads`."""
        values = np.empty(len(self.heads))
        values[self._forward] = forward
        values[self._backward] = backward
        return values

    def minimum_cut(
        self,
        rewards: np.ndarray,
        forward: np.ndarray | float,
        backward: np.ndarray | float,
        clock: Clock | None = None,
    ) -> Cut:
        """The set S with the least capacity of the arcs that leave it, less the sum of its rewards.

        Edge e costs `forward[e]` if only its tail is in S, and `backward[e]` if only its head is. Either
        the capacities or the rewards may be infinite.
        """
        n = len(rewards)
        residual = self.on_arcs(forward, backward)
        flow = _Flow(
            self.starts,
            self.heads,
            self.reverse,
            residual,
            excess=np.array(rewards, dtype=float),
            labels=np.empty(n, np.int64),
            queue=np.empty(n, np.int64),
            ends=np.zeros(1, _ENDS)[0],
        )
        chosen = np.empty(n, dtype=bool)
        (clock or Clock()).run(_cut, flow, chosen, work=_WORK_PER_ARC * len(residual))
        return Cut(chosen, flow.excess, residual[self._forward])


@subroutine
def _cut(flow: _Flow, chosen: np.ndarray, stop: np.ndarray) -> None:
    n = len(chosen)
    while not stop[0]:
        # Labels that only rise step by step fall far behind, so they are measured afresh after n rises.
        _label_by_distance(flow, True)
        for node in range(n):
            if flow.excess[node] > 0 and flow.labels[node] < n:
                _enqueue(flow, node)
        rises = 0
        while rises < n and flow.ends.left < flow.ends.joined:
            rises += _discharge(flow, _dequeue(flow))
        if flow.ends.left == flow.ends.joined:
            break
    _label_by_distance(flow, False)
    for node in range(n):
        chosen[node] = flow.labels[node] < n


@subroutine(inline=True)
def _enqueue(flow: _Flow, node: int) -> None:
    flow.queue[flow.ends.joined % len(flow.queue)] = node
    flow.ends.joined += 1


@subroutine(inline=True)
def _dequeue(flow: _Flow) -> int:
    flow.ends.left += 1
    return flow.queue[(flow.ends.left - 1) % len(flow.queue)]


@subroutine
def _label_by_distance(flow: _Flow, to_sink: bool) -> None:
    """Count the residual arcs to a negative excess, or else from a positive one. This empties the queue."""
    n = len(flow.labels)
    flow.ends.left = flow.ends.joined
    for node in range(n):
        flow.labels[node] = n
        if flow.excess[node] < 0 if to_sink else flow.excess[node] > 0:
            flow.labels[node] = 0
            _enqueue(flow, node)
    while flow.ends.left < flow.ends.joined:
        node = _dequeue(flow)
        for arc in range(flow.starts[node], flow.starts[node + 1]):
            other = flow.heads[arc]
            if flow.labels[other] == n and flow.residual[flow.reverse[arc] if to_sink else arc] > 0:
                flow.labels[other] = flow.labels[node] + 1
                _enqueue(flow, other)


@subroutine
def _discharge(flow: _Flow, node: int) -> int:
    """Push the node's excess away, or show that it is stranded. Returns how often its label rose."""
    n = len(flow.labels)
    rises = 0
    while flow.labels[node] < n:
        nearest = n
        for arc in range(flow.starts[node], flow.starts[node + 1]):
            if flow.residual[arc] == 0:
                continue
            label = flow.labels[flow.heads[arc]]
            if label >= flow.labels[node]:
                nearest = min(nearest, label)
                continue
            _push(flow, node, arc)
            if flow.excess[node] == 0:
                return rises
        flow.labels[node] = min(nearest + 1, n)
        rises += 1
    return rises


@subroutine(inline=True)
def _push(flow: _Flow, node: int, arc: int) -> None:
    """Either the excess or the arc ends at exactly zero, so rounding cannot keep the method going."""
    other = flow.heads[arc]
    amount = min(flow.excess[node], flow.residual[arc])
    flow.excess[node] -= amount
    flow.residual[arc] -= amount
    flow.residual[flow.reverse[arc]] += amount
    was_waiting = flow.excess[other] > 0
    flow.excess[other] += amount
    if flow.excess[other] > 0 and not was_waiting:
        _enqueue(flow, other)
