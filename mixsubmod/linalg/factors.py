"""Updates of a Cholesky or QR factorisation, as columns join and leave.

`factor` is lower triangular, with a row for each column: L of LL', or R' of QR. The rows of `basis` are
the orthonormal columns of Q. A Cholesky factorisation has a `basis` of width zero.
"""

import numpy as np

from mixsubmod.runtime.compiled import kernel


@kernel(sums=True)
def solve_lower(factor: np.ndarray, count: int, vector: np.ndarray) -> None:
    """Solve Lx = vector in place."""
    for k in range(count):
        total = vector[k]
        for j in range(k):
            total -= factor[k, j] * vector[j]
        vector[k] = total / factor[k, k]


@kernel(sums=True)
def solve_upper(factor: np.ndarray, count: int, vector: np.ndarray) -> None:
    """Solve L'x = vector in place."""
    for k in range(count - 1, -1, -1):
        vector[k] = last = vector[k] / factor[k, k]
        for j in range(k):
            vector[j] -= factor[k, j] * last


@kernel(sums=True)
def extend_cholesky(Q: np.ndarray, factor: np.ndarray, members: np.ndarray, count: int, entry: int) -> float:
    """Fill the factor's next row for `entry`, and return its Schur complement."""
    row, pivot = factor[count], Q[entry, entry]
    for k in range(count):
        row[k] = Q[entry, members[k]]
    solve_lower(factor, count, row)
    for k in range(count):
        pivot -= row[k] ** 2
    members[count], row[count] = entry, np.sqrt(max(pivot, 0.0))
    return pivot


@kernel(sums=True)
def orthogonalize(basis: np.ndarray, count: int, vector: np.ndarray, shares: np.ndarray) -> float:
    """Take from `vector` its `shares` of the basis, by Gram-Schmidt twice. Returns the norm that is left."""
    for k in range(count):
        shares[k] = 0.0
    for _ in range(2):
        for k in range(count):
            share = 0.0
            for i in range(len(vector)):
                share += basis[k, i] * vector[i]
            for i in range(len(vector)):
                vector[i] -= share * basis[k, i]
            shares[k] += share
    rest = 0.0
    for i in range(len(vector)):
        rest += vector[i] ** 2
    return np.sqrt(rest)


@kernel
def extend_qr(basis: np.ndarray, factor: np.ndarray, count: int) -> float:
    """Factorise the column that lies in basis[count]. Returns its distance from the others."""
    factor[count, count] = distance = orthogonalize(basis, count, basis[count], factor[count])
    for i in range(basis.shape[1]):
        basis[count, i] /= distance
    return distance


@kernel
def delete_column(basis: np.ndarray, factor: np.ndarray, count: int, place: int) -> None:
    """Close the gap that a column leaves, by Givens rotations. `count` columns remain."""
    cos, sin = np.empty(count), np.empty(count)
    for k in range(place, count):
        for j in range(k + 2):
            factor[k, j] = factor[k + 1, j]
        for j in range(place, k):
            left, right = factor[k, j], factor[k, j + 1]
            factor[k, j], factor[k, j + 1] = cos[j] * left + sin[j] * right, cos[j] * right - sin[j] * left
        radius = np.hypot(factor[k, k], factor[k, k + 1])
        c, s = factor[k, k] / radius, factor[k, k + 1] / radius
        cos[k], sin[k], factor[k, k] = c, s, radius
        for i in range(basis.shape[1]):
            top, bottom = basis[k, i], basis[k + 1, i]
            basis[k, i], basis[k + 1, i] = c * top + s * bottom, c * bottom - s * top
