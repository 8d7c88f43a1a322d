"""How far the loss alone can fall from a point, as its gradient there shows."""

import numpy as np

from mixsubmod.model.losses import Quadratic
from mixsubmod.model.losses.base import separable_falls
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import TINY


def loss_range(problem: Problem, x: np.ndarray) -> tuple[float, float]:
    """The least and the most that the loss can fall from x, within the bounds."""
    loss = problem.loss.as_quadratic
    if loss is None:
        return 0.0, np.inf
    gradient = loss.gradient(x)
    room = problem.lower - x, problem.upper - x
    with np.errstate(over="ignore"):
        best_moves = np.clip(-0.5 * gradient / np.maximum(loss.diagonal, TINY), *room)
    least = _fall_along(loss, gradient, np.where(loss.diagonal > 0, best_moves, 0.0))
    if loss.least_curvatures is not None:
        # Doubled, for the rounding in the gradient and in the curvatures.
        return least, 2.0 * float(separable_falls(gradient, loss.least_curvatures, *room).sum())
    is_minimum = loss.is_convex and not x.any() and not best_moves.any() and not loss.is_ill_conditioned
    return least, 0.0 if is_minimum else np.inf


def _fall_along(loss: Quadratic, gradient: np.ndarray, move: np.ndarray) -> float:
    """What the best step of at most `move` gains."""
    slope = gradient @ move
    curvature = 0.5 * move @ (loss.gradient(move) - loss.p)
    length = min(-0.5 * slope / curvature, 1.0) if curvature > 0 else 1.0
    return float(max(-length * (slope + length * curvature), 0.0))
