"""Among models that fit alike because their columns are exactly dependent, take the simplest."""

from dataclasses import replace

import numpy as np

from mixsubmod.applications.selection.design import Design, RowDesign
from mixsubmod.applications.selection.structure import Structure

_DEPENDENT = 1e-12  # the distance of a unit column from the span of others
_SAME_FIT = 1e-10  # a relative rise in the residual sum of squares that is only rounding
_SAME_LENGTH = 1e-9  # the same for the squared length of the coefficients
_LEAST_PIVOT = 1e-6  # a swap through a smaller share of a column would magnify rounding


def simplest(design: Design, structure: Structure, x: np.ndarray) -> np.ndarray:
    """The same fit from independent columns, with the smallest coefficients that single swaps reach."""
    if isinstance(design, RowDesign):
        # Under any loss, two models fit alike if they have the same linear predictor.
        design = replace(design, target=design.matrix @ x)
    x = _on_independent_columns(design, structure, x)
    for _ in range(np.count_nonzero(x)):
        swapped = _swapped(design, structure, x)
        if swapped is None:
            break
        x = swapped
    return x


def _on_independent_columns(design: Design, structure: Structure, x: np.ndarray) -> np.ndarray:
    basis = np.zeros((len(design.target), 0))
    kept = []
    included_first = sorted(np.flatnonzero(x), key=lambda column: not structure.included[column])
    for column in included_first:
        remainder = design.matrix[:, column]
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality
            remainder = remainder - basis @ (remainder @ basis)
        length = np.linalg.norm(remainder)
        if length > _DEPENDENT:
            basis = np.column_stack([basis, remainder / length])
            kept.append(column)
    if len(kept) == np.count_nonzero(x):
        return x
    refitted = np.zeros_like(x)
    refitted[kept] = np.linalg.lstsq(design.matrix[:, kept], design.target)[0]
    return refitted if _fits_as_well(design, structure, refitted, x) else x


def _swapped(design: Design, structure: Structure, x: np.ndarray) -> np.ndarray | None:
    """A better point with one lone column in place of another. Of two copies, the first is better."""
    support = np.flatnonzero(x)
    if len(support) >= design.observations - design.intercept:
        return None  # a model that interpolates spans every column, and no swap makes it sound
    lone = _lone_columns(structure)
    basis = np.linalg.qr(design.matrix[:, support])[0]
    distances = np.linalg.norm(design.matrix - basis @ (basis.T @ design.matrix), axis=0)
    for entering in np.flatnonzero(lone & design.varies & (x == 0) & (distances < _DEPENDENT)):
        mixture = np.linalg.lstsq(design.matrix[:, support], design.matrix[:, entering])[0]
        for position in np.flatnonzero(lone[support] & (np.abs(mixture) > _LEAST_PIVOT)):
            leaving = support[position]
            trial = x.copy()
            trial[entering] = x[leaving] / mixture[position]
            trial[support] -= trial[entering] * mixture
            trial[leaving] = 0.0
            margin = _SAME_LENGTH if entering < leaving else -_SAME_LENGTH
            if trial @ trial < (1 + margin) * (x @ x) and _fits_as_well(design, structure, trial, x):
                return trial
    return None


def _lone_columns(structure: Structure) -> np.ndarray:
    """A mask of the optional columns that share no group with another."""
    memberships = np.bincount([column for group in structure.groups for column in group.columns])
    lone = np.zeros(len(memberships), dtype=bool)
    lone[[group.columns[0] for group in structure.optional if len(group.columns) == 1]] = True
    return lone & (memberships == 1)


def _fits_as_well(design: Design, structure: Structure, trial: np.ndarray, x: np.ndarray) -> bool:
    allowed = (1 + _SAME_FIT) * design.squares(x) + _DEPENDENT**2 * design.total_squares
    return design.squares(trial) <= allowed and not (trial[structure.nonnegative] < 0).any()
