"""A concave charge h(|S|), through a few solves at a plain price for each entry.

A solve at the price λ, with the bound φ, shows that the rest of the cost is at least φ - λk on every support
of size k. The size that then has the least bound is priced next, at the slope of h there. Since h lies below
its tangents, that lifts this size's bound to the optimum, so no size is priced twice.

An iteration is one priced solve, and each of those keeps to the limit on iterations too.
"""

import numpy as np

from mixsubmod.model.needs import Lack, Need
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context, Method
from mixsubmod.solvers.proof.prove import prove_apart

# The roundings in a bound less a price times a size.
_ROUNDINGS = 4


def _charge_for_size(problem: Problem) -> Lack | None:
    form = problem.penalty.size_charges(problem.n)
    if form is None or form[1].audit(problem.n).not_monotone:
        return Lack("a Concave penalty, plus a monotone one", is_irrelevant=True)
    return None


def solve_concave(problem: Problem, monitor: Monitor, context: Context) -> None:
    charges, other_penalty = problem.penalty.size_charges(problem.n)  # type: ignore[misc]
    sizes = np.arange(problem.n + 1)
    slopes = np.maximum(np.gradient(charges), 0.0)
    floors = np.full(problem.n + 1, -np.inf)  # for each size, a bound on the cost less h
    price, tried = charges[-1] / problem.n, set()
    while price not in tried and not monitor.closed:
        tried.add(price)
        penalty = other_penalty + Cardinality(price)
        priced = Subproblem(problem.loss, penalty, problem.lower, problem.upper, problem.budget)
        verdict = prove_apart(
            priced, monitor, context.solve, is_credited=True, max_iterations=monitor.max_iterations
        )
        cost, rounding = problem.net_cost(verdict.x)
        monitor.offer(cost, verdict.x, max(rounding, verdict.method_rounding))

        bound = verdict.bound - _ROUNDINGS * EPS * abs(verdict.bound)
        np.maximum(floors, bound - (1 + _ROUNDINGS * EPS) * price * sizes, out=floors)
        bounds = floors + (1 - _ROUNDINGS * EPS) * charges
        weakest = int(bounds.argmin())
        monitor.raise_bound(float(bounds[weakest]))
        monitor.tick()
        if verdict.limit and not monitor.closed:
            raise LimitReached(verdict.limit)
        price = slopes[weakest]


CONCAVE = Method(
    "concave",
    (_charge_for_size, Need.SET_PENALTY),
    solve_concave,
    on_Q=False,
    takes_budget=True,
    hands_on=True,
    is_fast=False,
)
