"""Among models that fit alike because their columns are exactly dependent, take the simplest."""

import numpy as np

from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.structure import Structure

_DEPENDENT = 1e-12  # the distance of a unit column from the span of others


def simplest(design: Design, structure: Structure, x: np.ndarray) -> np.ndarray:
    """The same fit from independent columns, with the smallest coefficients that single swaps reach."""
    x = _independent(design, structure, x)
    for _ in range(np.count_nonzero(x)):
        if (swapped := _swapped(design, structure, x)) is None:
            break
        x = swapped
    return x


def _independent(design: Design, structure: Structure, x: np.ndarray) -> np.ndarray:
    basis, kept = np.zeros((len(design.target), 0)), []
    for column in sorted(np.flatnonzero(x), key=lambda column: not structure.included[column]):
        remainder = design.matrix[:, column]
        for _ in range(2):  # one pass of Gram-Schmidt loses orthogonality
            remainder = remainder - basis @ (remainder @ basis)
        if (length := np.linalg.norm(remainder)) > _DEPENDENT:
            basis = np.column_stack([basis, remainder / length])
            kept.append(column)
    if len(kept) == np.count_nonzero(x):
        return x
    refitted = np.zeros_like(x)
    refitted[kept] = np.linalg.lstsq(design.matrix[:, kept], design.target)[0]
    return refitted if _serves(design, structure, refitted, x) else x


def _swapped(design: Design, structure: Structure, x: np.ndarray) -> np.ndarray | None:
    """A better point with one lone column in place of another. Of two copies, the first is better."""
    support = np.flatnonzero(x)
    lone = np.zeros(len(x), dtype=bool)
    lone[[group[0] for group in structure.optional if len(group) == 1]] = True
    lone &= np.bincount(np.concatenate(structure.groups)) == 1
    basis = np.linalg.qr(design.matrix[:, support])[0]
    distances = np.linalg.norm(design.matrix - basis @ (basis.T @ design.matrix), axis=0)
    spanned = np.flatnonzero(lone & design.varies & (x == 0) & (distances < _DEPENDENT))
    if not len(spanned) or len(support) >= design.observations - design.intercept:
        return None  # a model that interpolates spans every column, and no swap makes it sound
    for entering in spanned:
        mixture = np.linalg.lstsq(design.matrix[:, support], design.matrix[:, entering])[0]
        for position in np.flatnonzero(lone[support] & (np.abs(mixture) > 1e-6)):
            leaving, trial = support[position], x.copy()
            trial[entering] = x[leaving] / mixture[position]
            trial[support] -= trial[entering] * mixture
            trial[leaving] = 0.0
            margin = 1e-9 if entering < leaving else -1e-9
            if trial @ trial < (1 + margin) * (x @ x) and _serves(design, structure, trial, x):
                return trial
    return None


def _serves(design: Design, structure: Structure, trial: np.ndarray, x: np.ndarray) -> bool:
    allowed = (1 + 1e-10) * design.residual(x) + _DEPENDENT**2 * design.total_squares
    return design.residual(trial) <= allowed and not (trial[structure.nonnegative] < 0).any()
