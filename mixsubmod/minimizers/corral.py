"""Wolfe's step: keep the point of least norm in the convex hull of a few vertices, as vertices are added.

The vertices, the *corral*, are affinely independent, and each has a positive weight in the point. Each is
factorised as the column (1, vertex / unit). The least-squares fit of (1, 0, ..., 0) by those columns is
then proportional to the weights of least norm in their affine hull.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.linalg.factors import (
    Factorization,
    add_multiple,
    extend_qr,
    inner_product,
    new_factorization,
    remove_column,
    solve_upper,
)
from mixsubmod.runtime.compiled import record_type, subroutine

# A column nearer than this share of its length to the span of the others lies in it, but for rounding.
_DEPENDENT = 1e-14
# Most corrals stay small. One that fills its room gets twice as much.
_FIRST_ROOM = 8
_TOTALS = record_type([("count", np.int64), ("dimension", np.int64), ("unit", float)])


class CorralState(NamedTuple):
    point: np.ndarray
    vertices: np.ndarray  # the rows that the factorisation's members name
    weights: np.ndarray  # in the order of those members
    affine_weights: np.ndarray
    factorization: Factorization
    totals: Any


def new_corral(room: int, dimension: int) -> CorralState:
    """For up to `room` vertices of up to this dimension. It is ready after `clear`."""
    return CorralState(
        point=np.zeros(dimension),
        vertices=np.empty((room, dimension)),
        weights=np.empty(room),
        affine_weights=np.empty(room),
        factorization=new_factorization(room, dimension + 1),
        totals=np.zeros(1, _TOTALS)[0],
    )


class Corral:
    """The corral for Python callers, which grows as needed."""

    def __init__(self, vertex: np.ndarray) -> None:
        self._state = new_corral(_FIRST_ROOM, len(vertex))
        self._state.totals["dimension"] = len(vertex)
        self.point = vertex
        self.add(vertex)

    def add(self, vertex: np.ndarray) -> bool:
        """Move `point` to the least norm with this vertex too. False if the vertex is of no use."""
        if self._state.totals["count"] == len(self._state.weights):
            self._state = _with_twice_the_room(self._state)
        is_kept = add_vertex(self._state, vertex)
        self.point = self._state.point.copy()
        return is_kept


def _with_twice_the_room(full: CorralState) -> CorralState:
    count = len(full.weights)
    larger = new_corral(2 * count, len(full.point))._replace(point=full.point, totals=full.totals)
    larger.vertices[:count] = full.vertices
    larger.weights[:count] = full.weights
    larger.factorization.factor[:count, :count] = full.factorization.factor
    larger.factorization.basis[:count] = full.factorization.basis
    larger.factorization.members[:count] = full.factorization.members
    return larger


@subroutine
def clear(corral: CorralState, dimension: int) -> None:
    corral.totals.count = 0
    corral.totals.dimension = dimension


@subroutine
def add_vertex(corral: CorralState, vertex: np.ndarray) -> bool:
    """Move `point` to the least norm with this vertex too. False if it is of no use, or there is no room."""
    if not _admit(corral, vertex):
        return False
    totals = corral.totals
    is_kept = True
    while True:
        step, leaving = _move_towards_affine_minimum(corral)
        if leaving < 0:
            break
        if leaving == totals.count - 1 and step == 0:
            is_kept = False
        remove_column(corral.factorization, totals.count, totals.dimension + 1, leaving)
        totals.count -= 1
        for k in range(leaving, totals.count):
            corral.weights[k] = corral.weights[k + 1]
    _combine_vertices(corral)
    return is_kept


@subroutine
def _admit(corral: CorralState, vertex: np.ndarray) -> bool:
    """Add the vertex with a weight of zero, unless it lies in the affine hull of the others."""
    totals = corral.totals
    count, dimension = totals.count, totals.dimension
    if count == len(corral.weights) or count > dimension:
        return False
    if count == 0:
        largest = 0.0
        for i in range(dimension):
            largest = max(largest, abs(vertex[i]))
        totals.unit = largest if largest > 0 else 1.0
    stored = corral.vertices[corral.factorization.members[count]]
    column = corral.factorization.basis[count]
    column[0] = 1.0
    for i in range(dimension):
        stored[i] = vertex[i]
        column[i + 1] = vertex[i] / totals.unit
    length = np.sqrt(inner_product(column, column, dimension + 1))
    if not extend_qr(corral.factorization, count, dimension + 1) > _DEPENDENT * length:
        return False
    corral.weights[count] = 0.0
    totals.count += 1
    return True


@subroutine
def _move_towards_affine_minimum(corral: CorralState) -> tuple[float, int]:
    """Wolfe's minor cycle. Returns the share of the way gone, and the vertex whose weight ran out, or -1."""
    weights, affine = corral.weights, corral.affine_weights
    count = corral.totals.count
    for k in range(count):
        affine[k] = corral.factorization.basis[k, 0]
    solve_upper(corral.factorization.factor, count, affine)
    total = _sum(affine, count)
    step = 1.0
    leaving = -1
    for k in range(count):
        affine[k] /= total
        if affine[k] < 0 and weights[k] <= step * (weights[k] - affine[k]):
            step = weights[k] / (weights[k] - affine[k])
            leaving = k
    for k in range(count):
        weights[k] = max(weights[k] + step * (affine[k] - weights[k]), 0.0)
    return step, leaving


@subroutine
def _combine_vertices(corral: CorralState) -> None:
    """The point is built from the weights, so it lies in the hull whatever the factorisation's rounding."""
    count, dimension = corral.totals.count, corral.totals.dimension
    total = _sum(corral.weights, count)
    for i in range(dimension):
        corral.point[i] = 0.0
    for k in range(count):
        vertex = corral.vertices[corral.factorization.members[k]]
        add_multiple(corral.point, corral.weights[k] / total, vertex, dimension)


@subroutine
def _sum(values: np.ndarray, count: int) -> float:
    total = 0.0
    for k in range(count):
        total += values[k]
    return total
