"""A bound from a model of the cost that lies below it, and has a term for each entry."""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.budgets import Knapsack
from mixsubmod.model.losses.base import Fit
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS

# The roundings in a term of the model, and in the gradient that it comes from.
_ROUNDINGS = 16


class SeparableBound(NamedTuple):
    """A bound, the point at which the model attains it, and what forcing each entry to be nonzero adds."""

    bound: float
    x: np.ndarray
    rises_if_used: np.ndarray


def bound_at_fit(problem: Problem, fit: Fit) -> SeparableBound:
    """With the minimiser x* and the least curvatures d, f(y) >= floor + Σ d_j (y_j - x*_j)².

    The fit's x lies within its error e of x*, in that norm. Since (a - b)² >= a²/2 - b², half of the
    curvatures serve at x, at the price of e. This needs no gradient, and so keeps its digits on a stiff loss.
    """
    curvatures = problem.loss.least_curvatures
    if curvatures is None or fit.floor == -np.inf:
        return SeparableBound(fit.floor, fit.x, np.zeros(problem.n))
    error = max(fit.value - fit.floor, 0.0) + problem.loss.net_value(fit.x)[1]
    found = _least_of_model(problem, fit.x, fit.floor - error, np.zeros(problem.n), 0.5 * curvatures)
    return found if found.bound > fit.floor else SeparableBound(fit.floor, fit.x, np.zeros(problem.n))


def bound_at_point(problem: Problem, x: np.ndarray) -> SeparableBound | None:
    """From the tangent at any x: f(y) >= f(x) + Σ (γ_j δ_j + d_j δ_j²), where δ = y - x."""
    loss = problem.loss.as_quadratic
    if loss is None or loss.least_curvatures is None or loss.as_least_squares is not None:
        return None
    value, rounding = loss.net_value(x)
    found = _least_of_model(problem, x, value - rounding, loss.gradient(x), loss.least_curvatures)
    # Every point that beats x = 0 lies near x or the model's point, within which the gradient's error acts.
    reach = np.abs(x) + np.abs(x - 0.5 * loss.gradient(x) / loss.least_curvatures)
    gradient_error = _ROUNDINGS * EPS * (2.0 * (loss.absolute_Q @ np.abs(x)) + np.abs(loss.p))
    error = gradient_error @ (reach + gradient_error / loss.least_curvatures)
    return found._replace(bound=found.bound - float(error))


def _least_of_model(
    problem: Problem, x: np.ndarray, value: float, gradient: np.ndarray, curvatures: np.ndarray
) -> SeparableBound:
    move = np.clip(-0.5 * gradient / curvatures, problem.lower - x, problem.upper - x)
    if_used = move * (gradient + curvatures * move) + _least_charges(problem)
    if_zero = x * (curvatures * x - gradient)
    savings = np.maximum(if_zero - if_used, 0.0)
    if problem.budget:
        knapsack = problem.budget.knapsack(problem.loss.shape)
        price = _price_of_budget(knapsack, savings)
        if_used = if_used + price * knapsack.weights.entry
        value -= price * knapsack.limit * (1 + _ROUNDINGS * EPS)
    terms = np.minimum(if_used, if_zero)
    bound = value + terms.sum() - _ROUNDINGS * EPS * (abs(value) + np.abs(terms).sum())
    return SeparableBound(float(bound), np.where(if_used < if_zero, x + move, 0.0), if_used - terms)


def _least_charges(problem: Problem) -> np.ndarray:
    """Charges for single entries whose sum over any support is at most the penalty's."""
    penalty, n = problem.penalty, problem.n
    if penalty.is_tiered:
        return np.zeros(n)
    if chain := penalty.chain_costs(n):
        return chain.entry + chain.span
    if cover := penalty.coverage(n):
        sizes = np.maximum(np.diff(cover.members.indptr), 1)
        return cover.entry + cover.groups_of @ (cover.costs / sizes)
    return np.zeros(n)


def _price_of_budget(knapsack: Knapsack, savings: np.ndarray) -> float:
    """The saving for each unit of weight of the first entry that no longer fits, or 0 if all do."""
    weighty = np.flatnonzero(knapsack.weights.entry)
    rates = savings[weighty] / knapsack.weights.entry[weighty]
    order = np.argsort(-rates)
    fitting = np.searchsorted(knapsack.weights.entry[weighty][order].cumsum(), knapsack.limit, side="right")
    return float(rates[order[fitting]]) if fitting < len(order) else 0.0
