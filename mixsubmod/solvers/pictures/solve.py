"""Bound the cost by a minimum cut, narrow the region from both sides, and solve the components left."""

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.oracles.field_duals import ROUNDINGS
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.pictures.ascent import ascend
from mixsubmod.solvers.pictures.cut_bound import cut_bound
from mixsubmod.solvers.pictures.exact import solve_exactly
from mixsubmod.solvers.pictures.narrowing import offer_region, surely_around, surely_inside
from mixsubmod.solvers.pictures.regions import RegionProblem, region_problem
from mixsubmod.solvers.pictures.relaxation import relax
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.settings import settings

_TOO_LARGE = (
    "Minimum cuts leave too many connected entries undecided for an exact method. The bound is true. "
    "A lower smoothness, or a charge further from what the background gains, would leave fewer."
)
_SIGNED = "With signed entries, minimum cuts give a true bound but decide nothing. A proof needs x >= 0."


def solve_by_cuts(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False if the gap is open and the problem is small enough for the later rows."""
    regions = region_problem(problem)
    _answer_without_edges(regions, monitor)
    if problem.is_signed:
        _bound_and_round(regions, monitor)
    else:
        _narrow(regions, monitor)
    if monitor.closed:
        return True
    if problem.n <= settings().pictures.handed_on_entries:
        return False
    monitor.note(unproven=_SIGNED if problem.is_signed else _TOO_LARGE)
    return True


def _answer_without_edges(problem: RegionProblem, monitor: Monitor) -> None:
    """A bound and a point from each entry alone, in case time runs out before the first cut."""
    field = problem.field
    x = np.clip(field.own_minimizers, *problem.box)
    costs = np.minimum(field.misfits(x) + problem.charge.own_costs, field.misfits(np.zeros(field.n)))
    monitor.raise_bound(float(costs.sum()) * (1 - ROUNDINGS * EPS) - field.net_value(x)[1])
    _offer_thresholded(problem, x, monitor)


def _offer_thresholded(problem: RegionProblem, x: np.ndarray, monitor: Monitor) -> None:
    """Keep the entries of x whose misfit gains more than their charge."""
    field = problem.field
    gains = field.misfits(np.zeros(field.n)) - field.misfits(x)
    region = problem.inside | (problem.allowed & (gains > problem.charge.own_costs))
    kept = np.where(region, x, 0.0)
    value, rounding = field.net_value(kept)
    monitor.offer(value + problem.charge.value(region), kept, rounding)


def _bound_and_round(problem: RegionProblem, monitor: Monitor) -> tuple[np.ndarray, np.ndarray]:
    """Give the monitor a bound and a point. Returns the first cut's region, and the relaxation's duals."""
    x, duals = relax(problem, problem.inside, monitor.clock)
    value, rounding = problem.field.net_value(x)
    monitor.see_loss(value + rounding)
    if problem.field.roughness == "absolute":  # its relaxation has already chosen a support
        monitor.offer(value + problem.charge.value(problem.inside | (x != 0)), x, rounding)
    else:
        _offer_thresholded(problem, x, monitor)
    found = cut_bound(problem, problem.inside, problem.allowed, duals, x, monitor.clock)
    monitor.raise_bound(found.bound)
    if not monitor.closed:
        offer_region(problem, found.region, monitor)
    monitor.tick()
    if problem.field.roughness == "squared" and problem.open_count > settings().pictures.unbounded_entries:
        ascend(problem, duals, x, found, monitor)
    return found.region, duals


def _narrow(problem: RegionProblem, monitor: Monitor) -> None:
    """Each round goes on with the entries that are still allowed, until one decides too few."""
    region, duals = _bound_and_round(problem, monitor)
    if monitor.closed:
        return
    open_before = problem.open_count
    start = problem.inside if problem.inside.any() else region
    around = surely_around(problem, start, duals, monitor)
    entries = np.flatnonzero(around.region)

    def go_on(part: RegionProblem, inner: Monitor) -> None:
        part.cap(offer_region(part, part.allowed, inner).fit)
        within = surely_inside(part, part.allowed, inner)
        part.inside = within.region
        is_slow = part.open_count >= settings().pictures.slow_progress * open_before
        step = _solve_components if is_slow or not part.open_count else _narrow
        solve_reduced(Reduction([part], lambda x: x, error=within.slack), inner, step)

    def restore(kept: np.ndarray) -> np.ndarray:
        x = np.zeros(problem.field.n)
        x[entries] = kept[:-1]
        return x

    loss = problem.loss_outside(around.region)
    error = around.slack + ROUNDINGS * EPS * loss
    solve_reduced(Reduction([problem.part(entries)], restore, loss=loss, error=error), monitor, go_on)


def _solve_components(problem: RegionProblem, monitor: Monitor) -> None:
    """All the components that have no open entry make one part."""
    labels = problem.components()
    open_counts = np.bincount(labels, problem.allowed & ~problem.inside)
    entries = np.flatnonzero(problem.allowed)
    keys = np.where(open_counts[labels] > 0, labels, -1)[entries]
    order = np.lexsort((keys, open_counts[labels][entries]))
    blocks = np.split(entries[order], np.flatnonzero(np.diff(keys[order])) + 1)
    parts = [problem.part(block) for block in blocks]
    start = problem.last_x if monitor.point is None else monitor.point

    def restore(*points: np.ndarray | None) -> np.ndarray:
        x = np.where(problem.allowed, start, 0.0)
        for block, point in zip(blocks, points, strict=True):
            if point is not None:
                x[block] = point[:-1]
        return x

    def score(x: np.ndarray) -> tuple[float, float]:
        value, rounding = problem.field.net_value(x)
        charge = problem.charge.value(problem.charge.best_region(x != 0, problem.allowed))
        return value + charge, rounding + ROUNDINGS * EPS * charge

    loss = problem.loss_outside(problem.allowed)
    solve_reduced(
        Reduction(parts, restore, loss=loss, score=score, floors=[0.0] * len(parts)), monitor, _solve_part
    )


def _solve_part(problem: RegionProblem, monitor: Monitor) -> None:
    if problem.open_count > settings().pictures.unbounded_entries:
        _bound_and_round(problem, monitor)
    if not monitor.closed:
        solve_exactly(problem, monitor)
