"""What the screening needs to know of a misfit: a convex function of one entry that is not a square.

In place of a `Misfit`, each function takes None for a quadratic loss. numba then compiles only that branch.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.compiled import subroutine

ABSOLUTE, HUBER, POISSON = range(3)


class Misfit(NamedTuple):
    kind: int
    y: np.ndarray
    background: np.ndarray  # of the counts, for POISSON
    observed: np.ndarray  # an entry that is not has no misfit
    delta: float  # the residual at which HUBER turns from a square to a line


@subroutine(inline=True)
def best_value(misfit: Misfit | None, j: int, curvature: float, pull: float) -> float:
    """The x that minimises curvature · x² - 2 pull · x + misfit(x). The curvature must be positive."""
    inverse = 1.0 / curvature
    if misfit is None:
        return pull * inverse
    if not misfit.observed[j]:
        return pull * inverse
    y = misfit.y[j]
    if misfit.kind == POISSON:
        return _best_rate(y, misfit.background[j], curvature, pull) - misfit.background[j]
    # The misfit's slope lies between -steepest and steepest, which confines x.
    steepest = 1.0 if misfit.kind == ABSOLUTE else misfit.delta
    unconfined = y if misfit.kind == ABSOLUTE else (2.0 * pull + y) / (2.0 * curvature + 1.0)
    return min(max(unconfined, (pull - 0.5 * steepest) * inverse), (pull + 0.5 * steepest) * inverse)


@subroutine(inline=True)
def _best_rate(count: float, background: float, curvature: float, pull: float) -> float:
    """The rate u = x + background solves 2 curvature · u² + linear · u = count."""
    linear = 1.0 - 2.0 * (pull + curvature * background)
    root = np.sqrt(linear * linear + 8.0 * curvature * count)
    if linear > 0:  # the form of the root that does not cancel
        return 2.0 * count / (linear + root)
    return (root - linear) / (4.0 * curvature)


@subroutine(inline=True)
def misfit_change(misfit: Misfit | None, j: int, start: float, end: float) -> float:
    """misfit(end) - misfit(start), with an error in proportion to end - start."""
    if misfit is None:
        return 0.0
    if start == end or not misfit.observed[j]:
        return 0.0
    y = misfit.y[j]
    move = end - start
    if misfit.kind == POISSON:
        return move - y * np.log1p(move / (start + misfit.background[j])) if y else move
    # The move is split into its parts below, within and above the stretch where the misfit is a square.
    reach = misfit.delta if misfit.kind == HUBER else 0.0
    steepest = misfit.delta if misfit.kind == HUBER else 1.0
    below = min(end, y - reach) - min(start, y - reach)
    above = max(end, y + reach) - max(start, y + reach)
    first = min(max(start, y - reach), y + reach)
    last = min(max(end, y - reach), y + reach)
    return steepest * (above - below) + 0.5 * (last - first) * ((last - y) + (first - y))


@subroutine(inline=True)
def misfit_size(misfit: Misfit | None, j: int, curvature: float, least: float) -> float:
    """The size of the terms that the misfit sets against the pull, at an x of at least `least` >= 0."""
    if misfit is None:
        return 0.0
    if not misfit.observed[j]:
        return 0.0
    if misfit.kind == POISSON:
        background = misfit.background[j]
        return 1.0 + curvature * background + (misfit.y[j] / (least + background) if misfit.y[j] else 0.0)
    return 1.0 if misfit.kind == ABSOLUTE else abs(misfit.y[j]) + misfit.delta
