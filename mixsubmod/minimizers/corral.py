"""Wolfe's corral: the point of least norm in the convex hull of a few vertices."""

import numpy as np

from mixsubmod.linalg.factors import delete_column, extend_qr, solve_upper
from mixsubmod.runtime.compiled import kernel


class Corral:
    """Affinely independent vertices with convex weights, and an updated QR factorisation of them.

    Each vertex is factorised as (1, vertex / unit), which turns the affine problem into a linear one.
    """

    def __init__(self, vertex: np.ndarray) -> None:
        self._unit = float(np.abs(vertex).max(initial=0.0)) or 1.0
        self._count = 0
        self._vertices, self._basis = np.zeros((8, len(vertex))), np.zeros((8, len(vertex) + 1))
        self._factor, self._weights = np.zeros((8, 8)), np.zeros(8)
        self.point = vertex
        self.add(vertex)

    def add(self, vertex: np.ndarray) -> bool:
        """Move `point` to the least norm with this vertex too. False if the vertex is of no use."""
        if self._count == len(self._weights):
            more = (0, self._count)
            self._vertices, self._basis = (np.pad(a, (more, (0, 0))) for a in (self._vertices, self._basis))
            self._factor, self._weights = np.pad(self._factor, more), np.pad(self._weights, more)
        self._count, kept = _absorb(
            vertex, self._unit, self._count, self._vertices, self._basis, self._factor, self._weights
        )
        # Rebuilt from the weights, so that it lies in the base polytope whatever the factor's rounding.
        self.point = self._weights[: self._count] @ self._vertices[: self._count]
        return kept


@kernel(sums=True)
def _absorb(
    vertex: np.ndarray,
    unit: float,
    count: int,
    vertices: np.ndarray,
    basis: np.ndarray,
    factor: np.ndarray,
    weights: np.ndarray,
) -> tuple[int, bool]:
    size = len(vertex) + 1
    column = basis[count]
    column[0], length = 1.0, 1.0
    for i in range(size - 1):
        vertices[count, i] = vertex[i]
        column[i + 1] = vertex[i] / unit
        length += column[i + 1] ** 2
    if count == size or extend_qr(basis, factor, count) <= 1e-14 * np.sqrt(length):
        return count, False
    weights[count] = 0.0
    count += 1

    affine, kept = np.empty(count), True
    while True:
        for k in range(count):
            affine[k] = basis[k, 0]
        solve_upper(factor, count, affine)
        total = affine[:count].sum()
        step, leaving = 1.0, -1
        for k in range(count):
            affine[k] /= total
            if affine[k] < 0 and weights[k] <= step * (weights[k] - affine[k]):
                step, leaving = weights[k] / (weights[k] - affine[k]), k
        for k in range(count):
            weights[k] = max(weights[k] + step * (affine[k] - weights[k]), 0.0)
        if leaving < 0:
            return count, kept
        kept = kept and not (leaving == count - 1 and step == 0)
        count -= 1
        delete_column(basis, factor, count, leaving)
        for k in range(leaving, count):
            weights[k] = weights[k + 1]
            for i in range(size - 1):
                vertices[k, i] = vertices[k + 1, i]
