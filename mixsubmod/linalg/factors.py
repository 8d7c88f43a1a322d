"""Updates of a Cholesky or QR factorisation, as columns join and leave.

Each function takes the `count` of columns that are factorised. The arrays may have room for more.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import kernel, subroutine


class Factorization(NamedTuple):
    factor: np.ndarray  # lower triangular, with a row for each column: L of LL', or R' of QR
    basis: np.ndarray  # its rows are the orthonormal columns of QR; of width 0 for Cholesky
    members: np.ndarray  # the caller's name for each column
    rotations: np.ndarray  # room for a cosine and a sine for each column


def new_factorization(room: int, length: int) -> Factorization:
    """For up to `room` columns of this length. Cholesky needs a length of 0."""
    return Factorization(
        np.empty((room, room)), np.empty((room, length)), np.arange(room), np.empty((room, 2))
    )


# The same for compiled callers. Python callers are spared compiling it.
allocate_factorization = kernel(new_factorization)


@subroutine(sums=True)
def solve_lower(factor: np.ndarray, count: int, vector: np.ndarray) -> None:
    """Solve Lx = vector in place."""
    for k in range(count):
        total = vector[k]
        for j in range(k):
            total -= factor[k, j] * vector[j]
        vector[k] = total / factor[k, k]


@subroutine(sums=True)
def solve_upper(factor: np.ndarray, count: int, vector: np.ndarray) -> None:
    """Solve L'x = vector in place."""
    for k in range(count - 1, -1, -1):
        solved = vector[k] / factor[k, k]
        vector[k] = solved
        for j in range(k):
            vector[j] -= factor[k, j] * solved


@subroutine(sums=True)
def inner_product(first: np.ndarray, second: np.ndarray, length: int) -> float:
    total = 0.0
    for i in range(length):
        total += first[i] * second[i]
    return total


@subroutine(sums=True)
def add_multiple(vector: np.ndarray, multiple: float, other: np.ndarray, length: int) -> None:
    """vector += multiple · other."""
    for i in range(length):
        vector[i] += multiple * other[i]


@subroutine
def extend_cholesky(Q: np.ndarray, factorization: Factorization, count: int, entry: int) -> float:
    """Fill the factor's next row for `entry`, and return its pivot: its Schur complement."""
    row = factorization.factor[count]
    for k in range(count):
        row[k] = Q[entry, factorization.members[k]]
    solve_lower(factorization.factor, count, row)
    pivot = Q[entry, entry] - inner_product(row, row, count)
    row[count] = np.sqrt(max(pivot, 0.0))
    factorization.members[count] = entry
    return pivot


@subroutine
def orthogonalize(
    basis: np.ndarray, count: int, vector: np.ndarray, length: int, shares: np.ndarray
) -> float:
    """Take from `vector` its `shares` of the basis, by Gram-Schmidt twice. Returns the norm that is left."""
    for k in range(count):
        shares[k] = 0.0
    for _ in range(2):
        for k in range(count):
            share = inner_product(basis[k], vector, length)
            add_multiple(vector, -share, basis[k], length)
            shares[k] += share
    return np.sqrt(inner_product(vector, vector, length))


@subroutine
def extend_qr(factorization: Factorization, count: int, length: int) -> float:
    """Factorise the column that lies in basis[count]. Returns its distance from the others."""
    column = factorization.basis[count]
    row = factorization.factor[count]
    distance = orthogonalize(factorization.basis, count, column, length, row)
    row[count] = distance
    for i in range(length):
        column[i] /= distance
    return distance


@subroutine
def remove_column(factorization: Factorization, count: int, length: int, place: int) -> None:
    """Take out one of `count` columns. Its name moves to the end of the `count` members.

    Each later row of the factor moves up, and then reaches one place past the diagonal. A Givens rotation
    of two neighbouring columns of the factor clears that place.
    """
    factor = factorization.factor
    rotations = factorization.rotations
    members = factorization.members
    leaving = members[place]
    for k in range(place, count - 1):
        members[k] = members[k + 1]
        for j in range(k + 2):
            factor[k, j] = factor[k + 1, j]
        for j in range(place, k):
            cosine, sine = rotations[j, 0], rotations[j, 1]
            factor[k, j], factor[k, j + 1] = _rotated(factor[k, j], factor[k, j + 1], cosine, sine)
        radius = np.hypot(factor[k, k], factor[k, k + 1])
        cosine = factor[k, k] / radius
        sine = factor[k, k + 1] / radius
        rotations[k, 0], rotations[k, 1] = cosine, sine
        factor[k, k] = radius
        upper, lower = factorization.basis[k], factorization.basis[k + 1]
        for i in range(length):
            upper[i], lower[i] = _rotated(upper[i], lower[i], cosine, sine)
    members[count - 1] = leaving


@subroutine
def _rotated(first: float, second: float, cosine: float, sine: float) -> tuple[float, float]:
    return cosine * first + sine * second, cosine * second - sine * first
