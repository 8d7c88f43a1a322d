"""The window rule: solve a few entries exactly, with all others first at `low` and then at `high`.

Screening keeps low <= x <= high for an optimum x. `lower` and `upper` are the problem's own bounds, with a
side that is ruled out moved to zero. An entry is *inside* once it is known to pay its charge, and *open*
while it may yet be zero or not.

With no positive coupling and a charge for each entry, the cost is submodular. So the optimum of a *window*
of entries rises with its surroundings. The true surroundings lie between their screening bounds. Hence

    what rises in the window's optimum with the surroundings at `low` rises in the true optimum, and
    what stays down with the surroundings at `high` stays down in the true optimum.

To rise is to take *steps*. An open entry starts out allowed to be negative, for its charge, but not positive.
One step lets it be positive, and costs its charge. Another stops it being negative, and refunds the charge.
An entry that cannot be negative has only the first. `minimum_norm` finds the cheapest set of steps.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.walk import UNCHANGED, begin, set_start
from mixsubmod.runtime.compiled import subroutine
from mixsubmod.solvers.screening.sparse.graph import Graph
from mixsubmod.solvers.screening.sparse.windows.minimum_norm import (
    BOTH,
    REFUSED,
    TAKEN,
    UNKNOWN,
    Aim,
    StepSearch,
    decide_steps,
    new_step_search,
)
from mixsubmod.solvers.screening.sparse.windows.window import Window


class WindowSolver(NamedTuple):
    """Room for the rule. Its arrays follow the order of the window's kept members, or of their steps."""

    search: StepSearch
    scales: np.ndarray  # x is multiplied by these, which gives Q a unit diagonal
    proven: np.ndarray  # the verdicts that hold for the true optimum
    is_decided: np.ndarray  # whether the last window decided anything about the member


def new_window_solver(most_kept: int) -> WindowSolver:
    return WindowSolver(
        search=new_step_search(most_kept),
        scales=np.empty(most_kept),
        proven=np.empty(2 * most_kept, np.int8),
        is_decided=np.zeros(most_kept, np.bool_),
    )


@subroutine
def apply_window_rule(
    graph: Graph, window: Window, solver: WindowSolver, allowance: float, stop: np.ndarray
) -> float:
    """Decide what the window can, once its interior is eliminated. Returns what the ties may cost.

    That is at most `allowance` times the tied charges.
    """
    # Where rounding outweighs a charge, the search would only stall.
    if window.totals.error > graph.typical_charge or not _find_scales(window, solver.scales):
        return 0.0
    count = _list_steps(graph, window, solver)
    slack = 0.0
    any_proven = False
    for wanted in (TAKEN, REFUSED, BOTH):
        # Each of the first two solves guesses the other verdict, and so may miss some of its own. A whole
        # component has only one optimum to find, so if they fail it is solved outright.
        if wanted == BOTH and (any_proven or not window.totals.is_whole_component):
            break
        at_high = wanted == REFUSED
        _load(graph, window, solver, count, at_high)
        # Ties are only ever taken, so that the two ends cannot break one in opposite ways.
        aim = Aim(wanted, window.totals.error, 0.0 if at_high else allowance)
        slack += decide_steps(solver.search, count, aim, stop)
        any_proven |= _keep_proven(solver.search.verdicts, count, wanted, solver.proven)
    _record_decisions(graph, window, solver, count)
    return slack


@subroutine(inline=True)
def _find_scales(window: Window, scales: np.ndarray) -> bool:
    """False if rounding has left a kept member with no curvature."""
    for a in range(window.totals.kept):
        curvature = window.block[window.kept[a], window.kept[a]]
        if not curvature > 0:
            return False
        scales[a] = np.sqrt(curvature)
    return True


@subroutine(inline=True)
def _cap(graph: Graph, j: int) -> float:
    """The entry's upper bound. One that it cannot reach is left out, which makes walks faster."""
    return graph.upper[j] if graph.high[j] >= graph.upper[j] else np.inf


@subroutine(inline=True)
def _list_steps(graph: Graph, window: Window, solver: WindowSolver) -> int:
    """Fill in the steps and their costs. Returns how many there are."""
    steps, costs = solver.search.steps, solver.search.costs
    count = 0
    for a in range(window.totals.kept):
        j = window.members[window.kept[a]].entry
        if graph.inside[j]:
            continue
        if graph.upper[j] > 0:  # let it be positive
            _set_step(steps, count, a, UNCHANGED, _cap(graph, j) * solver.scales[a])
            costs[count] = graph.charges[j]
            count += 1
        if graph.lower[j] < 0:  # stop it being negative
            _set_step(steps, count, a, 0.0, UNCHANGED)
            costs[count] = -graph.charges[j]
            count += 1
    for step in range(count):
        solver.proven[step] = UNKNOWN
    return count


@subroutine
def _set_step(steps: np.ndarray, place: int, entry: int, lower: float, upper: float) -> None:
    steps[place].entry = entry
    steps[place].lower = lower
    steps[place].upper = upper


@subroutine(inline=True)
def _load(graph: Graph, window: Window, solver: WindowSolver, count: int, at_high: bool) -> None:
    """Set the search up at the bottom of the window, with the surroundings at one end."""
    search, scales = solver.search, solver.scales
    kept = window.totals.kept
    for a in range(kept):
        row = window.block[window.kept[a]]
        for b in range(kept):
            search.walk.matrix[a, b] = row[window.kept[b]] / (scales[a] * scales[b])
        member = window.members[window.kept[a]]
        j = member.entry
        slope = member.slope_at_high if at_high else member.slope_at_low
        upper = _cap(graph, j) if graph.inside[j] else 0.0
        set_start(search.walk, a, graph.low[j] * scales[a], slope / scales[a], upper * scales[a])
    begin(search.walk, kept)

    for step in range(count):
        search.verdicts[step] = solver.proven[step]
        # A first guess at its dual value, from moving its entry alone.
        start = search.walk.start[search.steps[step].entry]
        forced_rise = start.x if search.steps[step].lower == 0 else 0.0
        guess = search.costs[step] - start.slope * abs(start.slope) + forced_rise * forced_rise
        search.corral.point[step] = guess


@subroutine
def _keep_proven(verdicts: np.ndarray, count: int, wanted: int, proven: np.ndarray) -> bool:
    """Copy the verdicts that are proofs. Returns whether there are any."""
    any_proven = False
    for step in range(count):
        if verdicts[step] != UNKNOWN and (wanted == BOTH or verdicts[step] == wanted):
            proven[step] = verdicts[step]
            any_proven = True
    return any_proven


@subroutine(inline=True)
def _record_decisions(graph: Graph, window: Window, solver: WindowSolver, count: int) -> None:
    for index in range(count):
        if solver.proven[index] == UNKNOWN:
            continue
        step = solver.search.steps[index]
        j = window.members[window.kept[step.entry]].entry
        solver.is_decided[step.entry] = True
        is_taken = solver.proven[index] == TAKEN
        stops_negative = step.lower == 0
        if stops_negative and is_taken:
            graph.lower[j] = 0.0
            graph.low[j] = 0.0
        elif not stops_negative and not is_taken:
            graph.upper[j] = 0.0
            graph.high[j] = 0.0
        else:  # it is allowed on one side, and pays for that
            graph.inside[j] = True
