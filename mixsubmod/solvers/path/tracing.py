"""Find the sets of the regularisation path, and bounds that prove them."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, loss_on
from mixsubmod.runtime.monitor import LimitReached, Monitor
from mixsubmod.solvers.auto import is_tuned, solve_part
from mixsubmod.solvers.path.nested import NestedPath
from mixsubmod.solvers.submodular.stacks import is_submodular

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
    """Solve where the lines of two known sets cross (Eisner and Severance).

    Either a better set appears between them, or the crossing is a breakpoint.
    """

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
    """The sets shrink as the charge grows, so only the entries of the first optimum matter."""
    entries, nothing = np.flatnonzero(found.points[1]), np.zeros(problem.n, dtype=bool)
    if not len(entries):
        return
    loss, penalty = loss_on(problem.quadratic, entries), problem.penalty.restricted(nothing, entries)
    part = Subproblem(loss, penalty, problem.lower[entries], problem.upper[entries])
    path = NestedPath(part, weights[entries], monitor)
    with suppress(LimitReached):  # the sets so far still make a path
        top, floors = path.prove()
        slack = top - found.floors[0.0]
        found.floors = {charge: floor - slack for charge, floor in floors.items()} | found.floors
    for point in path.points():
        found.points.append(np.zeros(problem.n))
        found.points[-1][entries] = point
    monitor.clock.check()
