"""Hand an instance to the package, through its public interface alone."""

import inspect
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import scipy.sparse as sp

import mixsubmod as ms
from mixsubmod.model import budgets

# No instance should come near this many seconds; one that does counts as unproven.
TIME_LIMIT = 20.0
# A search that does not split the copies of a block never ends, and would take most of the run's time.
_TIME_LIMIT_FOR_COPIES = 2.0


def _takes_zero_weights():
    try:
        ms.SupportBudget(1, [0.0, 1.0])
    except ms.MixsubmodError:
        return False
    return True


def is_offered(instance):
    """An older package may lack a budget, free entries in one, or an argument of least squares."""
    if instance.budget and not hasattr(budgets, instance.budget.name):
        return False
    if "zero-weights" in instance.kinds and not _takes_zero_weights():
        return False
    known = inspect.signature(ms.LeastSquares).parameters
    return instance.loss.name != "LeastSquares" or all(name in known for name in instance.loss.arguments)


def loss_at(instance, theta):
    """The loss of a robust instance at θ."""
    given, extra = instance.loss.arguments, instance.extra
    constant = given["constant"] + extra["slopes"] @ theta - extra["curvature"] * theta[0] ** 2
    changed = {"p": given["p"] + theta[0] * extra["coupling"], "constant": float(constant)}
    return replace(instance.loss, arguments=given | changed)


def _loss(loss, copies):
    given = dict(loss.arguments)
    if loss.name == "ConvexLoss":
        import cvxpy as cp

        D, b, slope = given["D"], given["b"], given["slope"]
        return ms.ConvexLoss(lambda x: cp.sum_squares(D @ x - b) + slope * cp.norm1(x), loss.n)
    for key in given.keys() & {"Q", "D"}:
        if loss.sparse or copies > 1:
            given[key] = sp.csr_array(sp.block_diag([sp.csr_array(given[key])] * copies))
    for key in given.keys() & {"p", "b", "weights"}:
        given[key] = np.tile(given[key], copies)
    if "constant" in given:
        given["constant"] *= copies
    return getattr(ms, loss.name)(**given)


def _penalty(name, given, copies):
    if name == "CustomPenalty":
        steps = np.diff(given["by_count"])
        if hasattr(ms, "Concave") and len(steps) % 2 and (np.diff(steps) <= 0).all():
            return ms.Concave(given["by_count"].take)
        return ms.CustomPenalty(lambda mask: float(given["by_count"][np.count_nonzero(mask)]))
    if name == "Cardinality" and np.ndim(given["weight"]):
        return ms.Cardinality(np.tile(given["weight"], copies))
    return getattr(ms, name)(**given)


def build_problem(instance, loss):
    copies = instance.copies
    penalty = reduce(add, [_penalty(name, given, copies) for name, given in instance.terms])
    box = np.tile(instance.lower, copies), np.tile(instance.upper, copies)
    return ms.Problem(_loss(loss, copies), penalty, *box)


def _solve_robust(instance, budget, options):
    extra = instance.extra
    size, radius = len(extra["slopes"]), extra["radius"]
    regions = {
        "Box": lambda: ms.Box([-radius] * size, [radius] * size),
        "Ball": lambda: ms.Ball(np.zeros(size), radius),
        "Simplex": lambda: ms.Simplex(size, radius),
    }
    return ms.solve_robust(
        lambda theta: build_problem(instance, loss_at(instance, theta)),
        lambda theta, x: extra["slopes"] + extra["coupling"] @ x - 2 * extra["curvature"] * theta,
        regions[extra["region"]](),
        budget=budget,
        **options,
    )


def _call(instance, time_limit):
    options = instance.options | {"time_limit": time_limit}
    budget = instance.budget and getattr(budgets, instance.budget.name)(**instance.budget.arguments)
    if instance.way == "solve_robust":
        return _solve_robust(instance, budget, options)
    problem = build_problem(instance, instance.loss)
    if instance.way == "solve_path":
        return ms.solve_path(problem, instance.extra["weights"], **options)
    if budget:
        return ms.solve_budget(problem, budget, **options)
    return ms.solve(problem, "auto" if instance.way == "solve" else instance.way, **options)


def call(instance):
    """A first call may spend its time compiling, so one that meets the limit is made again."""
    time_limit = TIME_LIMIT if instance.copies == 1 else _TIME_LIMIT_FOR_COPIES
    result = _call(instance, time_limit)
    return _call(instance, time_limit) if result.status == "time_limit" else result
