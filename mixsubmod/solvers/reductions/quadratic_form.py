"""Count a quadratic loss from f(0), as the methods that work on Q and p do."""

from dataclasses import replace

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.model.subproblem import QuadraticForm, with_loss
from mixsubmod.solvers.reductions.normal_form import in_natural_units
from mixsubmod.solvers.reductions.reduction import Reduction, unchanged

# An error above this share of f(0) makes the bounds from Q worthless.
_USEFUL_ERROR = 1e-6


def quadratic_form(problem: Problem, scale: bool = True) -> Reduction[Problem]:
    """The loss as x'Qx + p'x, in natural units if `scale`. Any other loss stays as it is.

    The method declares the rounding at the largest point that it compares (`Monitor.allow_for`).
    """
    loss = problem.loss.as_quadratic
    if loss is None:
        return unchanged(problem)
    at_zero = loss.net_value_at_zero
    form = unchanged(with_loss(problem, QuadraticForm(loss, loss.p)))
    form = replace(form, loss=at_zero, error=4 * EPS * at_zero)
    if loss.is_ill_conditioned:
        error = _error_on_whole_box(problem)
        is_useful = error <= _USEFUL_ERROR * at_zero
        form = replace(form, error=form.error + error) if is_useful else replace(form, proves=False)
    scaled = in_natural_units(form.parts[0]) if scale else None
    return form.then(scaled) if scaled else form


def _error_on_whole_box(problem: Problem) -> float:
    """A Q that lacks digits may hide a far minimiser, so only the bounds limit its error."""
    widest = np.maximum(problem.upper, -problem.lower)
    if np.isinf(widest).any():
        return np.inf
    return float(2 * EPS * (np.sqrt(problem.quadratic.diagonal) @ widest) ** 2)
