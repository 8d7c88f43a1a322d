"""Bounded least squares by active sets on a QR factorisation (Stark and Parker's BVLS).

It never squares the columns, so it tells apart those that differ in the thirteenth digit.
"""

import numpy as np

from mixsubmod.linalg.active_set import release, step_to_bound
from mixsubmod.linalg.factors import extend_qr, orthogonalize, solve_upper
from mixsubmod.model.losses.least_squares import DEPENDENT
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.compiled import kernel


@kernel(sums=True)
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
    most = min(n, rows) + 1
    basis, factor, move = np.empty((most, rows)), np.empty((most, most)), np.empty(most)
    free, is_free = np.empty(most, dtype=np.int64), np.zeros(n, dtype=np.bool_)
    norms, residual, scores, count = np.empty(n), np.empty(rows), np.empty(n), 0
    for j in range(n):
        norms[j] = np.sqrt(_dot(columns[j], columns[j]))
        if lower[j] < x[j] < upper[j] and not stop[0]:
            is_free[j] = _joins(columns, norms, basis, factor, free, count, j, move)
            count += is_free[j]
            x[j] *= is_free[j]
    # Within a round the residual is only updated, so that rounding cannot make a cycle. The second round
    # takes out the error that a distant start leaves.
    for _ in range(2):
        noise = EPS * np.sqrt(_dot(target, target))
        for i in range(rows):
            residual[i] = target[i]
        for j in range(n):
            _add(residual, -x[j], columns[j])
        for turn in range(100 + 20 * n, -1, -1):
            if stop[0] or not turn:
                return False
            left = orthogonalize(basis, count, residual, move)
            shares = move[:count].copy()
            solve_upper(factor, count, move)
            length, blocker = step_to_bound(x, lower, upper, free[:count], move, 1.0)
            if blocker >= 0:
                for k in range(count):
                    _add(residual, (1.0 - length) * shares[k], basis[k])
                is_free[free[blocker]] = False
                count = release(basis, factor, free, count, blocker)
                continue
            for j in range(n):
                scores[j] = 0.0
                if not is_free[j] and left > noise and norms[j] > 0:
                    slope = _dot(columns[j], residual) / norms[j]
                    if x[j] < upper[j] if slope > 0 else x[j] > lower[j]:
                        scores[j] = slope
            while True:
                j = int(np.abs(scores).argmax())
                if abs(scores[j]) <= 4.0 * EPS * left:
                    break
                if _joins(columns, norms, basis, factor, free, count, j, move):
                    is_free[j] = scores[j] * _dot(basis[count], residual) > 0
                if is_free[j]:
                    count += 1
                    break
                scores[j] = 0.0
            if abs(scores[j]) <= 4.0 * EPS * left:
                break
    return True


@kernel
def factorize_columns(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The basis and the factor of those columns that do not depend on earlier ones, and which they are."""
    most, count = min(columns.shape) + 1, 0
    basis, factor = np.empty((most, columns.shape[1])), np.zeros((most, most))
    members, norms, scratch = np.empty(most, dtype=np.int64), np.empty(len(columns)), np.empty(most)
    for j in range(len(columns)):
        norms[j] = np.sqrt(_dot(columns[j], columns[j]))
        count += _joins(columns, norms, basis, factor, members, count, j, scratch)
    return basis[:count], factor[:count, :count], members[:count]


@kernel
def _joins(
    columns: np.ndarray,
    norms: np.ndarray,
    basis: np.ndarray,
    factor: np.ndarray,
    free: np.ndarray,
    count: int,
    entry: int,
    scratch: np.ndarray,
) -> bool:
    """Factorise one more column. False if it is a combination of the others, to rounding."""
    if count == basis.shape[1]:
        return False
    for i in range(basis.shape[1]):
        basis[count, i] = columns[entry, i]
    free[count], distance, size = entry, extend_qr(basis, factor, count), norms[entry]
    for k in range(count):
        scratch[k] = factor[count, k]
    solve_upper(factor, count, scratch)
    for k in range(count):
        size += abs(scratch[k]) * norms[free[k]]
    return distance > DEPENDENT * size


@kernel(sums=True)
def _dot(first: np.ndarray, second: np.ndarray) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@kernel(sums=True)
def _add(vector: np.ndarray, factor: float, other: np.ndarray) -> None:
    for i in range(len(vector) if factor else 0):
        vector[i] += factor * other[i]
