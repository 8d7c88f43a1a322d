"""Wolfe's corral: the point of least norm in the convex hull of a few vertices."""

import numpy as np

from mixsubmod.runtime.compiled import kernel


class Corral:
    """Affinely independent vertices with convex weights, and an updated QR factorisation of them.

    Each vertex is factorised as (1, vertex / unit), which turns the affine problem into a linear one.
    """

    def __init__(self, vertex: np.ndarray) -> None:
        self._unit = float(np.abs(vertex).max(initial=0.0)) or 1.0
        self._count = 0
        self._vertices, self._basis = np.zeros((8, len(vertex))), np.zeros((8, len(vertex) + 1))
        self._triangle, self._weights = np.zeros((8, 8)), np.zeros(8)
        self.point = vertex
        self.add(vertex)

    def add(self, vertex: np.ndarray) -> bool:
        """Move `point` to the least norm with this vertex too. False if the vertex is of no use."""
        if self._count == len(self._weights):
            more = (0, self._count)
            self._vertices, self._basis = (np.pad(a, (more, (0, 0))) for a in (self._vertices, self._basis))
            self._triangle, self._weights = np.pad(self._triangle, more), np.pad(self._weights, more)
        self._count, kept = _absorb(
            vertex, self._unit, self._count, self._vertices, self._basis, self._triangle, self._weights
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
    triangle: np.ndarray,
    weights: np.ndarray,
) -> tuple[int, bool]:
    size = len(vertex) + 1
    column = basis[count]
    column[0], length = 1.0, 1.0
    for i in range(size - 1):
        vertices[count, i] = vertex[i]
        column[i + 1] = vertex[i] / unit
        length += column[i + 1] ** 2
    for k in range(count):
        triangle[k, count] = 0.0
    for _ in range(2):  # Gram-Schmidt needs a second pass to stay orthogonal
        for k in range(count):
            share = 0.0
            for i in range(size):
                share += basis[k, i] * column[i]
            for i in range(size):
                column[i] -= share * basis[k, i]
            triangle[k, count] += share
    rest = 0.0
    for i in range(size):
        rest += column[i] ** 2
    if count == size or rest <= 1e-28 * length:
        return count, False
    triangle[count, count] = np.sqrt(rest)
    for i in range(size):
        column[i] /= triangle[count, count]
    weights[count] = 0.0
    count += 1

    affine, kept = np.empty(count), True
    while True:
        total = 0.0
        for k in range(count - 1, -1, -1):
            remainder = basis[k, 0]
            for j in range(k + 1, count):
                remainder -= triangle[k, j] * affine[j]
            affine[k] = remainder / triangle[k, k]
            total += affine[k]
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
        _remove(leaving, count, vertices, basis, triangle, weights)


@kernel
def _remove(
    leaving: int,
    count: int,
    vertices: np.ndarray,
    basis: np.ndarray,
    triangle: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Close the gap that a vertex leaves, and restore the triangle by Givens rotations."""
    for k in range(leaving, count):
        weights[k] = weights[k + 1]
        for i in range(vertices.shape[1]):
            vertices[k, i] = vertices[k + 1, i]
    for row in range(count + 1):
        for k in range(max(leaving, row - 1), count):
            triangle[row, k] = triangle[row, k + 1]
    for k in range(leaving, count):
        radius = np.hypot(triangle[k, k], triangle[k + 1, k])
        cos, sin = triangle[k, k] / radius, triangle[k + 1, k] / radius
        for j in range(k, count):
            top, bottom = triangle[k, j], triangle[k + 1, j]
            triangle[k, j], triangle[k + 1, j] = cos * top + sin * bottom, cos * bottom - sin * top
        for i in range(basis.shape[1]):
            top, bottom = basis[k, i], basis[k + 1, i]
            basis[k, i], basis[k + 1, i] = cos * top + sin * bottom, cos * bottom - sin * top
