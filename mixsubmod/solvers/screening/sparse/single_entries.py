"""Apply the rule for a single entry wherever a neighbour has moved, until nothing moves any more."""

import numpy as np

from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.screening.entry_rule import narrow_entry
from mixsubmod.solvers.screening.passes import row_length, row_places, sparse_pulls
from mixsubmod.solvers.screening.sparse.graph import (
    BLOCK,
    MARKS_PER_COUPLING,
    Graph,
    block_entry,
    blocks_of,
    is_open,
    make_neighbours_stale,
)

# A move that changes the loss by less than this share of a typical charge is not passed on.
_NEGLIGIBLE_MOVE = 5e-5
# After a move above this share, the windows around the entry are worth solving again.
_LARGE_MOVE = 1e-2


@subroutine
def narrow_stale_entries(
    graph: Graph, first: int, last: int, budget: int, due_again: np.ndarray
) -> tuple[int, int]:
    """Narrow the bounds in [first, last), until no entry is stale or the work exceeds the budget.

    Unless `due_again` is empty, it is filled with the entries whose windows are worth solving again.
    Returns the work, and how many those are.
    """
    work = 0
    due = 0
    any_stale = True
    while any_stale and work < budget:
        work += (last - first) // (MARKS_PER_COUPLING * BLOCK)
        any_stale = False
        for block in blocks_of(first, last):
            if not graph.stale_blocks[block]:
                continue
            graph.stale_blocks[block] = False
            any_stale = True
            for turn in range(BLOCK):
                j = block_entry(block, turn)
                if graph.stale[j] and (graph.low[j] < graph.high[j] or is_open(graph, j)):
                    move = _narrow(graph, j)
                    work += row_length(graph.starts, j) + 1
                    if len(due_again) and move > _LARGE_MOVE * graph.typical_charge:
                        due = _reset_windows(graph, j, first, last, due_again, due)
                graph.stale[j] = False
    return work, due


@subroutine(inline=True)
def _narrow(graph: Graph, j: int) -> float:
    pulls = sparse_pulls(graph, graph.p[j], graph.low, graph.high, j)
    charge = graph.charges[j]
    move = narrow_entry(graph, graph.misfit, j, pulls, charge, charge).move
    if move > _NEGLIGIBLE_MOVE * graph.typical_charge:
        make_neighbours_stale(graph, j)
    return move


@subroutine(inline=True)
def _reset_windows(graph: Graph, j: int, first: int, last: int, due_again: np.ndarray, due: int) -> int:
    for place in row_places(graph.starts, j):
        k = graph.columns[place]
        if graph.windows_tried[k] and first <= k < last:
            graph.windows_tried[k] = 0
            due_again[due] = k
            due += 1
    return due
