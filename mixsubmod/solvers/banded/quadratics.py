"""Quadratics in a few variables, z'(curvature)z - 2 load'z + constant, as records of a fixed size.

The size is part of a record's type, so the compiler unrolls every loop over it. Only the lower triangle of
`curvature` is used.
"""

from functools import cache
from typing import Any

import numpy as np

from mixsubmod.runtime.compiled import record_type, subroutine


@cache
def quadratic_type(size: int, *further_fields: tuple[Any, ...]) -> np.dtype:
    fields = [("curvature", float, (size, size)), ("load", float, (size,)), ("constant", float)]
    return record_type([*fields, *further_fields], align=True)


@subroutine(inline=True)
def eliminate(quadratic: Any, last: int) -> bool:
    """Minimise a variable out, which leaves a quadratic in those before it. False if there is no minimum.

    Its own row is kept, for `write_minimizer`.
    """
    curvature = quadratic.curvature
    load = quadratic.load
    if not curvature[last, last] > 0:
        return False
    inverse = 1.0 / curvature[last, last]
    quadratic.constant -= load[last] * load[last] * inverse
    for row in range(last):
        multiple = curvature[last, row] * inverse
        load[row] -= multiple * load[last]
        for column in range(row + 1):
            curvature[row, column] -= multiple * curvature[last, column]
    return True


@subroutine(inline=True)
def minimize(quadratic: Any) -> bool:
    """Eliminate all variables, which leaves the minimum in `constant`. False if there is none."""
    size = len(quadratic.load)
    for done in range(size):  # noqa: SIM110 (numba has no generators)
        if not eliminate(quadratic, size - 1 - done):
            return False
    return True


@subroutine(inline=True)
def write_minimizer(minimized: Any, z: np.ndarray) -> None:
    for row in range(len(minimized.load)):
        load = minimized.load[row]
        for column in range(row):
            load -= minimized.curvature[row, column] * z[column]
        z[row] = load / minimized.curvature[row, row]


@subroutine(inline=True)
def inverse_form(minimized: Any, vector: np.ndarray) -> float:
    """vector' curvature⁻¹ vector, for the curvature before `minimize`. The vector is overwritten."""
    total = 0.0
    for done in range(len(vector)):
        last = len(vector) - 1 - done
        multiple = vector[last] / minimized.curvature[last, last]
        total += multiple * vector[last]
        for row in range(last):
            vector[row] -= multiple * minimized.curvature[last, row]
    return total


@subroutine(inline=True)
def clear(quadratic: Any) -> None:
    quadratic.constant = 0.0
    for row in range(len(quadratic.load)):
        quadratic.load[row] = 0.0
        for column in range(row + 1):
            quadratic.curvature[row, column] = 0.0


@subroutine(inline=True)
def copy_leading(source: Any, target: Any) -> None:
    """Copy the terms of as many variables as the target has."""
    target.constant = source.constant
    for row in range(len(target.load)):
        target.load[row] = source.load[row]
        for column in range(row + 1):
            target.curvature[row, column] = source.curvature[row, column]
