"""Where the next few entries can lie, whatever the support of those after them.

The loss is x'Qx - 2q'x. At its minimum on any support, and within any bounds that allow zero, each entry has
x_j (Qx - q)_j <= 0. Add these up with weights that are 1 up to the end of a *window* of entries z, and then
fall by the factor decay² an entry. In the variables u_j = √weight_j · x_j, the sum is a quadratic whose
couplings are those of Q, times the cosh of half the log of the ratio of their weights.

Minimising the entries after the window out of it gives the window's *outlook*. With a piece's terms for the
entries before the window, that is an ellipsoid which holds z. It depends only on the data nearby.
"""

from typing import Any

import numpy as np

from mixsubmod.runtime.compiled import kernel, subroutine
from mixsubmod.solvers.banded.quadratics import clear, copy_leading, eliminate, quadratic_type

# Keeps the terms that decay along a stretch without data out of the slow, subnormal numbers.
_LEAST_LOAD = 1e-140


def find_outlooks(bands: np.ndarray, loads: np.ndarray, rate: float) -> np.ndarray | None:
    """For the window that starts at each entry, with decay = exp(-rate). None if that is too fast for Q.

    `bands` and `loads` end with twice the bandwidth of entries that are coupled to nothing.
    """
    width = bands.shape[1] - 1
    outlooks = np.empty(len(loads) - 2 * width + 1, dtype=quadratic_type(width))
    tail, longer_tail, joint = (
        np.zeros(1, quadratic_type(size))[0] for size in (width, width + 1, 2 * width)
    )
    tail["curvature"] = np.eye(width)
    stretches = np.cosh(rate * np.arange(width + 1))
    is_found = _sweep_back(bands, loads, np.exp(-rate), stretches, tail, longer_tail, joint, outlooks)
    return outlooks if is_found else None


@kernel(allocates=False)
def _sweep_back(
    bands: np.ndarray,
    loads: np.ndarray,
    decay: float,
    stretches: np.ndarray,
    tail: Any,
    longer_tail: Any,
    joint: Any,
    outlooks: np.ndarray,
) -> bool:
    """`tail` is the least of all terms after the window, as a function of the first few entries there."""
    width = len(tail.load)
    for start in range(len(outlooks) - 1, -1, -1):
        _write_joint(bands, loads, start, stretches, tail, joint)
        for done in range(width):
            if not eliminate(joint, 2 * width - 1 - done):
                return False
        copy_leading(joint, outlooks[start])

        _write_longer_tail(bands, loads, start + width - 1, decay, stretches, tail, longer_tail)
        if not eliminate(longer_tail, width):
            return False
        copy_leading(longer_tail, tail)
    return True


@subroutine(inline=True)
def _write_joint(
    bands: np.ndarray, loads: np.ndarray, start: int, stretches: np.ndarray, tail: Any, joint: Any
) -> None:
    """The terms of the window, of the tail, and between them."""
    width = len(tail.load)
    clear(joint)
    joint.constant = tail.constant
    for row in range(width):
        joint.load[row] = 0.5 * loads[start + row]
        joint.load[width + row] = tail.load[row]
        for column in range(row + 1):
            joint.curvature[row, column] = bands[start + column, row - column]
            joint.curvature[width + row, width + column] = tail.curvature[row, column]
        for column in range(row, width):
            coupling = bands[start + column, width + row - column]
            joint.curvature[width + row, column] = coupling * stretches[row + 1]


@subroutine(inline=True)
def _write_longer_tail(
    bands: np.ndarray,
    loads: np.ndarray,
    entry: int,
    decay: float,
    stretches: np.ndarray,
    tail: Any,
    longer: Any,
) -> None:
    """Put an entry before the tail. All weights fall by one step."""
    longer.constant = decay * decay * tail.constant - _LEAST_LOAD**2
    longer.load[0] = 0.5 * decay * loads[entry] + _LEAST_LOAD
    longer.curvature[0, 0] = bands[entry, 0]
    for row in range(len(tail.load)):
        longer.load[row + 1] = decay * tail.load[row]
        longer.curvature[row + 1, 0] = bands[entry, row + 1] * stretches[row + 1]
        for column in range(row + 1):
            longer.curvature[row + 1, column + 1] = tail.curvature[row, column]
