"""A field's misfits, one entry at a time: their slopes, and their minima beside a parabola."""

import numpy as np

from mixsubmod.linalg import misfits
from mixsubmod.linalg.misfits import ABSOLUTE, HUBER, POISSON, Misfit
from mixsubmod.model.losses.field import Field
from mixsubmod.model.rounding import TINY
from mixsubmod.runtime.compiled import subroutine

# A square is Huber's misfit with an infinite delta.
_KINDS = {"squared": HUBER, "huber": HUBER, "absolute": ABSOLUTE, "poisson": POISSON}


def misfit_of(field: Field) -> Misfit:
    """The misfits as the compiled loops take them."""
    return Misfit(
        _KINDS[field.misfit],
        np.array(field.samples),
        np.zeros(field.n) if field.background is None else np.array(field.background),
        np.ones(field.n, dtype=bool) if field.observed is None else np.array(field.observed),
        float(field.delta) if field.misfit == "huber" else np.inf,
    )


def minimizers(
    misfit: Misfit, curvatures: np.ndarray, linear: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """For each entry, the x between two finite bounds with the least misfit + curvature · x² + linear · x."""
    x = np.empty(len(linear))
    _fill_minimizers(misfit, curvatures, linear, x)
    return np.minimum(np.maximum(x, low), high)


def slopes_above(misfit: Misfit, x: np.ndarray) -> np.ndarray:
    """Each misfit's derivative from the right."""
    slopes = np.empty(len(x))
    _fill_slopes(misfit, x, slopes)
    return slopes


@subroutine
def _fill_minimizers(misfit: Misfit, curvatures: np.ndarray, linear: np.ndarray, x: np.ndarray) -> None:
    for entry in range(len(x)):
        x[entry] = minimizer(misfit, entry, curvatures[entry], linear[entry])


@subroutine
def _fill_slopes(misfit: Misfit, x: np.ndarray, slopes: np.ndarray) -> None:
    for entry in range(len(x)):
        slopes[entry] = slope_above(misfit, entry, x[entry])


@subroutine(inline=True)
def minimizer(misfit: Misfit, entry: int, curvature: float, linear: float) -> float:
    """Where the sum falls without end, this is huge or infinite."""
    return misfits.best_value(misfit, entry, max(curvature, TINY), -0.5 * linear)


@subroutine(inline=True)
def slope_above(misfit: Misfit, entry: int, x: float) -> float:
    if not misfit.observed[entry]:
        return 0.0
    y = misfit.y[entry]
    if misfit.kind == POISSON:
        return 1.0 - y / max(x + misfit.background[entry], TINY) if y else 1.0
    if misfit.kind == ABSOLUTE:
        return 1.0 if x >= y else -1.0
    return min(max(x - y, -misfit.delta), misfit.delta)
