"""Divide and conquer on the charge (Eisner and Severance): solve where the lines of two known sets cross.

Either a better set appears between them, or the crossing is a breakpoint.
"""

from collections import deque
from dataclasses import dataclass, field

import numpy as np

from mixsubmod.minimizers import mnp
from mixsubmod.minimizers.monitor import Monitor
from mixsubmod.model.arrays import submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.solvers.auto import is_tuned, solve_part
from mixsubmod.solvers.stacks import is_submodular
from mixsubmod.solvers.support_function import SupportFunction

# Beyond this, a dense walk for each set costs more than the sparse methods of `auto`.
_MAX_NESTED_ENTRIES = 1500


@dataclass
class Trace:
    """Points met, and bounds on the optimum at some charges, counted from the cost at zero."""

    points: list[np.ndarray]
    floors: dict[float, float] = field(default_factory=dict)


def trace(problem: Problem, weights: np.ndarray, monitor: Monitor, found: Trace) -> None:
    """Fill `found`, which stays true if a limit cuts this short."""
    x, found.floors[0.0] = solve_part(problem, monitor)
    found.points.append(x)
    nested = is_tuned(problem) and is_submodular(problem) and not problem.is_signed
    if nested and np.count_nonzero(x) <= _MAX_NESTED_ENTRIES:
        _trace_nested(problem, weights, monitor, found)
    else:
        _trace_any(problem, weights, monitor, found)


def _trace_any(problem: Problem, weights: np.ndarray, monitor: Monitor, found: Trace) -> None:
    def line(x: np.ndarray) -> tuple[float, float]:
        return problem.excess(x), float(weights @ (x != 0))

    pending = deque([(line(found.points[1]), (0.0, 0.0))])
    while pending:
        heavy, light = pending.popleft()
        if heavy[1] <= light[1] or heavy[0] >= light[0]:
            continue
        charge = (light[0] - heavy[0]) / (heavy[1] - light[1])
        charged = Problem(
            problem.loss, problem.penalty + Cardinality(charge * weights), problem.lower, problem.upper
        )
        x, found.floors[charge] = solve_part(charged, monitor)
        between = cost, size = line(x)
        if cost + charge * size < light[0] + charge * light[1] - 0.1 * monitor.tolerance:
            found.points.append(x)
            if light[1] < size < heavy[1]:
                pending += [(heavy, between), (between, light)]


def _trace_nested(problem: Problem, weights: np.ndarray, monitor: Monitor, found: Trace) -> None:
    """The sets shrink as the charge grows, so each solve is over one block between two of them.

    By submodularity any set costs at least the sum of its parts in these blocks, each on top of the
    blocks below. A block that is proven to gain nothing at its own charge is thus bounded at all.
    """
    entries, nothing = np.flatnonzero(found.points[1]), np.zeros(problem.n, dtype=bool)
    if not len(entries):
        return
    loss = problem.quadratic
    oracle = SweepOracle(Quadratic(submatrix(loss.Q, entries, entries), loss.p[entries]), monitor.clock)
    penalty, weights = problem.penalty.restricted(nothing, entries), weights[entries]
    box = problem.lower[entries], problem.upper[entries]
    plain = SupportFunction(oracle, penalty, *box, monitor)

    def visit(chosen: np.ndarray) -> tuple[np.ndarray, float]:
        value, x = plain.value(chosen), np.zeros(problem.n)
        x[entries] = oracle.last_point
        found.points.append(x)
        return chosen, value

    top = visit(np.ones(len(entries), dtype=bool))
    slack = top[1] - found.floors[0.0]
    pending, blocks = deque([(top, (nothing[entries], 0.0))]), []
    try:
        while pending:
            (heavy, heavy_cost), (light, light_cost) = ends = pending[0]
            weight = weights @ (heavy & ~light)
            charge = max((light_cost - heavy_cost) / weight, 0.0)
            tie = heavy_cost + charge * (weights @ heavy)
            inner = monitor.child(0.5 * np.count_nonzero(heavy & ~light) / len(entries))
            inner.offer(tie, heavy)
            if np.count_nonzero(heavy & ~light) == 1:
                inner.raise_bound(min(tie, light_cost + charge * (weights @ light)))
            else:
                function = SupportFunction(oracle, penalty + Cardinality(charge * weights), *box, inner)
                mnp.minimize_between(function, inner, light.copy(), heavy.copy(), lambda *masks: None)
            inside = inner.point & ~light
            if inner.value < tie - 0.1 * inner.tolerance and inside.any() and (heavy & ~inner.point).any():
                between = visit(inner.point)
                pending += [(ends[0], between), (between, ends[1])]
            else:
                blocks.append((charge, weight))
                slack += max(tie - inner.bound, 0.0)
            pending.popleft()
    finally:
        if not pending:
            charges, sizes = np.array(blocks).T
            for charge in charges:
                found.floors[charge] = float(sizes @ np.minimum(charge - charges, 0.0)) - slack
