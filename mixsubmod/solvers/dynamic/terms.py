"""A loss as the programs take it: a misfit for each entry, and a roughness for each edge of a forest.

    Σ weight_i · misfit(x_i, sample_i) + linear_i · x_i
      + Σ edge weight_i · roughness(x_i - ratio_i · x_parent(i))

In these records, a vector of one number stands for that number everywhere, since fresh memory is slow.
"""

from typing import Any, NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import subroutine

SQUARED, ABSOLUTE, HUBER, POISSON = range(4)
MISFITS = {"squared": SQUARED, "absolute": ABSOLUTE, "huber": HUBER, "poisson": POISSON}
NO_PARENT = -1
# As `Edges.parents`: each entry's parent is the next one.
IN_SERIES = np.empty(0, dtype=np.int64)
NO_KNOTS = np.empty((0, 0))
# The loops divide by weights, and add up values. Beyond these limits either could overflow.
LEAST_WEIGHT = 1e-290
GREATEST_VALUE = 1e300


class Misfits(NamedTuple):
    """The terms of single entries. `misfits.py` has their formulas."""

    kind: int
    samples: np.ndarray
    weights: np.ndarray  # 0 in a gap
    linear: np.ndarray
    delta: float = 1.0  # where the Huber misfit turns linear
    background: np.ndarray = np.zeros(1)  # of the Poisson misfit
    knots: np.ndarray = NO_KNOTS  # where its spline touches it: a rising row an entry, padded with infinity


class Edges(NamedTuple):
    """Each entry's edge to its parent. Each subtree is a range of entries that ends with its root."""

    n: int
    parents: np.ndarray
    is_absolute: bool  # whether the roughness is |t|, and not t²
    weights: np.ndarray
    ratios: np.ndarray  # positive; they are 1 except for a general quadratic


class Box(NamedTuple):
    """Bounds with low <= 0 <= high."""

    low: np.ndarray
    high: np.ndarray


class Terms(NamedTuple):
    """A loss, and a finite box that holds an optimum."""

    misfits: Misfits
    edges: Edges
    box: Box


class Solution(NamedTuple):
    """A point, and the least cost. If time ran out, the point is the best so far and the cost is None."""

    x: np.ndarray
    cost: float | None


def compact(values: Any) -> np.ndarray:
    """A number or a vector, as the compiled loops take it."""
    vector = np.atleast_1d(np.asarray(values, dtype=float))
    if len(vector) <= 1 or not vector.strides[0]:
        return np.array([vector[0] if len(vector) else 0.0])
    return np.require(vector, requirements=["C", "W"])


def enlarged(array: np.ndarray, used: int, size: int) -> np.ndarray:
    """An array of at least this size, which starts with the same `used` items."""
    if len(array) >= size:
        return array
    larger = np.empty(max(size, 2 * len(array)), dtype=array.dtype)
    larger[:used] = array[:used]
    return larger


@subroutine
def at(values: np.ndarray, entry: int) -> float:
    """An entry of a compact vector. The unsigned index spares a test for a negative one."""
    return values[np.uint64(min(entry, len(values) - 1))]


@subroutine
def parent_of(edges: Edges, entry: int) -> int:
    if len(edges.parents):
        return edges.parents[entry]
    return entry + 1 if entry + 1 < edges.n else NO_PARENT
