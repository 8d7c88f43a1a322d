"""A floor under a field's least value on a box, from any dual value for each edge.

An edge's roughness R(d) is at least p·d - R*(p), whatever its dual p. With these lines in place of the edges,
each entry is on its own: it has its misfit, and a linear term that is the sum of its edges' duals.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.linalg.misfits import Misfit
from mixsubmod.model.losses.field import Field
from mixsubmod.model.rounding import EPS, TINY
from mixsubmod.oracles.field_entries import minimizers

# The roundings in one term of the floor, and in the pairwise sum of all.
ROUNDINGS = 4


class Box(NamedTuple):
    """Finite bounds."""

    low: np.ndarray
    high: np.ndarray


class FieldFit(NamedTuple):
    """As `Fit`, with the duals that prove the floor."""

    value: float
    x: np.ndarray
    floor: float
    duals: np.ndarray


def finite_box(field: Field, lower: np.ndarray, upper: np.ndarray) -> Box:
    """The part of a box around 0 that spans each misfit's own minimiser, and so holds a minimiser of the sum.

    Clipping x to it raises no misfit, and lengthens no step.
    """
    own = np.minimum(np.maximum(field.own_minimizers, lower), upper)
    if field.observed is not None and field.observed.any():
        own = own[field.observed]
    least = min(own.min(), upper.min())
    greatest = max(own.max(), lower.max())
    return Box(np.maximum(lower, least), np.minimum(upper, greatest))


def edge_lines(field: Field, duals: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Each edge's line at x. Under total variation, no dual may exceed its edge's weight."""
    steps = field.graph.differences(x)
    if field.roughness == "absolute":
        return duals * steps
    return duals * (steps - 0.25 * duals / np.maximum(field.edge_weights, TINY))


def linear_terms(field: Field, duals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's linear term, and a bound on its rounding."""
    graph = field.graph
    sizes = graph.sums_at_ends(np.abs(duals), 1.0)
    return graph.sums_at_ends(duals, -1.0), EPS * graph.edge_counts * sizes


def dual_floor(field: Field, misfit: Misfit, box: Box, duals: np.ndarray, x: np.ndarray) -> float:
    """Linear terms are counted from x, so that an offset in the samples takes none of their digits."""
    linear, error = linear_terms(field, duals)
    flat = np.zeros(field.n)
    least = np.full(field.n, np.inf)
    # An entry's least value is concave in its linear term, so the worst case lies at one end of the error.
    for slopes in (linear - error, linear + error):
        best = minimizers(misfit, flat, slopes, *box)
        least = np.minimum(least, field.misfits(best) + slopes * (best - x))
    lines = edge_lines(field, duals, x)
    size = np.abs(least).sum() + np.abs(lines).sum() + np.abs(linear) @ np.abs(best - x)
    return float(least.sum() + lines.sum() - ROUNDINGS * EPS * size)
