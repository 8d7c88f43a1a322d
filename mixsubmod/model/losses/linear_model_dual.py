"""A proven floor under a linear model's loss on a box, and the test for separation that comes with it.

Each row's loss lies above its tangent of slope θ_i. If the sum of those tangents and the ridge is least on
the box at some point, its value there is a floor. Newton's step gives such slopes: where it moves the
predictor by δ, the slopes θ + curvatures · δ make that sum stationary. They must be slopes that the rows'
losses can have. Two repairs see to that, and neither can raise the floor above the true minimum:

- A one-sided row whose slope would reach 0 is left out, since its loss is at least 0.
- If some slopes are too steep, all are scaled by one factor, which keeps the sum stationary.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.losses.linear_model_fit import LEAST_CAUTION
from mixsubmod.model.losses.linear_model_system import Point, System
from mixsubmod.model.rounding import EPS, dot

_MAX_REPAIRS = 12
# At a finite fit Newton's step changes no slope. A one-sided row that loses this share is running off.
_FADING = 0.5
# The step is solved to this relative error, so this share of its gain comes off the floor.
_STEP_ERROR = 1e-6
# A gradient that should vanish may keep this share of the size of its terms.
_STATIONARY = 1e-11
# A one-sided row with a smaller loss is fitted perfectly, and cannot hold a coefficient in place.
_PERFECT = 1e-9


class DualPoint(NamedTuple):
    """Weighted slopes whose tangents, with the ridge, are least on the box after `step`."""

    slopes: np.ndarray
    step: np.ndarray
    gain: float  # twice what the step gains on the quadratic model
    is_kept: np.ndarray  # which rows are not left out


def dual_floor(system: System, point: Point) -> float:
    """Tight if the point is near the minimiser, and 0 where no dual point is found."""
    dual = _dual_point(system, point) if np.isfinite(point.value) else None
    if dual is None:
        return 0.0
    loss = system.loss
    least, most = loss.slope_limits
    slopes = dual.slopes / loss.row_weights
    allowed = np.clip(slopes, least, most)
    is_too_steep = allowed != slopes
    scale = float((allowed[is_too_steep] / slopes[is_too_steep]).min(initial=1.0))

    # The tangents are evaluated at the stepped point z. The ridge gives way to its tangent at scale · z.
    stepped = point.coefficients + dual.step
    predictor = point.predictor + dual.step @ system.columns
    tangents = loss.row_tangents(predictor, np.clip(scale * slopes, least, most))
    ridge = (2.0 - scale) * scale * float(system.ridges * stepped @ stepped)
    rounding = system.rounding(Point(stepped, predictor, point.row_losses, point.value), dual.slopes)
    floor = dot(loss.row_weights, tangents) + ridge - rounding - _STEP_ERROR * abs(dual.gain)
    return floor if floor > 0 else 0.0


def _dual_point(system: System, point: Point) -> DualPoint | None:
    slopes, curvatures = system.row_model(point, LEAST_CAUTION)
    is_one_sided = system.loss.is_one_sided
    is_held = system.is_held(point.coefficients, -system.gradient(point.coefficients, slopes))
    for _ in range(_MAX_REPAIRS):
        gradient = system.gradient(point.coefficients, slopes)
        step = system.newton_step(gradient, curvatures, np.flatnonzero(~is_held))
        change = curvatures * (step @ system.columns)
        is_fading = is_one_sided & (change * np.sign(slopes) < -_FADING * np.abs(slopes))
        if is_fading.any():
            slopes = np.where(is_fading, 0.0, slopes)
            curvatures = np.where(is_fading, 0.0, curvatures)
            continue

        remaining = system.gradient(point.coefficients + step, slopes + change)
        is_released = is_held & ~system.is_held(point.coefficients, -remaining)
        if is_released.any():  # the floor then ignores that bound, which can only lower it
            is_held &= ~is_released
            continue

        noise = _STATIONARY * (np.abs(slopes) + np.abs(change)) + EPS * curvatures
        allowance = abs(system.columns) @ noise + 2 * _STATIONARY * system.ridges * np.abs(point.coefficients)
        if not (is_held | (np.abs(remaining) <= allowance)).all():
            return None
        return DualPoint(slopes + change, step, -float(gradient @ step), curvatures > 0)
    return None


def is_separated(system: System, fit: Point) -> bool:
    """Whether some move of the coefficients changes only rows that this unbounded fit has made perfect."""
    is_perfect = system.loss.is_one_sided & (fit.row_losses < _PERFECT)
    if not system.can_factor:
        return bool(is_perfect.any())
    dual = _dual_point(system, fit)
    if dual is not None:
        is_perfect |= system.loss.is_one_sided & ~dual.is_kept
    if not is_perfect.any():
        return False
    everything = np.arange(system.size)
    rank = len(system.factor(np.ones(len(is_perfect)), everything).independent)
    return len(system.factor(1.0 * ~is_perfect, everything).independent) < rank
