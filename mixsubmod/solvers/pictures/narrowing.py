"""Decide entries by whole regions. Both rules need x >= 0, which makes the cost of a region submodular.

If no subset of a region costs less than it, some optimum holds the region. If no superset does, some optimum
lies within it. The cut bound that is exact at the region either shows that, or proposes the next region.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.pictures.cut_bound import CutBound, cut_bound
from mixsubmod.solvers.pictures.regions import Candidate, RegionProblem
from mixsubmod.solvers.pictures.relaxation import relax


class Decision(NamedTuple):
    """A region, and the most that keeping to it can add to the optimum."""

    region: np.ndarray
    slack: float


def offer_region(problem: RegionProblem, region: np.ndarray, monitor: Monitor) -> Candidate:
    candidate = problem.candidate(region, monitor.clock)
    rounding = problem.field.net_value(candidate.fit.x)[1]
    monitor.see_loss(candidate.fit.value + rounding)
    monitor.offer(candidate.cost, candidate.fit.x, rounding)
    monitor.count_oracle_calls(1)
    return candidate


def surely_inside(problem: RegionProblem, region: np.ndarray, monitor: Monitor) -> Decision:
    """Shrink the region until some optimum holds it."""
    while True:
        candidate = offer_region(problem, region, monitor)
        fit = candidate.fit
        found = cut_bound(problem, problem.inside, region, fit.duals, fit.x, monitor.clock)
        if decision := _decision(candidate, found):
            return decision
        region = found.region
        monitor.clock.check()


def surely_around(
    problem: RegionProblem, region: np.ndarray, relaxed: np.ndarray, monitor: Monitor
) -> Decision:
    """Grow the region until it holds some optimum. Edges away from it take the `relaxed` duals."""
    graph = problem.field.graph
    while True:
        if problem.field.roughness == "absolute":  # there, the duals also spread the region's pull
            relaxed = relax(problem, region, monitor.clock)[1]
        candidate = offer_region(problem, region, monitor)
        duals = np.where(region[graph.tails] | region[graph.heads], candidate.fit.duals, relaxed)
        found = cut_bound(problem, region, problem.allowed, duals, candidate.fit.x, monitor.clock)
        if decision := _decision(candidate, found):
            return decision
        region = found.region
        monitor.clock.check()


def _decision(candidate: Candidate, found: CutBound) -> Decision | None:
    if (found.region != candidate.region).any():
        return None
    return Decision(candidate.region, max(candidate.cost - found.bound, 0.0))
