"""Bounded least squares by active sets on a QR factorisation (Stark and Parker's BVLS).

It never squares the columns, so it tells apart those that differ in the thirteenth digit.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.active_set import NO_BLOCKER, step_to_bound
from mixsubmod.linalg.factors import (
    Factorization,
    add_multiple,
    allocate_factorization,
    extend_qr,
    inner_product,
    orthogonalize,
    remove_column,
    solve_upper,
)
from mixsubmod.model.losses.least_squares import DEPENDENT
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import kernel, subroutine

# A column whose cosine with the residual is below this is at right angles to it, but for rounding.
_RIGHT_ANGLE = 4 * EPS
# Far more steps than the method takes unless rounding makes it cycle.
_SPARE_STEPS, _STEPS_PER_COLUMN = 100, 20


class _Columns(NamedTuple):
    """A design, one column to a row, and the factorisation of some of its columns."""

    values: np.ndarray
    norms: np.ndarray
    free: Factorization
    coefficients: np.ndarray  # room for one number for each member of `free`


class _Fit(NamedTuple):
    target: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x: np.ndarray
    is_free: np.ndarray
    residual: np.ndarray
    shares: np.ndarray  # the residual's parts along the basis
    scores: np.ndarray  # its part along each column that could move that way


@kernel
def fit_columns(
    columns: np.ndarray,
    target: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    x: np.ndarray,
    stop: np.ndarray,
) -> bool:
    """Move x to the minimiser of ‖x @ columns - target‖ on the box. False if that did not settle."""
    n, rows = columns.shape
    fit = _Fit(target, lower, upper, x, np.zeros(n, np.bool_), np.empty(rows), np.empty(n), np.empty(n))
    return _fit(_allocate_columns(columns), fit, stop)


@kernel
def factorize_columns(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The basis and the factor of those columns that do not depend on earlier ones, and which they are."""
    design = _allocate_columns(columns)
    free = design.free
    count = 0
    for j in range(len(columns)):
        if _is_independent(design, count, j):
            count += 1
    for k in range(count):
        for above_diagonal in range(k + 1, count):
            free.factor[k, above_diagonal] = 0.0
    return free.basis[:count], free.factor[:count, :count], free.members[:count]


@kernel
def _allocate_columns(columns: np.ndarray) -> _Columns:
    n, rows = columns.shape
    room = min(n, rows) + 1
    norms = np.empty(n)
    for j in range(n):
        norms[j] = np.sqrt(inner_product(columns[j], columns[j], rows))
    return _Columns(columns, norms, allocate_factorization(room, rows), np.empty(room))


@subroutine
def _is_independent(columns: _Columns, count: int, entry: int) -> bool:
    """Factorise one more column. False if it is a combination of the others, to rounding."""
    free = columns.free
    rows = columns.values.shape[1]
    if count == rows:
        return False
    for i in range(rows):
        free.basis[count, i] = columns.values[entry, i]
    free.members[count] = entry
    distance = extend_qr(free, count, rows)

    # The distance is what remains of a sum of columns, so its rounding grows with their sizes.
    for k in range(count):
        columns.coefficients[k] = free.factor[count, k]
    solve_upper(free.factor, count, columns.coefficients)
    size = columns.norms[entry]
    for k in range(count):
        size += abs(columns.coefficients[k]) * columns.norms[free.members[k]]
    return distance > DEPENDENT * size


@subroutine
def _fit(columns: _Columns, fit: _Fit, stop: np.ndarray) -> bool:
    count = 0
    for j in range(len(fit.x)):
        if stop[0] or not fit.lower[j] < fit.x[j] < fit.upper[j]:
            continue
        if _is_independent(columns, count, j):
            fit.is_free[j] = True
            count += 1
        else:
            fit.x[j] = min(max(0.0, fit.lower[j]), fit.upper[j])
    # Within a round the residual is only updated, so that rounding cannot make a cycle. The second round
    # takes out the error that a distant start leaves.
    for _ in range(2):
        _compute_residual(columns, fit)
        count = _descend(columns, fit, count, stop)
        if count < 0:
            return False
    return True


@subroutine
def _compute_residual(columns: _Columns, fit: _Fit) -> None:
    rows = len(fit.target)
    for i in range(rows):
        fit.residual[i] = fit.target[i]
    for j in range(len(fit.x)):
        if fit.x[j] != 0:
            add_multiple(fit.residual, -fit.x[j], columns.values[j], rows)


@subroutine
def _descend(columns: _Columns, fit: _Fit, count: int, stop: np.ndarray) -> int:
    """Hold and free columns until none helps. Returns how many are free, or -1 if that never happens."""
    free = columns.free
    move = columns.coefficients
    rows = len(fit.target)
    exact_fit = EPS * np.sqrt(inner_product(fit.target, fit.target, rows))
    for _ in range(_SPARE_STEPS + _STEPS_PER_COLUMN * len(fit.x)):
        if stop[0]:
            break
        residual_norm = orthogonalize(free.basis, count, fit.residual, rows, fit.shares)
        for k in range(count):
            move[k] = fit.shares[k]
        solve_upper(free.factor, count, move)
        length, blocker = step_to_bound(fit.x, fit.lower, fit.upper, free, count, move, 1.0)
        if blocker != NO_BLOCKER:
            for k in range(count):  # the part of the step that was not taken
                add_multiple(fit.residual, (1.0 - length) * fit.shares[k], free.basis[k], rows)
            fit.is_free[free.members[blocker]] = False
            remove_column(free, count, rows, blocker)
            count -= 1
        elif residual_norm > exact_fit and _free_best_column(columns, fit, count, residual_norm):
            count += 1
        else:
            return count
    return -1


@subroutine
def _free_best_column(columns: _Columns, fit: _Fit, count: int, residual_norm: float) -> bool:
    """Free the held column at the least angle to the residual, of those that can help. False if none can."""
    _score_held_columns(columns, fit)
    while True:
        best = 0
        for j in range(len(fit.scores)):
            if abs(fit.scores[j]) > abs(fit.scores[best]):
                best = j
        if abs(fit.scores[best]) <= _RIGHT_ANGLE * residual_norm:
            return False
        if _is_independent(columns, count, best):
            own_slope = inner_product(columns.free.basis[count], fit.residual, len(fit.residual))
            if own_slope * fit.scores[best] > 0:  # or else the score was rounding
                fit.is_free[best] = True
                return True
        fit.scores[best] = 0.0


@subroutine
def _score_held_columns(columns: _Columns, fit: _Fit) -> None:
    for j in range(len(fit.x)):
        fit.scores[j] = 0.0
        if fit.is_free[j] or columns.norms[j] == 0:
            continue
        slope = inner_product(columns.values[j], fit.residual, len(fit.residual)) / columns.norms[j]
        has_room = fit.x[j] < fit.upper[j] if slope > 0 else fit.x[j] > fit.lower[j]
        if has_room:
            fit.scores[j] = slope
