"""The dynamic program for a series, with the weight spent so far in its state.

Each *layer* is a message of `dynamic/series.py` for one count: the least cost of the earlier entries if they
spend at most that, with a price paid on the whole count. Layer 0 is the message for any count. A support
that passes through a layer ends at least as far above the priced optimum as that layer lies above layer 0.
So only the counts within a given *regret* are kept, and they are few.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.model.penalties.forms import ChainCosts
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.compiled import kernel, record_type, subroutine
from mixsubmod.solvers.dynamic.envelope import CANDIDATES_PER_PIECE, EXTRA_CANDIDATES, minimize_out
from mixsubmod.solvers.dynamic.misfits import add_misfit, add_to_offset, room_for_misfit, step_for
from mixsubmod.solvers.dynamic.pieces import (
    PIECE,
    Parabola,
    about,
    least_value,
    parabola_of,
    piece_at_zero,
    where_slope,
    write,
)
from mixsubmod.solvers.dynamic.terms import Terms, at, compact, enlarged
from mixsubmod.solvers.settings import settings

_LAYER = record_type(
    [
        ("first", np.int64),  # the place of its first piece
        ("pieces", np.int64),  # 0 if no support that was kept has this count
        ("zero_cost", float),  # of the earlier entries, if the current one is zero
        ("zero_run", np.int64),  # the last run of that choice
    ]
)
# Entries that may be nonzero, and the run before them. Run 0 stands for none.
_RUN = record_type([("start", np.int32), ("end", np.int32), ("previous", np.int32)])
# A piece's source is this times the last finished run, plus the start of the run that is still open.
_SOURCES_PER_RUN = 2**32
_SCAN = record_type(
    [
        ("position", np.int64),
        ("least_count", np.int64),  # that of layer 1; each further layer has one more
        ("layers", np.int64),
        ("runs", np.int64),
        ("layer_room", np.int64),  # the layers, and the runs, that the next step may write
        ("piece_room", np.int64),
        ("offset", float),  # keeps the costs from growing with the series
        ("offset_error", float),
        ("shift", float),  # what the next step moves from the costs into the offset
    ]
)
# The kernel returns to look at the clock after this many pieces: about a twentieth of a second.
_WORK_PER_CALL = 1_000_000
_FIRST_ROOM = 256


class CountedPrices(NamedTuple):
    """The budget in whole numbers, its price, and how far above the priced optimum a support may lie."""

    weights: np.ndarray
    limit: int
    price: float
    regret: float


class CountedSupports(NamedTuple):
    """The best support within the budget, of those within the regret. Costs include the price."""

    priced_optimum: float
    chosen: np.ndarray | None  # None if there is no such support
    spending: int
    priced_cost: float


class _Messages(NamedTuple):
    layers: np.ndarray
    pieces: np.ndarray


class _Scratch(NamedTuple):
    misfit: np.ndarray
    total: np.ndarray
    messages: _Messages


def scan_counts(
    terms: Terms, costs: ChainCosts, budget: CountedPrices, clock: Clock
) -> CountedSupports | None:
    """None if it would need more memory than the settings allow. `costs` has no span and no opening."""
    scan = np.zeros(1, dtype=_SCAN)[0]
    scan["layers"] = 2
    scan["runs"] = 1
    messages = _first_messages(terms, costs.run)
    runs = np.zeros(_FIRST_ROOM, dtype=_RUN)
    misfit = room_for_misfit(terms.misfits)
    charges = compact(costs.entry), float(costs.run)
    while scan["position"] < terms.edges.n:
        clock.check()
        needed_runs = scan["runs"] + scan["layer_room"]
        if needed_runs * _RUN.itemsize + scan["piece_room"] * PIECE.itemsize > settings().banded.count_bytes:
            return None
        runs = enlarged(runs, scan["runs"], needed_runs)
        messages = _Messages(
            enlarged(messages.layers, len(messages.layers), scan["layer_room"]),
            enlarged(messages.pieces, len(messages.pieces), scan["piece_room"]),
        )
        spare = _Messages(np.empty_like(messages.layers), np.empty_like(messages.pieces))
        _scan(
            terms,
            *charges,
            budget,
            scan,
            messages,
            runs,
            _Scratch(misfit, np.empty_like(spare.pieces), spare),
        )
    return _best_support(scan, messages.layers[: scan["layers"]], runs, budget.price)


def _first_messages(terms: Terms, run: float) -> _Messages:
    """Layer 0 and the layer of the count 0 share their one piece."""
    layers = np.zeros(_FIRST_ROOM, dtype=_LAYER)
    layers["pieces"] = 1
    pieces = np.zeros(_FIRST_ROOM, dtype=PIECE)
    pieces["start"] = terms.box.low[0]
    pieces["end"] = terms.box.high[0]
    pieces["value"] = run
    return _Messages(layers, pieces)


def _best_support(scan: Any, layers: np.ndarray, runs: np.ndarray, price: float) -> CountedSupports:
    costs = scan["offset"] + layers["zero_cost"]
    if len(layers) == 1:
        return CountedSupports(float(costs[0]), None, 0, np.inf)
    best = int(np.argmin(layers["zero_cost"][1:] - price * np.arange(len(layers) - 1)))
    chosen = np.zeros(scan["position"], dtype=bool)
    _mark_runs(runs, layers["zero_run"][1 + best], chosen)
    return CountedSupports(float(costs[0]), chosen, int(scan["least_count"]) + best, float(costs[1 + best]))


@kernel(allocates=False)
def _mark_runs(runs: np.ndarray, last: int, chosen: np.ndarray) -> None:
    while last > 0:
        for entry in range(runs[last].start, runs[last].end):
            chosen[entry] = True
        last = runs[last].previous


@kernel(allocates=False)
def _scan(
    terms: Terms,
    charges: np.ndarray,
    run_charge: float,
    budget: CountedPrices,
    scan: Any,
    messages: _Messages,
    runs: np.ndarray,
    scratch: _Scratch,
) -> None:
    """Go on for a while, or until an array needs more room. `messages` holds the layers before and after."""
    old = messages
    new = scratch.messages
    is_swapped = False
    work = 0
    while scan.position < terms.edges.n and work < _WORK_PER_CALL:
        weight = budget.weights[scan.position]
        layers = 1 if scan.layers == 1 else min(scan.layers + weight, budget.limit - scan.least_count + 2)
        per_layer = CANDIDATES_PER_PIECE * len(scratch.misfit) + EXTRA_CANDIDATES
        scan.layer_room = layers
        scan.piece_room = CANDIDATES_PER_PIECE * _piece_count(old, scan.layers) + per_layer * layers
        if layers > len(new.layers) or scan.piece_room > len(new.pieces) or scan.runs + layers > len(runs):
            break
        work += _step(terms, at(charges, scan.position), run_charge, budget, scan, old, new, runs, scratch)
        scan.layers = layers
        _drop_outer_layers(scan, new, budget.regret)
        old, new = new, old
        is_swapped = not is_swapped
    if is_swapped:
        _copy(old, new, scan.layers)


@subroutine
def _piece_count(messages: _Messages, layers: int) -> int:
    count = 0
    for index in range(layers):
        count += messages.layers[index].pieces
    return count


@subroutine
def _copy(source: _Messages, target: _Messages, layers: int) -> None:
    for index in range(layers):
        layer = source.layers[index]
        target.layers[index] = layer
        for place in range(layer.first, layer.first + layer.pieces):
            target.pieces[place] = source.pieces[place]


@subroutine(inline=True)
def _step(
    terms: Terms,
    charge: float,
    run_charge: float,
    budget: CountedPrices,
    scan: Any,
    old: _Messages,
    new: _Messages,
    runs: np.ndarray,
    scratch: _Scratch,
) -> int:
    """Minimise the current entry out of every layer. Returns the work done."""
    entry = scan.position
    weight = budget.weights[entry]
    price = budget.price * weight
    total = scratch.total
    add_to_offset(scan, scan.shift)
    misfit_at_zero = 0.0
    next_shift = 0.0
    written = 0
    for index in range(scan.layer_room):
        layer = new.layers[index]
        layer.first = written
        layer.pieces = 0
        layer.zero_cost = np.inf
        if index < scan.layers:
            layer.zero_cost = old.layers[index].zero_cost
            layer.zero_run = old.layers[index].zero_run

        lighter = old.layers[max(index - weight, 0)]  # the layer from which using the entry leads here
        if index == 0 or (index > weight and lighter.pieces > 0):
            message = old.pieces[lighter.first :]
            count, misfit_at_zero = add_misfit(
                terms, entry, scan.shift, message, lighter.pieces, scratch.misfit, total
            )
            if lighter.zero_cost + price < layer.zero_cost:  # the weight is spent, and the entry stays zero
                layer.zero_cost = lighter.zero_cost + price
                layer.zero_run = lighter.zero_run
        elif layer.zero_cost < np.inf:
            count = 1
            write(total[0], Parabola(0.0, np.inf, 0.0, 1.0), 0.0, 0.0)  # the entry cannot be used
        else:
            continue

        layer.zero_cost += misfit_at_zero
        source = layer.zero_run * _SOURCES_PER_RUN + entry + 1
        step = step_for(terms, entry, charge + price, layer.zero_cost + run_charge, source)
        if index == 0:
            next_shift = min(least_value(total, count) + step.charge, layer.zero_cost)
        message = new.pieces[written:]
        layer.pieces = minimize_out(total, count, step, message)
        _end_run_if_cheaper(scan, layer, piece_at_zero(message, layer.pieces), runs)
        written += layer.pieces

    scan.position += 1
    scan.shift = next_shift
    return written + scan.layer_room


@subroutine
def _end_run_if_cheaper(scan: Any, layer: Any, piece: Any, runs: np.ndarray) -> None:
    """The next entry can be zero after a zero, or after the run of the message's piece at zero."""
    cost = about(parabola_of(piece), 0.0).value
    if cost < layer.zero_cost:
        run = runs[scan.runs]
        run.start = piece.source % _SOURCES_PER_RUN
        run.end = scan.position + 1
        run.previous = piece.source // _SOURCES_PER_RUN
        layer.zero_cost = cost
        layer.zero_run = scan.runs
        scan.runs += 1


@subroutine
def _drop_outer_layers(scan: Any, messages: _Messages, regret: float) -> None:
    """Drop the greatest and the least counts while they lie beyond the regret."""
    while scan.layers > 1 and _is_beyond(messages, scan.layers - 1, regret):
        scan.layers -= 1
    dropped = 0
    while 1 + dropped < scan.layers and _is_beyond(messages, 1 + dropped, regret):
        dropped += 1
    if dropped > 0:
        scan.layers -= dropped
        scan.least_count += dropped
        for index in range(1, scan.layers):
            messages.layers[index] = messages.layers[index + dropped]


@subroutine
def _is_beyond(messages: _Messages, index: int, regret: float) -> bool:
    """Whether a layer lies more than the regret above layer 0, for every value of the next entry."""
    layer = messages.layers[index]
    lowest = messages.layers[0]
    if layer.zero_cost <= lowest.zero_cost + regret:
        return False
    for place in range(layer.first, layer.first + layer.pieces):
        for other in range(lowest.pieces):
            if not _least_excess(messages.pieces[place], messages.pieces[other]) > regret:
                return False
    return True


@subroutine
def _least_excess(piece: Any, other: Any) -> float:
    """The least of one piece less another, where both hold."""
    start = max(piece.start, other.start)
    end = min(piece.end, other.end)
    if start > end:
        return np.inf
    one = about(parabola_of(piece), start)
    two = about(parabola_of(other), start)
    excess = Parabola(start, 0.0, one.slope - two.slope, one.curvature - two.curvature)
    lowest = where_slope(excess, 0.0, start, end) if excess.curvature > 0 else end
    there = about(parabola_of(piece), lowest).value - about(parabola_of(other), lowest).value
    return min(one.value - two.value, there)
