"""Raise the cut bound by moving the duals towards agreement between the copies of each entry.

This is subgradient ascent with momentum. The regions that it meets, averaged, give good points. It is for a
squared roughness: under total variation, the relaxation's duals leave it almost nothing to gain.
"""

import numpy as np

from mixsubmod.model.rounding import TINY
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.pictures.cut_bound import CutBound, cut_bound
from mixsubmod.solvers.pictures.narrowing import offer_region
from mixsubmod.solvers.pictures.regions import RegionProblem
from mixsubmod.solvers.settings import settings

# The first step, as a share of the longest stable one, and the number of steps after which it has halved.
_FIRST_STEP, _HALVED_AT = 0.7, 20
# Also the weight of the past in the average of the regions.
_MOMENTUM = 0.8
_STEPS_BETWEEN_POINTS = 5


def _is_gap_wide(problem: RegionProblem, monitor: Monitor) -> bool:
    gain = problem.field.net_value_at_zero - monitor.bound
    return not monitor.closed and monitor.value - monitor.bound > settings().pictures.wide_gap * gain


def ascend(
    problem: RegionProblem, duals: np.ndarray, centre: np.ndarray, found: CutBound, monitor: Monitor
) -> None:
    """Go on from the bound `found` at these duals, while the gap is wide."""
    lengths = _FIRST_STEP * _stable_steps(problem)
    velocity = np.zeros(len(duals))
    usage = found.region.astype(float)
    for step in range(1, settings().pictures.ascent_steps + 1):
        if not _is_gap_wide(problem, monitor):
            return
        velocity *= _MOMENTUM
        velocity += lengths / (1 + step / _HALVED_AT) * _disagreements(problem, duals, found)
        duals = duals + velocity
        found = cut_bound(problem, problem.inside, problem.allowed, duals, centre, monitor.clock)
        monitor.raise_bound(found.bound)
        usage += (1 - _MOMENTUM) * (found.region - usage)
        if step % _STEPS_BETWEEN_POINTS == 0:
            offer_region(problem, usage > 0.5, monitor)
        monitor.tick()


def _stable_steps(problem: RegionProblem) -> np.ndarray:
    """For each edge, the inverse of the bound's curvature in its dual, if all misfits were one parabola."""
    field, graph = problem.field, problem.field.graph
    curvature = 2.0 * field.net_value_at_zero / max(float(field.own_minimizers @ field.own_minimizers), TINY)
    from_entries = (graph.edge_counts[graph.tails] + graph.edge_counts[graph.heads]) / max(
        curvature, TINY**0.5
    )
    from_edges = 0.5 / np.maximum(field.edge_weights, TINY)
    return (field.edge_weights > 0) / (from_entries + from_edges)


def _disagreements(problem: RegionProblem, duals: np.ndarray, found: CutBound) -> np.ndarray:
    """For each edge, the step between the mean copies of its ends, less the step that its own terms ask."""
    field, graph = problem.field, problem.field.graph
    region, copies = found.region, found.copies
    tails, heads = graph.tails[copies.edges], graph.heads[copies.edges]
    at_tails = region[tails] * np.where(region[heads], copies.own[tails], copies.tails)
    at_heads = region[heads] * np.where(region[tails], copies.own[heads], copies.heads)
    counts = np.bincount(tails, minlength=graph.n) + np.bincount(heads, minlength=graph.n)
    sums = np.bincount(tails, at_tails, graph.n) + np.bincount(heads, at_heads, graph.n)
    means = np.where(counts > 0, sums / np.maximum(counts, 1), region * copies.own)

    own_steps = 0.5 * duals / np.maximum(field.edge_weights, TINY)
    is_whole = region[tails] & region[heads]
    own_steps[copies.edges] = np.where(is_whole, own_steps[copies.edges], at_heads - at_tails)
    return (graph.differences(means) - own_steps) * (
        problem.allowed[graph.tails] & problem.allowed[graph.heads]
    )
