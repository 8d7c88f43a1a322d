"""How the open entries lie among the components of the entries that can still move."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from mixsubmod.model.arrays import submatrix
from mixsubmod.solvers.screening.bounds import ScreeningBounds


class _Census(NamedTuple):
    moving: np.ndarray
    labels: np.ndarray  # the component of each of those
    open_counts: np.ndarray  # by component


def open_component_entries(bounds: ScreeningBounds) -> np.ndarray:
    """The sorted entries of the components that hold an open one."""
    census = _census(bounds)
    return census.moving[census.open_counts[census.labels] > 0]


def most_open_in_a_component(bounds: ScreeningBounds) -> int:
    return int(_census(bounds).open_counts.max(initial=0))


def _census(bounds: ScreeningBounds) -> _Census:
    is_open = bounds.undecided
    moving = np.flatnonzero((bounds.low < bounds.high) | is_open)
    _, labels = connected_components(submatrix(bounds.loss.Q, moving, moving), directed=False)
    return _Census(moving, labels, np.bincount(labels, is_open[moving]))
