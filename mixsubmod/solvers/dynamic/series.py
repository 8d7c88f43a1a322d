"""The dynamic program for a series, under a penalty that a scan adds up.

The *message* to entry i is the least cost of all earlier entries, as a function of x_i. Each of its pieces
stems from an *anchor*: the last earlier entry that is held at one value, such as zero or a bound. All entries
since then are free. So the anchors are all that must be kept to find x, and memory is linear.
"""

from typing import Any

import numpy as np

from mixsubmod.model.penalties.forms import ChainCosts
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel, record_type, subroutine
from mixsubmod.solvers.dynamic import forest
from mixsubmod.solvers.dynamic.envelope import CANDIDATES_PER_PIECE, EXTRA_CANDIDATES, minimize_out
from mixsubmod.solvers.dynamic.misfits import (
    add_misfit,
    add_to_offset,
    room_for_misfit,
    squared_misfit,
    step_for,
)
from mixsubmod.solvers.dynamic.pieces import (
    FREE,
    PIECE,
    Parabola,
    about,
    clip,
    least_value,
    parabola_of,
    piece_at_zero,
    write,
)
from mixsubmod.solvers.dynamic.terms import SQUARED, Box, Solution, Terms, at, compact, enlarged

# The entries from `first` to `last` are held at `value`. Only zeros are held several at a time.
_ANCHOR = record_type([("value", float), ("first", np.int32), ("last", np.int32), ("previous", np.int64)])
# In place of an anchor: all earlier entries are free, or all are zero.
_ALL_FREE = -1
_ALL_ZERO = -2
# Where the scan stands. Its costs are those of the entries before `position`, less `offset`.
_SCAN = record_type(
    [
        ("position", np.int64),
        ("pieces", np.int64),  # of the message
        ("anchors", np.int64),
        ("room", np.int64),  # the pieces, and the anchors, that the next step may write
        ("offset", float),  # keeps the costs from growing with the series, which would cost them digits
        ("offset_error", float),
        ("shift", float),  # what the next step moves from the costs into the offset
        ("empty_cost", float),  # if they are all zero
        ("gap_cost", float),  # if this entry is zero, within the span of the support
        ("gap_source", np.int64),
        ("closed_cost", float),  # if this entry and all later ones are zero
        ("closed_source", np.int64),
        ("closed_end", np.int64),  # the entry from which on they are zero
    ]
)
# Most entries leave at most one anchor. Total variation leaves up to two more.
_ANCHORS_PER_ENTRY = {False: 1.1, True: 3.0}


def minimize(terms: Terms, costs: ChainCosts, clock: Clock) -> Solution:
    """The least cost of a series or a forest, and its point.

    Between two anchors, x is constant under total variation, and solves a linear system if all terms are
    squares. Otherwise only the forest's rules give x, so the scan serves just to find the support.
    """
    n = terms.edges.n
    needs_refit = terms.misfits.kind != SQUARED and not terms.edges.is_absolute
    needs_scan = bool(costs.run or costs.span or costs.opening)
    if len(terms.edges.parents) or (needs_refit and not needs_scan):
        return forest.minimize_forest(terms, compact(costs.entry), clock)

    scan, anchors = _scan_all(terms, costs, clock)
    x = np.zeros(n)
    _trace(terms, anchors, scan["closed_source"], scan["closed_end"], x, np.empty(n))
    cost = float(scan["offset"] + scan["closed_cost"]) if scan["position"] == n else None
    if not needs_refit:
        return Solution(x, cost)

    support = Box(*(np.where(x != 0, side, 0.0) for side in terms.box))
    refit = forest.minimize_forest(terms._replace(box=support), compact(0.0), clock.with_grace())
    return Solution(refit.x, None if refit.cost is None else cost)


def _scan_all(terms: Terms, costs: ChainCosts, clock: Clock) -> tuple[Any, np.ndarray]:
    """Scan to the end, or until time is up. Returns the state and the anchors."""
    n = terms.edges.n
    scan = np.zeros(1, dtype=_SCAN)[0]
    scan["pieces"] = 1
    scan["gap_cost"] = np.inf
    scan["closed_source"] = _ALL_ZERO

    message = np.zeros(1, dtype=PIECE)
    message["start"] = terms.box.low[0]
    message["end"] = terms.box.high[0]
    message["value"] = costs.opening + costs.run
    message["source"] = _ALL_FREE

    charges = compact(costs.entry), float(costs.run), float(costs.span), float(costs.opening)
    misfit = room_for_misfit(terms.misfits)
    anchors = np.empty(int(_ANCHORS_PER_ENTRY[terms.edges.is_absolute] * n) + forest.FIRST_ROOM, _ANCHOR)
    while scan["position"] < n and clock.remaining:
        message = enlarged(message, scan["pieces"], max(scan["room"], forest.FIRST_ROOM))
        anchors = enlarged(anchors, scan["anchors"], scan["anchors"] + scan["room"])
        _scan(terms, *charges, scan, message, anchors, misfit, np.empty_like(message))
    return scan, anchors


@kernel(allocates=False)
def _scan(
    terms: Terms,
    charges: np.ndarray,
    run: float,
    span: float,
    opening: float,
    scan: Any,
    message: np.ndarray,
    anchors: np.ndarray,
    misfit: np.ndarray,
    total: np.ndarray,
) -> None:
    """Go on for a while, or until an array needs more room. `misfit` and `total` are scratch.

    A run is paid for by the zero before it, in the message to an entry that is not zero.
    """
    may_skip = terms.misfits.kind == SQUARED and not terms.edges.is_absolute and span == 0
    work = 0
    while scan.position < terms.edges.n and work < forest.WORK_PER_CALL:
        entry = scan.position
        scan.room = CANDIDATES_PER_PIECE * (scan.pieces + len(misfit)) + EXTRA_CANDIDATES
        if scan.room > len(message) or scan.anchors + scan.room > len(anchors):
            return

        add_to_offset(scan, scan.shift)
        pieces, misfit_at_zero = add_misfit(terms, entry, scan.shift, message, scan.pieces, misfit, total)
        scan.empty_cost += misfit_at_zero
        scan.closed_cost += misfit_at_zero
        scan.gap_cost += misfit_at_zero + span
        if scan.empty_cost + opening < scan.gap_cost:
            scan.gap_cost = scan.empty_cost + opening
            scan.gap_source = _ALL_ZERO
        scan.gap_source = _new_anchor(scan, anchors, 0.0, scan.gap_source)

        step = step_for(terms, entry, at(charges, entry) + span, scan.gap_cost + run, scan.gap_source)
        scan.shift = min(least_value(total, pieces) + step.charge, scan.gap_cost, scan.closed_cost)
        scan.pieces = minimize_out(total, pieces, step, message)
        _end_step(scan, message, anchors)
        work += pieces
        if may_skip and scan.pieces == 1 and message[0].source == step.off_source:
            _skip_zeros(terms, charges, scan, message[0], anchors[step.off_source])


@subroutine(inline=True)
def _skip_zeros(terms: Terms, charges: np.ndarray, scan: Any, piece: Any, anchor: Any) -> None:
    """A shortcut for squares, where the message is the one piece of a zero: pass the entries that stay zero.

    Against zero, an entry u costs curvature · u² - 2 load · u + charge. The load is greatest with the next
    entry at an end of its box. The entries that cannot gain their charge even then join the anchor.
    """
    edges = terms.edges
    box = terms.box
    inherited = piece.curvature
    entry = scan.position
    while entry + 1 < edges.n:
        misfit = about(squared_misfit(terms.misfits, entry, 0.0), 0.0)
        weight = at(edges.weights, entry)
        coupling = weight * at(edges.ratios, entry)
        load_up = coupling * at(box.high, entry + 1) - 0.5 * misfit.slope if at(box.high, entry) > 0 else 0.0
        load_down = 0.5 * misfit.slope - coupling * at(box.low, entry + 1) if at(box.low, entry) < 0 else 0.0
        load = max(load_up, load_down, 0.0)
        if load * (load / (inherited + misfit.curvature + weight)) > at(charges, entry):
            break
        add_to_offset(scan, misfit.value)
        inherited = coupling * at(edges.ratios, entry)
        entry += 1

    if entry > scan.position:
        write(piece, Parabola(0.0, piece.value, 0.0, inherited), at(box.low, entry), at(box.high, entry))
        anchor.last = entry - 1
        scan.position = entry


@subroutine(inline=True)
def _end_step(scan: Any, message: np.ndarray, anchors: np.ndarray) -> None:
    """Anchor the pieces that hold this entry still, and see what it costs to make the next entry zero."""
    for index in range(scan.pieces):
        piece = message[index]
        if piece.held != FREE and piece.source != scan.gap_source:
            piece.source = _new_anchor(scan, anchors, piece.held, piece.source)
    scan.position += 1

    at_zero = piece_at_zero(message, scan.pieces)
    cost = about(parabola_of(at_zero), 0.0).value
    if cost < scan.gap_cost:
        scan.gap_cost = cost
        scan.gap_source = at_zero.source
    if cost < scan.closed_cost:
        scan.closed_cost = cost
        scan.closed_source = at_zero.source
        scan.closed_end = scan.position


@subroutine
def _new_anchor(scan: Any, anchors: np.ndarray, value: float, previous: int) -> int:
    anchor = anchors[scan.anchors]
    anchor.value = value
    anchor.first = scan.position
    anchor.last = scan.position
    anchor.previous = previous
    scan.anchors += 1
    return scan.anchors - 1


@kernel(allocates=False)
def _trace(
    terms: Terms, anchors: np.ndarray, source: int, end: int, x: np.ndarray, scratch: np.ndarray
) -> None:
    """Follow the anchors back from the entry `end`, and fill in each stretch between two. x starts as zero.

    Where no formula gives a stretch, it is only marked as nonzero.
    """
    while source != _ALL_ZERO and end > 0:
        first = 0
        next_end = 0
        if source != _ALL_FREE:
            anchor = anchors[source]
            x[anchor.last] = anchor.value
            first = anchor.last + 1
            next_end = anchor.first
            source = anchor.previous
        if terms.edges.is_absolute:
            for entry in range(first, end):
                x[entry] = x[end]
        elif terms.misfits.kind != SQUARED:
            for entry in range(first, end):
                x[entry] = 1.0
        elif first < end:
            _solve_stretch(terms, first, end, x, scratch)
        end = next_end


@subroutine
def _solve_stretch(terms: Terms, first: int, end: int, x: np.ndarray, shares: np.ndarray) -> None:
    """Minimise a quadratic over the entries from `first` to before `end`, given their two neighbours.

    Invariant: the entries so far cost curvature · x² - 2 load · x, in the current one. Every stretch uses
    the start of `shares`, so that most of its pages are never touched.
    """
    misfits = terms.misfits
    edges = terms.edges
    curvature = 0.0
    load = 0.0
    if first > 0:
        coupling = at(edges.weights, first - 1) * at(edges.ratios, first - 1)
        curvature = coupling * at(edges.ratios, first - 1)
        load = coupling * x[first - 1]

    for entry in range(first, end):
        own = 0.5 * at(misfits.weights, entry)
        curvature += own
        load += own * at(misfits.samples, entry) - 0.5 * at(misfits.linear, entry)
        pivot = curvature + at(edges.weights, entry)
        intercept = load / pivot
        share = curvature / pivot
        x[entry] = intercept
        shares[entry - first] = share
        coupling = at(edges.weights, entry) * at(edges.ratios, entry)
        curvature = share * (coupling * at(edges.ratios, entry))
        load = intercept * coupling

    best = x[end]
    for entry in range(end - 1, first - 1, -1):
        # As a small change of its neighbour, an entry of a stiff series gets the nearest float.
        ratio = at(edges.ratios, entry)
        best = ratio * best + (x[entry] - (shares[entry - first] * ratio) * best)
        x[entry] = clip(best, at(terms.box.low, entry), at(terms.box.high, entry))
