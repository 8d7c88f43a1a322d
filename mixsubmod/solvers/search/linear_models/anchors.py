"""Quadratic models of a linear model's loss, each made at a point, its *anchor*, and their minimisers.

`certificates.py` turns a model's minimiser into a bound on the true loss, and defines δ, θ, c, ρ and tilt.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.active_set import SOLVED, minimize_in_place
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import kernel, subroutine
from mixsubmod.solvers.search.linear_models.products import ROW_BLOCK, combine, dot, weighted_products
from mixsubmod.solvers.search.linear_models.rows import HUBER, Rows, RowTerms, conjugate_terms, evaluate_rows

# A row with this share of the typical curvature gets ρ = 1/2. None gets less than the least ρ.
_SMALL_CURVATURE = 0.05
_LEAST_RHO = 0.05
# Under Huber's loss, ρ falls within this many typical moves of the kink.
_MOVES_TO_KINK = 5.0
# Limits are narrowed by this share, for the rounding in δ.
_LIMIT_MARGIN = 1e-6
# The roundings in each term of an inverse. One with a greater relative error is not used.
_ROUNDINGS = 8.0
_MAX_ERROR = 1e-5
# The work of a row's exponential and logarithm, counted in columns.
_EXPANSION_WORK = 150


class Columns(NamedTuple):
    """A design with columns of unit length, one to a row of `values`.

    Past the rows of `Rows` it may have more, each with the loss η²/2. Those are the ridge.
    """

    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    is_bounded: bool  # whether any bound is finite
    error: float  # of a column, from the projections that made it
    unit: float  # what one decision is worth, in loss
    loss_at_zero: float


class Anchors(NamedTuple):
    """Quadratic models, one in each slot. From `start` to `own_move`, they have a number for each row."""

    start: np.ndarray  # δ at x = 0
    slopes: np.ndarray
    curvatures: np.ndarray
    square: np.ndarray  # tilt(δ) = square · δ² - cubic · δ³ + quartic · δ⁴
    cubic: np.ndarray
    quartic: np.ndarray
    least_move: np.ndarray
    most_move: np.ndarray
    own_move: np.ndarray  # δ for the anchor's own set
    own_linear: np.ndarray  # Σ (θ + cδ) δ for that set
    loss: np.ndarray
    centre: np.ndarray  # x at the anchor
    hessian: np.ndarray  # the model is x'(hessian)x / 2 + linear'x, up to a constant
    linear: np.ndarray
    relative_error: np.ndarray  # of a solve with the Hessian
    error: np.ndarray  # of the anchor's own bound


class Buffers(NamedTuple):
    move: np.ndarray  # δ
    block: np.ndarray
    inverse: np.ndarray  # of the last Hessian that was solved, on its used columns in their order
    previous: np.ndarray  # the point before a Newton step
    work: np.ndarray  # one counter of operations


def empty_anchors(slots: int, column_count: int, row_count: int) -> Anchors:
    shapes = {"centre": (column_count,), "linear": (column_count,), "hessian": (column_count, column_count)}
    shapes |= dict.fromkeys(["own_linear", "loss", "relative_error", "error"], ())
    return Anchors(*(np.empty((slots, *shapes.get(name, (row_count,)))) for name in Anchors._fields))


def empty_buffers(column_count: int, row_count: int) -> Buffers:
    return Buffers(
        move=np.empty(row_count),
        block=np.empty(2 * ROW_BLOCK),
        inverse=np.empty((column_count, column_count)),
        previous=np.empty(column_count),
        work=np.zeros(1),
    )


@subroutine
def expand(
    rows: Rows,
    columns: Columns,
    anchors: Anchors,
    slot: int,
    buffers: Buffers,
    used: np.ndarray,
    x: np.ndarray,
) -> None:
    """Set the slot's loss, centre and rows for an anchor at x."""
    start = anchors.start[slot]
    fitted = buffers.move
    for i in range(len(start)):
        start[i] = 0.0
    combine(columns.values, used, x, start, fitted)
    buffers.work[0] += len(start) * (len(used) + _EXPANSION_WORK)
    for j in range(len(x)):
        anchors.centre[slot, j] = 0.0
    for j in used:
        anchors.centre[slot, j] = x[j]

    for i in range(len(rows.targets)):
        start[i] = rows.offsets[i] + fitted[i]
    losses = anchors.square[slot]  # which is free until `_soften`
    evaluate_rows(rows, start, 0.0, losses, anchors.slopes[slot], anchors.curvatures[slot])
    loss = 0.0
    for i in range(len(rows.targets)):
        row = RowTerms(losses[i], anchors.slopes[slot, i], anchors.curvatures[slot, i])
        conjugate = conjugate_terms(rows.family, row, rows.targets[i], rows.delta)
        loss += rows.weights[i] * row.loss
        start[i] = -fitted[i]
        anchors.slopes[slot, i] = rows.weights[i] * row.slope
        anchors.cubic[slot, i] = conjugate.cubic
        anchors.quartic[slot, i] = conjugate.quartic
        anchors.least_move[slot, i] = conjugate.least
        anchors.most_move[slot, i] = conjugate.most
    _soften(rows, anchors, slot, columns.unit)

    for i in range(len(rows.targets), len(start)):
        loss += 0.5 * fitted[i] ** 2
        start[i] = -fitted[i]
        anchors.slopes[slot, i] = fitted[i]
        anchors.curvatures[slot, i] = 1.0
        anchors.square[slot, i] = 0.5
        anchors.cubic[slot, i] = 0.0
        anchors.quartic[slot, i] = 0.0
        anchors.least_move[slot, i] = -np.inf
        anchors.most_move[slot, i] = np.inf
    anchors.loss[slot] = loss


@subroutine(sums=True)
def _soften(rows: Rows, anchors: Anchors, slot: int, unit: float) -> None:
    """Choose each row's ρ, and turn its unweighted terms in u into weighted terms in δ = u / ρ."""
    total = 0.0
    total_of_squares = 0.0
    for i in range(len(rows.targets)):
        curvature = anchors.curvatures[slot, i]
        total += rows.weights[i] * curvature
        total_of_squares += rows.weights[i] * curvature**2
    small_curvature = _SMALL_CURVATURE * total_of_squares / total
    near_kink = min(_MOVES_TO_KINK * np.sqrt(2.0 * unit / total), rows.delta)

    for i in range(len(rows.targets)):
        curvature = anchors.curvatures[slot, i]
        least = anchors.least_move[slot, i]
        most = anchors.most_move[slot, i]
        if rows.family == HUBER:
            rho = min(min(-least, most) / near_kink, 1.0)
        else:
            rho = max(curvature / (curvature + small_curvature), _LEAST_RHO)
        softened = rows.weights[i] * curvature * rho
        anchors.curvatures[slot, i] = softened
        anchors.square[slot, i] = 0.5 * softened * rho
        anchors.cubic[slot, i] *= softened * rho**2
        anchors.quartic[slot, i] *= softened * rho**3
        anchors.least_move[slot, i] = (1.0 - _LIMIT_MARGIN) * least / rho if softened > 0 else -np.inf
        anchors.most_move[slot, i] = (1.0 - _LIMIT_MARGIN) * most / rho if softened > 0 else np.inf


@subroutine(sums=True)
def minimize_model(
    columns: Columns,
    anchors: Anchors,
    slot: int,
    buffers: Buffers,
    used: np.ndarray,
    known: int,
    x: np.ndarray,
    stop: np.ndarray,
) -> bool:
    """Extend the slot's model from the first `known` used columns to all, and set x to its minimiser on them.

    False if the Hessian is too near singular for a proof.
    """
    hessian = anchors.hessian[slot]
    slopes = anchors.slopes[slot]
    weighted_products(columns.values, used, known, anchors.curvatures[slot], buffers.block, hessian)
    buffers.work[0] += len(slopes) * (len(used) - known) * (len(used) + known + 2) / 2 + len(used) ** 3
    for j in used[known:]:
        linear = dot(columns.values[j], slopes)
        for k in used:
            linear -= hessian[j, k] * anchors.centre[slot, k]
        anchors.linear[slot, j] = linear

    relative_error = _invert(hessian, used, buffers.inverse)
    if not relative_error < _MAX_ERROR:
        return False
    if columns.is_bounded:
        if not minimize_within_bounds(columns, anchors, slot, used, x, stop):
            return False
    else:
        for place, j in enumerate(used):
            x[j] = 0.0
            for other, k in enumerate(used):
                x[j] -= buffers.inverse[place, other] * anchors.linear[slot, k]

    explained = 0.0
    size = 0.0
    for j in used:
        explained += abs(x[j] * anchors.linear[slot, j])
        size += abs(x[j])
    from_columns = columns.error * np.sqrt(dot(slopes, slopes)) * size
    anchors.relative_error[slot] = relative_error + columns.error
    anchors.error[slot] = relative_error * (anchors.loss[slot] + explained + columns.unit) + from_columns
    return True


@subroutine(sums=True)
def _invert(hessian: np.ndarray, used: np.ndarray, inverse: np.ndarray) -> float:
    """Gauss-Jordan elimination on the used block. Returns its relative error: infinite if it fails."""
    size = len(used)
    for place, j in enumerate(used):
        for other, k in enumerate(used):
            inverse[place, other] = hessian[j, k]
    for place in range(size):
        pivot_row = inverse[place, :size]
        pivot = pivot_row[place]
        if not pivot > 0:
            return np.inf
        pivot_row[place] = 1.0
        for k in range(size):
            pivot_row[k] /= pivot
        for other in range(size):
            if other != place:
                row = inverse[other, :size]
                multiple = row[place]
                row[place] = 0.0
                for k in range(size):
                    row[k] -= multiple * pivot_row[k]
    condition = 1.0
    for place, j in enumerate(used):
        condition += abs(inverse[place, place]) * hessian[j, j]
    return _ROUNDINGS * EPS * (size + 1) * condition


@kernel
def minimize_within_bounds(
    columns: Columns, anchors: Anchors, slot: int, used: np.ndarray, x: np.ndarray, stop: np.ndarray
) -> bool:
    """Move x to the minimiser of the slot's model on the used columns, within their bounds."""
    size = len(used)
    Q = np.empty((size, size))
    p = np.empty(size)
    lower = np.empty(size)
    upper = np.empty(size)
    solution = np.empty(size)
    for place, j in enumerate(used):
        for other, k in enumerate(used):
            Q[place, other] = 0.5 * anchors.hessian[slot, j, k]
        p[place] = anchors.linear[slot, j]
        lower[place] = columns.lower[j]
        upper[place] = columns.upper[j]
        solution[place] = min(max(x[j], lower[place]), upper[place])
    outcome = minimize_in_place(Q, p, lower, upper, solution, stop)[1]
    for place, j in enumerate(used):
        x[j] = solution[place]
    return outcome == SOLVED
