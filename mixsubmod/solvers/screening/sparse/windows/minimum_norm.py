"""Which steps of a walk does its cheapest set of steps take? The minimum-norm-point method, compiled.

The value F of a set of steps is the sum of their costs, plus the change in the least loss. It is submodular.
Walking all steps in one order gives a vertex of F's base polytope. Any mixture of vertices is a *dual* point
s, and F(S) >= s(S) for every set S. Wolfe's method moves s towards the least norm, where that bound is tight.
Long before that, a large dual value decides its step, and the method starts again on the steps that are left.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.linalg.walk import STEP, Walk, new_walk, restart_here, take_steps
from mixsubmod.minimizers.corral import CorralState, add_vertex, clear, new_corral
from mixsubmod.minimizers.mnp import RESTART_SHARE
from mixsubmod.runtime.compiled import record_type, subroutine

# The verdict on a step.
UNKNOWN, TAKEN, REFUSED = range(3)
# In place of the one verdict that the caller wants.
BOTH = UNKNOWN

# More vertices than this take longer to mix than to find.
_MOST_VERTICES = 400
# Far more cycles than the method takes unless rounding stalls it.
_SPARE_CYCLES, _CYCLES_PER_STEP = 30, 10
# The best set is probably optimal once it has lasted two cycles, and one more for each so many steps.
_STEPS_PER_CYCLE_WAITED = 8
# The caller's bound on the rounding already covers pivots that magnify it this much.
_COVERED_MAGNIFICATION = 16

_ELEMENT = record_type(
    [
        ("step", np.int64),  # its place among all steps
        ("is_in_best_set", np.bool_),
    ],
    align=True,
)
_PREFIX = record_type(
    [
        ("last", np.int64),  # the element that ends it
        ("value", float),
        ("subset_gap", float),  # its value less the bound on its subsets
    ]
)
_TOTALS = record_type(
    [
        ("elements", np.int64),
        ("decided", np.int64),  # of those elements
        ("error", float),  # a bound on the rounding in any value
        ("slack", float),
    ]
)


class StepSearch(NamedTuple):
    """The caller fills the first four. An *element* is a step that was undecided at the last start."""

    walk: Walk
    steps: np.ndarray
    costs: np.ndarray
    verdicts: np.ndarray
    corral: CorralState  # its point is the dual point, by element; the caller puts a guess there
    elements: np.ndarray
    prefixes: np.ndarray  # of the elements in the order of their dual values
    path: np.ndarray  # the steps in the order of a walk
    changes: np.ndarray  # what each of those does to the least loss
    vertex: np.ndarray
    totals: Any


class Aim(NamedTuple):
    wanted: int  # TAKEN, REFUSED or BOTH. Only the wanted verdicts are proofs
    error: float  # a bound on the rounding in any value, before pivots magnify it
    allowance: float  # steps may be TAKEN on a tie, at a cost of up to this share of their charges


def new_step_search(entries: int) -> StepSearch:
    """Room for this many entries, with two steps each."""
    steps = 2 * entries
    return StepSearch(
        walk=new_walk(entries, steps),
        steps=np.empty(steps, STEP),
        costs=np.empty(steps),
        verdicts=np.empty(steps, np.int8),
        corral=new_corral(min(steps + 1, _MOST_VERTICES), steps),
        elements=np.empty(steps, _ELEMENT),
        prefixes=np.empty(steps, _PREFIX),
        path=np.empty(steps, STEP),
        changes=np.empty(steps),
        vertex=np.empty(steps),
        totals=np.zeros(1, _TOTALS)[0],
    )


@subroutine
def decide_steps(search: StepSearch, count: int, aim: Aim, stop: np.ndarray) -> float:
    """Fill in what verdicts it can on the first `count` steps. Returns what the ties among them may cost."""
    totals = search.totals
    totals.elements = count
    totals.slack = 0.0
    for step in range(count):
        search.elements[step].step = step
    while _restart(search, stop):
        if not _run_cycles(search, aim, stop):
            break
    return totals.slack


@subroutine
def _restart(search: StepSearch, stop: np.ndarray) -> bool:
    """Take the TAKEN steps for good, and keep only the undecided elements. False if none is left."""
    elements, duals = search.elements, search.corral.point
    before = search.totals.elements
    taken = 0
    left = 0
    for element in range(before):
        step = elements[element].step
        if search.verdicts[step] == TAKEN:
            search.path[taken] = search.steps[step]
            taken += 1
        elif search.verdicts[step] == UNKNOWN:
            elements[left].step = step
            duals[left] = duals[element]
            left += 1
    search.totals.elements = left
    search.totals.decided = 0
    for element in range(left):
        search.path[taken + element] = search.steps[elements[element].step]
        elements[element].is_in_best_set = False
        search.prefixes[element].last = element
    if 0 < left < before:
        if not take_steps(search.walk, search.path[: taken + left], taken, search.changes, stop):
            return False
        restart_here(search.walk)
    return left > 0


@subroutine
def _run_cycles(search: StepSearch, aim: Aim, stop: np.ndarray) -> bool:
    """Wolfe's major cycles. Returns whether it is worth starting again on fewer steps."""
    totals = search.totals
    count = totals.elements
    clear(search.corral, count)
    best_value = 0.0
    cycles_waited = 0
    for cycle in range(_SPARE_CYCLES + _CYCLES_PER_STEP * count):
        if not _find_vertex(search, stop):
            return False
        totals.error = aim.error * max(1.0, search.walk.totals.magnification / _COVERED_MAGNIFICATION)
        if cycle == 0:  # the duals were only a guess
            for element in range(count):
                search.corral.point[element] = search.vertex[element]

        value = _note_best_prefix(search, best_value)
        cycles_waited = 0 if value < best_value else cycles_waited + 1
        best_value = value

        _refuse_by_duals(search)
        _take_by_duals(search)
        if totals.decided >= RESTART_SHARE * count:
            return True
        if _take_tied_prefix(search, aim.allowance):
            return False
        if aim.wanted != BOTH and cycles_waited == 2 + count // _STEPS_PER_CYCLE_WAITED:
            _guess_unwanted_verdicts(search, aim.wanted)
            if totals.decided:
                return True
        if not add_vertex(search.corral, search.vertex):
            break
    return totals.decided > 0


@subroutine(inline=True)
def _find_vertex(search: StepSearch, stop: np.ndarray) -> bool:
    """Walk the elements in the order of their dual values. Fills in `prefixes` and `vertex`."""
    count = search.totals.elements
    prefixes = search.prefixes
    _sort_by_duals(prefixes, count, search.corral.point)
    for rank in range(count):
        search.path[rank] = search.steps[search.elements[prefixes[rank].last].step]
    if not take_steps(search.walk, search.path[:count], count, search.changes, stop):
        return False
    value = 0.0
    for rank in range(count):
        element = prefixes[rank].last
        search.vertex[element] = search.changes[rank] + search.costs[search.elements[element].step]
        value += search.vertex[element]
        prefixes[rank].value = value
    return True


@subroutine
def _sort_by_duals(prefixes: np.ndarray, count: int, duals: np.ndarray) -> None:
    """By insertion, since the order changes little from one cycle to the next."""
    for rank in range(1, count):
        element = prefixes[rank].last
        place = rank
        while place > 0 and duals[prefixes[place - 1].last] > duals[element]:
            prefixes[place].last = prefixes[place - 1].last
            place -= 1
        prefixes[place].last = element


@subroutine(inline=True)
def _note_best_prefix(search: StepSearch, best_value: float) -> float:
    """Make a prefix the best set if it is surely better. Returns the best set's value."""
    count = search.totals.elements
    length = 0
    for rank in range(count):
        if search.prefixes[rank].value < best_value - search.totals.error:
            best_value = search.prefixes[rank].value
            length = rank + 1
    if length:
        for rank in range(count):
            search.elements[search.prefixes[rank].last].is_in_best_set = rank < length
    return best_value


@subroutine(inline=True)
def _refuse_by_duals(search: StepSearch) -> None:
    """Refuse each element whose dual value exceeds the gap of a prefix P that lacks it.

    A superset of P costs at least s(P) plus the negative duals outside P. With that element, it costs more
    than P. So no best superset of P has the element, and by submodularity no best set at all has it.
    """
    duals = search.corral.point
    superset_bound = _sum_of_negatives(duals, search.totals.elements)
    least_gap = -superset_bound  # of the empty prefix
    for rank in range(search.totals.elements):
        prefix = search.prefixes[rank]
        dual = duals[prefix.last]
        if dual > least_gap + search.totals.error:
            _decide(search.verdicts, search.elements[prefix.last].step, REFUSED, search.totals)
        superset_bound += max(dual, 0.0)
        least_gap = min(least_gap, prefix.value - superset_bound)


@subroutine(inline=True)
def _take_by_duals(search: StepSearch) -> None:
    """The mirror image: take each element whose dual is below minus the gap of a prefix that holds it."""
    duals = search.corral.point
    count = search.totals.elements
    subset_bound = 0.0
    for rank in range(count):
        prefix = search.prefixes[rank]
        subset_bound += min(duals[prefix.last], 0.0)
        prefix.subset_gap = prefix.value - subset_bound
    least_gap = np.inf
    for rank in range(count - 1, -1, -1):
        prefix = search.prefixes[rank]
        least_gap = min(least_gap, prefix.subset_gap)
        if -duals[prefix.last] > least_gap + search.totals.error:
            _decide(search.verdicts, search.elements[prefix.last].step, TAKEN, search.totals)


@subroutine(inline=True)
def _take_tied_prefix(search: StepSearch, allowance: float) -> bool:
    """Take the longest prefix that is optimal to within the allowance, if there is one."""
    totals = search.totals
    bound = _sum_of_negatives(search.corral.point, totals.elements)
    charges = 0.0
    length = 0
    for rank in range(totals.elements):
        prefix = search.prefixes[rank]
        charges += abs(search.costs[search.elements[prefix.last].step])
        gap = max(prefix.value - bound, 0.0) + totals.error
        if gap < allowance * charges:
            length = rank + 1
            totals.slack = gap
    for rank in range(length):
        search.verdicts[search.elements[search.prefixes[rank].last].step] = TAKEN
    return length > 0


@subroutine(inline=True)
def _guess_unwanted_verdicts(search: StepSearch, wanted: int) -> None:
    """Give the verdicts that are not wanted as the best set suggests, which is long before their proof.

    By submodularity, a step that is taken with some others refused is taken anyway, and the other way round.
    So a wrong guess can only lose some of the wanted verdicts.
    """
    for index in range(search.totals.elements):
        element = search.elements[index]
        guess = TAKEN if element.is_in_best_set else REFUSED
        if guess != wanted:
            _decide(search.verdicts, element.step, guess, search.totals)


@subroutine
def _decide(verdicts: np.ndarray, step: int, verdict: int, totals: Any) -> None:
    if verdicts[step] == UNKNOWN:
        verdicts[step] = verdict
        totals.decided += 1


@subroutine
def _sum_of_negatives(duals: np.ndarray, count: int) -> float:
    total = 0.0
    for element in range(count):
        total += min(duals[element], 0.0)
    return total
