"""The perspective bound of a node, for a linear model with a ridge.

In the terms of `perspective/terms.py`, d is the ridge and h is the rows' loss. With the rows' slopes θ at any
point x, the tangent has t = -D'θ / 2 and K = Σ ℓ + 2 t'x. An intercept is free, so the slopes must sum to 0.
What Newton's method leaves of that sum is removed by scaling down the tangents of one sign, which stay
below their rows' losses, as those are at least 0.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel, subroutine
from mixsubmod.solvers.search.branch_and_bound import NO_ITEM, OPEN
from mixsubmod.solvers.search.items import Charges, settle
from mixsubmod.solvers.search.linear_models.products import ROW_BLOCK, combine, dot, weighted_products
from mixsubmod.solvers.search.linear_models.rows import Rows, evaluate_rows
from mixsubmod.solvers.search.perspective import subtree, terms
from mixsubmod.solvers.search.perspective.descent import WorkingSet, descend, straight_piece
from mixsubmod.solvers.search.perspective.terms import MAX_ROUNDS, Entries, Iterate, Outcome, Scratch

# A round takes Newton steps until one gains less than this share of the distance to the cutoff.
_NEWTON_STEPS = 6
_SMALL_GAIN = 0.4
_MAX_HALVINGS = 20
# The intercept moves until the slopes' sum is this share of their sizes. The bound loses the same share.
_BALANCED = 1e-5
_MAX_SHIFTS = 60
# The relative error allowed for the sums over all rows. Exact fits close the leaves, so it can be generous.
_SUM_ERROR = 1e-13


class Design(NamedTuple):
    """The columns of D: the rows of `dense`, or if that is empty, compressed as in a CSR matrix."""

    dense: np.ndarray
    starts: np.ndarray
    indices: np.ndarray
    values: np.ndarray
    norms: np.ndarray
    means: np.ndarray  # which come off the columns, so that the intercept hardly moves; 0 without one
    has_intercept: bool
    slots: np.ndarray  # all 0: every column is at hand


class RowPoint(NamedTuple):
    """The rows at a point. All but the predictor are weighted."""

    predictor: np.ndarray  # without the shift
    shift: np.ndarray  # one number: the intercept, counted from the one in `Rows.offsets`
    losses: np.ndarray
    slopes: np.ndarray
    curvatures: np.ndarray


@kernel(sums=True)
def relax(
    rows: Rows,
    design: Design,
    point: RowPoint,
    entries: Entries,
    charges: Charges,
    node: Iterate,
    scratch: Scratch,
    price: float,
    cutoff: float,
    stop: np.ndarray,
) -> Outcome:
    """The rounds of `perspective.relaxation.relax`, with Newton's method around the descent.

    Invariant: each support of the node as it was given either lies in the node as it is now and costs at
    least `best_bound`, or costs at least `discarded`.
    """
    best_bound = -np.inf
    last_bound = -np.inf
    discarded = np.inf
    loss_at_x = np.inf
    joining_count = 0
    for round_number in range(MAX_ROUNDS):
        if not settle(charges, node.state):
            break
        paid, room = terms.share_out(charges, node, scratch, round_number == 0)
        if room <= 0:
            price = 0.0
        live_count, working_count = terms.list_entries(entries, node, scratch, joining_count)
        live = scratch.live[:live_count]
        chosen = scratch.working[:working_count]

        working = terms.working_set_of(entries, node, scratch, chosen)
        columns = _centred_columns(design, chosen, len(rows.targets))
        sweeps = terms.sweeps_in_round(charges, round_number)
        price = _newton(rows, design, point, columns, working, price, room, cutoff - paid, sweeps, stop)
        loss_at_x = _total(point.losses)
        for i, j in enumerate(chosen):
            node.x[j] = working.x[i]
            node.use[j] = working.use[i]
            loss_at_x += working.separable[i] * working.x[i] ** 2
        if not loss_at_x < np.inf:
            break
        if design.has_intercept:
            _balance(point)
        for j in live:
            scratch.slopes[j] = (
                -0.5 * _column_product(design, j, point.slopes) - entries.separable[j] * node.x[j]
            )

        sums = terms.sum_terms(entries, node, scratch, live, price)
        active = scratch.active[: sums.active_count]
        constant, margin = _tangent(design, point, entries, node, scratch, active, paid + price * room)
        bound = constant + paid - price * room + sums.total - margin
        best_bound = max(best_bound, bound)
        loss_at_x += margin
        if best_bound >= cutoff or stop[0]:
            break

        distance = cutoff - bound
        fixing = terms.fix_items(entries, charges, node, scratch, live, price, distance)
        discarded = min(discarded, bound + fixing.least_rise)
        is_solved = terms.is_solved(charges, sums.gap, margin, distance, bound - last_bound)
        if is_solved and not fixing.changes_relaxation:
            break
        last_bound = bound
        joining_count = terms.rank_joining(node, scratch, active, design.slots, len(chosen))[0]

    if not settle(charges, node.state):
        best_bound = np.inf
    item = NO_ITEM
    if best_bound < cutoff and len(charges.members):
        item = terms.most_fractional_item(entries, charges, node, price)
    elif best_bound < cutoff:
        item = _largest_open_entry(node, charges, entries)
    return Outcome(best_bound, discarded, loss_at_x, price, item, 0)


@kernel
def explore(
    rows: Rows,
    design: Design,
    point: RowPoint,
    entries: Entries,
    charges: Charges,
    stack: subtree.Stack,
    scratch: Scratch,
    cutoff: float,
    most_nodes: int,
    stop: np.ndarray,
) -> subtree.Progress:
    """The search of `perspective/subtree.py`, on this relaxation."""
    progress = subtree.first_progress()
    while subtree.can_go_on(stack, progress, most_nodes) and not stop[0]:
        top = progress.height - 1
        node = Iterate(stack.states[top], stack.points[top], stack.shares[top], stack.use)
        outcome = relax(rows, design, point, entries, charges, node, scratch, stack.prices[top], cutoff, stop)
        progress = subtree.close_or_split(stack, progress, outcome, cutoff)
    return progress


@kernel
def _centred_columns(design: Design, chosen: np.ndarray, row_count: int) -> np.ndarray:
    columns = np.empty((len(chosen), row_count))
    for place, j in enumerate(chosen):
        column = columns[place]
        mean = design.means[j]
        if len(design.dense):
            for i in range(row_count):
                column[i] = design.dense[j, i] - mean
        else:
            for i in range(row_count):
                column[i] = -mean
            for at in range(design.starts[j], design.starts[j + 1]):
                column[design.indices[at]] += design.values[at]
    return columns


@subroutine(sums=True, inline=True)
def _column_product(design: Design, j: int, vector: np.ndarray) -> float:
    if len(design.dense):
        return dot(design.dense[j], vector)
    total = 0.0
    for at in range(design.starts[j], design.starts[j + 1]):
        total += design.values[at] * vector[design.indices[at]]
    return total


@subroutine(sums=True)
def _total(values: np.ndarray) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel(sums=True)
def _newton(
    rows: Rows,
    design: Design,
    point: RowPoint,
    columns: np.ndarray,
    working: WorkingSet,
    price: float,
    room: float,
    cutoff: float,
    sweeps: int,
    stop: np.ndarray,
) -> float:
    """Improve `working.x`, and leave `point` there. Returns the new price.

    Each step descends on the quadratic model, and is halved until the relaxation's true value falls.
    """
    size = len(working.x)
    used = np.empty(size, dtype=np.int64)
    for j in range(size):
        used[j] = j
    before = np.empty(size)
    buffer = np.empty(2 * ROW_BLOCK)
    sums = np.empty(size)
    row_loss = _move_to(rows, design, point, columns, used, working.x)
    if not row_loss < np.inf:  # the start overflows
        for j in range(size):
            working.x[j] = 0.0
        point.shift[0] = 0.0
        row_loss = _move_to(rows, design, point, columns, used, working.x)

    for _ in range(_NEWTON_STEPS):
        model_at_zero = row_loss + _set_model(design, point, columns, used, working, buffer, sums)
        for j in range(size):
            before[j] = working.x[j]
        price = descend(working, price, room, cutoff - model_at_zero, sweeps, stop)
        value_before = row_loss + _envelopes(working, before, price)
        value = np.inf
        for halvings in range(_MAX_HALVINGS + 1):
            row_loss = _move_to(rows, design, point, columns, used, working.x)
            value = row_loss + _envelopes(working, working.x, price)
            if value <= (1.0 + _BALANCED) * value_before or halvings == _MAX_HALVINGS:
                break
            for j in range(size):
                working.x[j] = 0.5 * (working.x[j] + before[j])
        if stop[0] or not value_before - value > _SMALL_GAIN * abs(cutoff + price * room - value):
            break
    return price


@subroutine(sums=True)
def _set_model(
    design: Design,
    point: RowPoint,
    columns: np.ndarray,
    used: np.ndarray,
    working: WorkingSet,
    buffer: np.ndarray,
    sums: np.ndarray,
) -> float:
    """Set Q and the pull of the model at `working.x`. Returns how much more the rows' model is at 0."""
    Q = working.Q
    x = working.x
    weighted_products(columns, used, 0, point.curvatures, buffer, Q)
    total_curvature = _total(point.curvatures)
    intercept_inverse = 1.0 / total_curvature if design.has_intercept and total_curvature > 0 else 0.0
    for j in used:
        sums[j] = dot(columns[j], point.curvatures)
    rise = 0.0
    for j in used:
        for k in used:
            Q[j, k] = 0.5 * (Q[j, k] - sums[j] * sums[k] * intercept_inverse)
        Q[j, j] = max(Q[j, j], 0.0)
        half_gradient = 0.5 * dot(columns[j], point.slopes)
        working.pull[j] = dot(Q[j], x) - half_gradient
        rise += x[j] * (working.pull[j] - half_gradient)
        Q[j, j] += working.separable[j]
    return rise


@subroutine
def _envelopes(working: WorkingSet, x: np.ndarray, price: float) -> float:
    """Σ φ_j(x_j), as `perspective/descent.py` defines it. It also sets each entry's use to match x."""
    total = 0.0
    for j in range(len(x)):
        cost = working.costs[j] + price * working.weights[j]
        cap = working.upper[j] if x[j] > 0 else -working.lower[j]
        breakpoint, threshold = straight_piece(cost, working.separable[j], cap)
        if x[j] == 0:
            working.use[j] = 0.0
        elif abs(x[j]) < breakpoint:
            working.use[j] = abs(x[j]) / breakpoint
            total += 2.0 * threshold * abs(x[j])
        else:
            working.use[j] = 1.0
            total += working.separable[j] * x[j] ** 2 + cost
    return total


@subroutine
def _move_to(
    rows: Rows, design: Design, point: RowPoint, columns: np.ndarray, used: np.ndarray, x: np.ndarray
) -> float:
    """Set `point` to x, and return its loss. The intercept takes Newton's steps, kept within a bracket."""
    combine(columns, used, x, rows.offsets, point.predictor)
    low = -np.inf
    high = np.inf
    reach = rows.delta
    for shifts in range(_MAX_SHIFTS + 1):
        slope_sizes = _evaluate_rows(rows, point)
        slope = _total(point.slopes)
        if (
            not design.has_intercept
            or abs(slope) <= _BALANCED * slope_sizes < np.inf
            or shifts == _MAX_SHIFTS
        ):
            break
        shift = point.shift[0]
        if slope < 0:
            low = shift
        else:
            high = shift
        length = abs(slope) / _total(point.curvatures)
        if not length < reach:
            length = reach
            reach *= 2.0
        shift += length if slope < 0 else -length
        point.shift[0] = shift if low < shift < high or high - low == np.inf else 0.5 * (low + high)
    return _total(point.losses)


@subroutine(sums=True)
def _evaluate_rows(rows: Rows, point: RowPoint) -> float:
    """Returns Σ |slopes|."""
    evaluate_rows(rows, point.predictor, point.shift[0], point.losses, point.slopes, point.curvatures)
    slope_sizes = 0.0
    for i in range(len(rows.targets)):
        point.losses[i] *= rows.weights[i]
        point.slopes[i] *= rows.weights[i]
        point.curvatures[i] *= rows.weights[i]
        slope_sizes += abs(point.slopes[i])
    return slope_sizes


@subroutine
def _largest_open_entry(node: Iterate, charges: Charges, entries: Entries) -> int:
    """Without groups, splitting on the largest entry took fewer nodes than on the most fractional one."""
    best = NO_ITEM
    best_size = 0.0
    for j in range(len(node.x)):
        size = entries.separable[j] * node.x[j] ** 2
        if size > best_size and node.state[j] == OPEN and charges.costs[j] + charges.weights[j] > 0:
            best = j
            best_size = size
    return best


@subroutine(sums=True)
def _balance(point: RowPoint) -> None:
    """Scale down the rows whose slopes have the heavier sign, so that all slopes sum to 0."""
    rising = 0.0
    falling = 0.0
    for slope in point.slopes:
        rising += max(slope, 0.0)
        falling += max(-slope, 0.0)
    if rising == falling:
        return
    scale = min(rising, falling) / max(rising, falling)
    for i in range(len(point.slopes)):
        factor = scale if (point.slopes[i] > 0) == (rising > falling) else 1.0
        point.losses[i] *= factor
        point.slopes[i] *= factor


@subroutine(sums=True)
def _tangent(
    design: Design,
    point: RowPoint,
    entries: Entries,
    node: Iterate,
    scratch: Scratch,
    active: np.ndarray,
    charges: float,
) -> tuple[float, float]:
    """K, and a bound on the rounding error in the node's bound."""
    row_loss = _total(point.losses)
    constant = row_loss
    predictor_size = np.sqrt(dot(point.predictor, point.predictor))
    for j in active:
        constant += 2.0 * node.x[j] * (scratch.slopes[j] + entries.separable[j] * node.x[j])
        predictor_size += design.norms[j] * terms.reach(entries, node, scratch, j)
    sizes = row_loss + charges + np.sqrt(dot(point.slopes, point.slopes)) * predictor_size
    return constant, _SUM_ERROR * (sizes + _total(point.curvatures))
