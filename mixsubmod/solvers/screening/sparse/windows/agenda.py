"""The order in which windows are solved.

Each open entry is put in a window of each size in turn; the place of a size in that list is its *level*.
The smallest window that is due always goes first, and the rule for single entries runs between windows, so
that a decision spreads by the cheapest means. An entry starts again at the first level if a neighbour moves.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.screening.sparse.graph import Graph, is_open, make_neighbours_stale
from mixsubmod.solvers.screening.sparse.ranges import Range
from mixsubmod.solvers.screening.sparse.single_entries import narrow_stale_entries
from mixsubmod.solvers.screening.sparse.windows.rule import WindowSolver, apply_window_rule, new_window_solver
from mixsubmod.solvers.screening.sparse.windows.window import Window, eliminate, gather, new_window, surround

# Above any level. No larger window can help an entry whose whole component has been tried.
_NEVER_AGAIN = np.iinfo(np.int8).max
# Multiplying by this prime shuffles the seeds, and scattered seeds make windows that overlap less.
_SHUFFLE = 2_147_483_647
# Passes may converge slowly. Each run of them gets this share of the budget, and then waits twice as long.
_PASSES_SHARE = 0.25
# A window's work, in couplings read, as fitted to timings: for each member, for each pair of members, and
# for each pair and each triple of kept ones.
_MEMBER_WORK, _PAIR_WORK = 50, 0.25
_KEPT_PAIR_WORK, _KEPT_TRIPLE_WORK = 20, 0.25
# The most operations in a window for each triple of kept members, for the clock.
_MOST_OPERATIONS = 100


class Outcome(NamedTuple):
    work: int
    slack: float  # what deciding ties may have cost


class _Agenda(NamedTuple):
    """The entries from `first` up to `last` that are due to seed a window, on a stack for each level."""

    first: int
    last: int
    sizes: np.ndarray
    stacks: np.ndarray
    heights: np.ndarray
    is_stacked: np.ndarray  # by level, and by entry counted from `first`
    due_again: np.ndarray  # room for the entries that a run of passes sends back to the first level


def decide_by_windows(
    graph: Graph, part: Range, sizes: np.ndarray, budget: int, allowance: float, clock: Clock
) -> Outcome:
    """Solve windows round the range's open entries, until none is due or the budget is spent.

    `allowance` is as for `apply_window_rule`.
    """
    begin, end = part.widened()
    shape = len(sizes), part.last - part.first
    agenda = _Agenda(
        part.first,
        part.last,
        sizes,
        stacks=np.empty(shape, np.int32),
        heights=np.zeros(len(sizes), np.int64),
        is_stacked=np.zeros(shape, np.bool_),
        due_again=np.empty(end - begin, np.int64),
    )
    most_kept = min(int(sizes[-1]), end - begin)
    window = new_window(begin, end, int(sizes[-1]))
    solver = new_window_solver(most_kept)
    operations = _MOST_OPERATIONS * most_kept**3
    return clock.run(_work_through, graph, agenda, window, solver, budget, allowance, work=operations)


@subroutine
def _work_through(
    graph: Graph,
    agenda: _Agenda,
    window: Window,
    solver: WindowSolver,
    budget: int,
    allowance: float,
    stop: np.ndarray,
) -> Outcome:
    _stack_open_entries(graph, agenda)
    work = 0
    slack = 0.0
    passes_are_due = True
    next_passes = 0
    level = 0
    while work < budget and not stop[0]:
        if passes_are_due and (work >= next_passes or agenda.heights[level] == 0):
            spent = _run_passes(graph, agenda, window.begin, window.end, int(_PASSES_SHARE * budget))
            next_passes = work + 2 * spent
            work += spent
            passes_are_due = False
        level = _lowest_level_due(agenda.heights)
        if level < 0:
            break
        seed = _pop(agenda, level)
        if graph.windows_tried[seed] != level or not is_open(graph, seed):
            continue
        surround(graph, window, seed, agenda.sizes[level])
        gather(graph, window)
        if eliminate(window):
            slack += apply_window_rule(graph, window, solver, allowance, stop)
        work += _work_of(window.totals.members, window.totals.kept)
        passes_are_due |= _stack_again(graph, agenda, window, solver.is_decided, level)
    return Outcome(work, slack)


@subroutine(inline=True)
def _stack_open_entries(graph: Graph, agenda: _Agenda) -> None:
    found = agenda.due_again
    count = 0
    for j in range(agenda.first, agenda.last):
        if is_open(graph, j):
            found[count] = j
            count += 1
    for turn in range(count):
        _push(agenda, graph.windows_tried, found[turn * _SHUFFLE % count])


@subroutine(inline=True)
def _run_passes(graph: Graph, agenda: _Agenda, begin: int, end: int, budget: int) -> int:
    work, count = narrow_stale_entries(graph, begin, end, budget, agenda.due_again)
    for turn in range(count):
        _push(agenda, graph.windows_tried, agenda.due_again[turn])
    return work


@subroutine(inline=True)
def _stack_again(graph: Graph, agenda: _Agenda, window: Window, is_decided: np.ndarray, level: int) -> bool:
    """Give the kept members their next levels, and clear `is_decided`. Returns whether any was."""
    any_decided = False
    for a in range(window.totals.kept):
        any_decided |= is_decided[a]
    is_whole = window.totals.is_whole_component
    # What is left of a whole component fits in this size again.
    next_level = level if is_whole else level + 1
    for a in range(window.totals.kept):
        j = window.members[window.kept[a]].entry
        if is_decided[a]:
            make_neighbours_stale(graph, j)
            graph.windows_tried[j] = next_level
            is_decided[a] = False
        elif is_whole and not any_decided:
            graph.windows_tried[j] = _NEVER_AGAIN
        else:
            graph.windows_tried[j] = max(graph.windows_tried[j], next_level)
        _push(agenda, graph.windows_tried, j)
    return any_decided


@subroutine
def _push(agenda: _Agenda, windows_tried: np.ndarray, j: int) -> None:
    level = windows_tried[j]
    if level >= len(agenda.sizes) or not agenda.first <= j < agenda.last:
        return
    if not agenda.is_stacked[level, j - agenda.first]:
        agenda.is_stacked[level, j - agenda.first] = True
        agenda.stacks[level, agenda.heights[level]] = j - agenda.first
        agenda.heights[level] += 1


@subroutine(inline=True)
def _pop(agenda: _Agenda, level: int) -> int:
    agenda.heights[level] -= 1
    offset = agenda.stacks[level, agenda.heights[level]]
    agenda.is_stacked[level, offset] = False
    return agenda.first + offset


@subroutine
def _lowest_level_due(heights: np.ndarray) -> int:
    for level in range(len(heights)):
        if heights[level]:
            return level
    return -1


@subroutine
def _work_of(members: int, kept: int) -> int:
    gathering = members * (_MEMBER_WORK + _PAIR_WORK * members)
    solving = kept * kept * (_KEPT_PAIR_WORK + _KEPT_TRIPLE_WORK * kept)
    return int(gathering + solving)
