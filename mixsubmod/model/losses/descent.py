"""The fit that every smooth convex loss has by default: projected Newton steps (after Bertsekas)."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from mixsubmod.model.errors import AssumptionError
from mixsubmod.model.rounding import EPS, TINY

if TYPE_CHECKING:
    from mixsubmod.model.losses.base import Loss

# Newton's method needs a handful of steps near a minimum. This many means that there is none.
_MAX_STEPS = 100
_MAX_HALVINGS = 40
# A step must gain this share of what its slope promises.
_SUFFICIENT_GAIN = 1e-4
# Added to a unit diagonal, so that a singular Hessian still gives a step.
_DAMPING = 1e-13


def descend(
    loss: "Loss", lower: np.ndarray, upper: np.ndarray, start: np.ndarray, keep_time: Callable[[], None]
) -> np.ndarray:
    """The point of the box at which no step lowers the loss by more than its rounding."""
    x = np.clip(start, lower, upper)
    for _ in range(_MAX_STEPS):
        keep_time()
        gradient = loss.gradient(x)
        if gradient is None:
            raise AssumptionError(f"{type(loss).__name__} needs a `gradient`, or a `fit` of its own.")
        step = _newton_step(loss, x, gradient, lower, upper)
        rounding = loss.net_value(x)[1]
        if -(gradient @ step) <= rounding:  # values cannot judge this step, but it sharpens the gradient
            return np.clip(x + step, lower, upper)
        moved = _line_search(loss, x, gradient, step, lower, upper)
        if moved is None:
            return x
        x = moved
    return x


def _newton_step(
    loss: "Loss", x: np.ndarray, gradient: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray:
    """Newton's step on the entries that no bound holds. One that the step would push out is held too."""
    at_lower = x <= lower
    at_upper = x >= upper
    entries = np.flatnonzero(~(at_lower & (gradient >= 0)) & ~(at_upper & (gradient <= 0)))
    hessian = _hessian(loss, x, gradient, entries)
    # Where the loss is linear, a made-up curvature gives a step about as long as the entry itself.
    made_up = np.abs(gradient[entries]) / np.maximum(np.abs(x[entries]), 1.0) + TINY
    hessian[np.diag_indices_from(hessian)] = np.where(hessian.diagonal() > 0, hessian.diagonal(), made_up)
    scales = np.sqrt(hessian.diagonal())
    scaled = hessian / scales / scales[:, None] + _DAMPING * np.eye(len(entries))
    is_free = np.ones(len(entries), dtype=bool)
    while True:
        free = entries[is_free]
        step = np.zeros(len(x))
        solution = np.linalg.solve(scaled[np.ix_(is_free, is_free)], -gradient[free] / scales[is_free])
        step[free] = solution / scales[is_free]
        is_pushed_out = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not is_pushed_out.any():
            return step
        is_free &= ~is_pushed_out[entries]


def _hessian(loss: "Loss", x: np.ndarray, gradient: np.ndarray, entries: np.ndarray) -> np.ndarray:
    """The loss's own, or else one from differences of its gradient."""
    own = loss.hessian(x, entries)
    if own is not None:
        return own
    rows = np.empty((len(entries), len(entries)))
    for row, entry in enumerate(entries):
        step = difference_step(x[entry])
        moved = x.copy()
        moved[entry] += step
        rows[row] = (np.asarray(loss.gradient(moved)) - gradient)[entries] / step
    return 0.5 * (rows + rows.T)


def difference_step(value: float) -> float:
    """A short step towards 0, which stays within every box and the loss's domain, unless it starts there."""
    step = np.sqrt(EPS) * max(abs(value), 1.0)
    return float(-np.copysign(step, value) if abs(value) > step else step)


def _line_search(
    loss: "Loss", x: np.ndarray, gradient: np.ndarray, step: np.ndarray, lower: np.ndarray, upper: np.ndarray
) -> np.ndarray | None:
    """The first of x + step, x + step / 2 and so on that gains enough once it is clipped to the box."""
    value = loss.net_value(x)[0]
    for halvings in range(_MAX_HALVINGS):
        moved = np.clip(x + step / 2**halvings, lower, upper)
        promised = -(gradient @ (moved - x))
        with np.errstate(all="ignore"):
            gain = value - loss.net_value(moved)[0]
        if promised > 0 and gain >= _SUFFICIENT_GAIN * promised:
            return moved
    return None
