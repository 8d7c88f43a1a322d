"""Newton's method for a linear model on a box. It also ends quickly where no finite fit exists."""

from collections.abc import Callable
from math import copysign
from typing import TYPE_CHECKING

import numpy as np

from mixsubmod.model.losses.linear_model_system import Point, System
from mixsubmod.model.rounding import EPS, TINY

if TYPE_CHECKING:
    from mixsubmod.model.losses.linear_model import LinearModel

# Smooth losses need about ten steps. Huber's loss with a small delta needs a few for each column.
_MAX_STEPS = 100
_STEPS_FOR_EACH_COLUMN = 10
_MAX_LINE_STEPS = 200
# The range of `caution` in `LinearModel.cautious_derivatives`, and the factor by which each step changes it.
_FIRST_CAUTION = 0.1
LEAST_CAUTION = 1e-10
_CAUTION_FACTOR = 10.0
# A full step gains half of what its slope promises on a parabola, and 1 - 1/e on an exponential tail.
# Outside these shares, the best length is searched for.
_LEAST_GAIN = 0.3
_MOST_GAIN = 0.6
# A step that the search cuts below this length came from too bold a model.
_SHORT_STEP = 0.1


def newton_fit(system: System, start: np.ndarray, keep_time: Callable[[], None]) -> Point:
    """The point of the box from which no step lowers the loss by more than its rounding."""
    point = system.point(start)
    if point.value > system.loss.net_value_at_zero:
        point = system.point(system.coefficients(np.zeros(system.loss.n)))
    caution = _FIRST_CAUTION
    for _ in range(_MAX_STEPS + _STEPS_FOR_EACH_COLUMN * system.size * system.can_factor):
        keep_time()
        slopes, curvatures = system.row_model(point, caution)
        gradient = system.gradient(point.coefficients, slopes)
        step = _feasible_step(system, point.coefficients, gradient, curvatures)
        promised = -float(gradient @ step)
        rounding = system.rounding(point, slopes)
        if promised <= 0.5 * rounding:  # values cannot judge this step, but it sharpens the gradient
            last = _moved(system, point, step)
            return last if last.value <= point.value + 0.5 * rounding else point
        moved, length = _line_search(system, point, step, promised, rounding)
        if not moved.value <= point.value or np.array_equal(moved.coefficients, point.coefficients):
            return point
        point = moved
        caution = caution * _CAUTION_FACTOR if length < _SHORT_STEP else caution / _CAUTION_FACTOR
        caution = min(max(caution, LEAST_CAUTION), 1.0)
    return point


def _feasible_step(
    system: System, coefficients: np.ndarray, gradient: np.ndarray, curvatures: np.ndarray
) -> np.ndarray:
    """Newton's step on the coefficients that no bound holds. One that it would push out is held too."""
    is_free = ~system.is_held(coefficients, -gradient)
    while True:
        step = system.newton_step(gradient, curvatures, np.flatnonzero(is_free))
        is_pushed_out = system.is_held(coefficients, step) & (step != 0)
        if not is_pushed_out.any():
            return step
        is_free &= ~is_pushed_out


def _moved(system: System, point: Point, step: np.ndarray) -> Point:
    return system.point(np.clip(point.coefficients + step, system.lower, system.upper))


def _line_search(
    system: System, point: Point, step: np.ndarray, promised: float, rounding: float
) -> tuple[Point, float]:
    """A better point along the step, and its distance as a multiple of the step."""
    moved = _moved(system, point, step)
    gain = point.value - moved.value
    if gain > _MOST_GAIN * promised:
        return _extend(system, point, step, moved, rounding)
    if gain > _LEAST_GAIN * promised:
        return moved, 1.0

    bounds = np.where(step > 0, system.upper, system.lower)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        rooms = np.where(step != 0, (bounds - point.coefficients) / step, np.inf)
    longest = min(float(rooms.min()), 1.0)
    ridge_slope = 2.0 * float(system.ridges * point.coefficients @ step)
    ridge_curvature = 2.0 * float(system.ridges * step @ step)
    direction = step @ system.columns
    length = minimize_along(
        system.loss, point.predictor, direction, longest, (0.0, longest), (ridge_slope, ridge_curvature)
    )
    coefficients = np.where(rooms <= length, bounds, point.coefficients + length * step)
    return system.point(np.clip(coefficients, system.lower, system.upper)), length / max(longest, TINY)


def _extend(
    system: System, point: Point, step: np.ndarray, best: Point, rounding: float
) -> tuple[Point, float]:
    """Double the step while that gains. Under separation, plain steps only divide the loss by e."""
    length = 1.0
    while True:
        further = _moved(system, point, 2.0 * length * step)
        if not further.value < best.value - 0.5 * rounding:
            return best, length
        best = further
        length *= 2.0


def minimize_along(
    loss: "LinearModel",
    predictor: np.ndarray,
    direction: np.ndarray,
    start: float,
    limits: tuple[float, float] = (-np.inf, np.inf),
    parabola: tuple[float, float] = (0.0, 0.0),
) -> float:
    """The t within `limits` that minimises the rows' loss at predictor + t · direction, plus a parabola.

    The parabola is given by its slope at 0 and its second derivative. Newton's steps are kept within a
    bracket of the minimum. Where they are slow, the bracket is halved, or widened if it has no end yet.
    """
    low, high = limits
    slope_factors = loss.row_weights * direction
    slope_sizes = np.abs(slope_factors)
    curvature_factors = slope_factors * direction
    t = float(start)
    last_move = np.inf
    for _ in range(_MAX_LINE_STEPS):
        with np.errstate(over="ignore", invalid="ignore"):
            slopes, curvatures = loss.row_derivatives(predictor + t * direction)
            slope = float(slope_factors @ slopes) + parabola[0] + t * parabola[1]
            curvature = float(curvature_factors @ curvatures) + parabola[1]
            noise = EPS * float(slope_sizes @ np.abs(slopes))
        if abs(slope) <= 2 * noise < np.inf:
            return t
        if slope < 0:
            low = t
        else:  # so is an overflow
            high = t

        move = -slope / curvature if 0 < curvature < np.inf else np.inf
        if abs(move) <= 2 * EPS * abs(t):
            return t
        if not (low < t + move < high and abs(move) <= 0.5 * last_move):
            if np.isfinite(high - low):
                move = 0.5 * (low + high) - t
            else:
                move = copysign(1.0 + 2.0 * abs(t - start) + 2 * EPS * abs(t), 1.0 if slope < 0 else -1.0)
        elif not np.isfinite(high - low):  # where the loss is almost straight, Newton's step is far too long
            move = copysign(min(abs(move), 1.0 + abs(t) + float(np.abs(predictor).max())), move)
        if not low < t + move < high:
            return t
        t += move
        last_move = abs(move)
    return t
