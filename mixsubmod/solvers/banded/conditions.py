"""Bounds on x, as conditions on a piece.

A piece's free entries are affine functions of its window, so each of their bounds is a half-space there. Its
slopes fade as the window moves on, until it holds everywhere or nowhere. A piece goes if a condition fails on
all of its region. It makes another needless only if it stays lower with its entries clipped to the bounds.
"""

from functools import cache
from typing import Any

import numpy as np

from mixsubmod.runtime.compiled import record_type, subroutine
from mixsubmod.solvers.banded.quadratics import inverse_form
from mixsubmod.solvers.banded.series import Series

# An entry may pass its bound by the root of this share of a typical cost. That only lowers the scan's bound,
# by about this share, and keeps rounding from ruling out an entry that is stationary right at its bound.
_OVERSHOOT = 1e-12
# A clipped rival is not among the pieces, so it must win by more than any tie: this share of a typical cost.
_CLEAR_WIN = 1e-8


@cache
def condition_type(width: int) -> np.dtype:
    """value + slopes'z >= 0."""
    return record_type(
        [
            ("value", float),
            ("slopes", (float, width)),
            ("least", float),  # below this, the entry is not worth its charge, and zero is better
            ("name", np.int64),  # twice the entry, plus 1 for its upper bound
        ]
    )


@subroutine(inline=True)
def inherit_conditions(series: Series, inherited: np.ndarray, count: int, entry: Any, own: np.ndarray) -> int:
    """Put the window's first entry into a parent's conditions. Returns how many can still fail."""
    last = len(entry.slopes) - 1
    kept = 0
    for index in range(count):
        old = inherited[index]
        new = own[kept]
        new.value = old.value + old.slopes[0] * entry.value
        steepness = 0.0
        for row in range(last + 1):
            new.slopes[row] = old.slopes[0] * entry.slopes[row] + (old.slopes[row + 1] if row < last else 0.0)
            steepness += abs(new.slopes[row])
        new.least = old.least
        new.name = old.name
        if new.value - steepness * series.reach < new.least - _overshoot(series):
            kept += 1
    return kept


@subroutine(inline=True)
def add_conditions(series: Series, position: int, entry: Any, own: np.ndarray, count: int) -> int:
    """Append those of a free entry, and return the new number. Q's diagonal is 1."""
    for side in range(2):
        sign = -1.0 if side else 1.0
        bound = series.upper[position] if side else series.lower[position]
        if np.isinf(bound):
            continue
        new = own[count]
        new.value = sign * (entry.value - bound)
        for row in range(len(entry.slopes)):
            new.slopes[row] = sign * entry.slopes[row]
        saving = max(series.charges[position] - series.run_charge, 0.0)  # a zero may split a run
        new.least = np.sqrt(saving) if bound == 0 else 0.0
        new.name = 2 * position + side
        count += 1
    return count


@subroutine(inline=True)
def is_ruled_out(series: Series, piece: Any, conditions: np.ndarray, factor: Any, scratch: Any) -> bool:
    """Whether one of the conditions fails on all of the piece's region."""
    for index in range(piece.conditions):
        condition = conditions[index]
        _write_multiple(condition, 1.0, scratch)
        if _greatest(scratch, piece, factor) < condition.least - _overshoot(series):
            return True
    return False


@subroutine(inline=True)
def likely_violation(piece: Any, conditions: np.ndarray) -> float:
    """The sum of the squares by which the conditions fail at the point that gives the piece its rank."""
    total = 0.0
    for index in range(piece.conditions):
        value = conditions[index].value
        for row in range(len(piece.centre)):
            value += 2.0 * piece.centre[row] * conditions[index].slopes[row]
        total += min(value, 0.0) ** 2
    return total


@subroutine
def clipping_cost(
    series: Series, piece: Any, own: np.ndarray, rival: Any, rivals: np.ndarray, factor: Any, scratch: Any
) -> float:
    """The most that the rival's cost rises if its entries are clipped, wherever the piece may be optimal.

    They are stationary, so moves t cost t'Qt. An entry that is clipped to zero saves its charge.
    """
    cost = 0.0
    is_clipped = False
    match = 0
    for index in range(rival.conditions):
        condition = rivals[index]
        _write_multiple(condition, -1.0, scratch)
        move = _greatest(scratch, piece, factor)
        if move <= _overshoot(series):
            continue

        while match < piece.conditions and own[match].name < condition.name:
            match += 1
        if match < piece.conditions and own[match].name == condition.name:  # which the piece itself meets
            scratch.value = own[match].value - own[match].least - condition.value
            for row in range(len(scratch.slopes)):
                scratch.slopes[row] = own[match].slopes[row] - condition.slopes[row]
            move = min(move, _greatest(scratch, piece, factor))
        if move > _overshoot(series):
            is_clipped = True
            cost += max(series.greatest_eigenvalue * move * move - condition.least**2, 0.0)
    return cost + _CLEAR_WIN * series.typical_cost if is_clipped else 0.0


@subroutine(inline=True)
def _overshoot(series: Series) -> float:
    return np.sqrt(_OVERSHOOT * series.typical_cost)


@subroutine(inline=True)
def _write_multiple(condition: Any, multiple: float, target: Any) -> None:
    target.value = multiple * condition.value
    for row in range(len(condition.slopes)):
        target.slopes[row] = multiple * condition.slopes[row]


@subroutine(inline=True)
def _greatest(affine: Any, piece: Any, factor: Any) -> float:
    """Of an affine function on the piece's region. Its slopes are overwritten."""
    value = affine.value
    for row in range(len(affine.slopes)):
        value += affine.slopes[row] * piece.centre[row]
    return value + np.sqrt(piece.squared_radius * inverse_form(factor, affine.slopes))
