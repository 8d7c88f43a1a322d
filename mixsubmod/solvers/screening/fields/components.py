"""Solve each component that a field's screening leaves open, by the loss's own certified fits."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mixsubmod.minimizers import mnp
from mixsubmod.model.losses.field import Field
from mixsubmod.model.needs import is_submodular
from mixsubmod.model.penalties import Cardinality, Penalty
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.model.penalties.groups import Covering
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.oracles.own_fit import OwnFitOracle
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.screening.components import Components, solve_blocks
from mixsubmod.solvers.screening.fields.bounds import FieldBounds
from mixsubmod.solvers.screening.shrinking import remaining_penalty
from mixsubmod.solvers.screening.sparse.graph import Graph
from mixsubmod.solvers.screening.sparse.relaxation import assess
from mixsubmod.solvers.screening.sweeps import elements_in_question
from mixsubmod.solvers.settings import settings
from mixsubmod.solvers.submodular.stacks import allow_for_rounding, best_point, report_bound, set_function

# The fits need the rest of the tolerance for their own error.
_SHARE_BESIDE_THE_FITS = 0.5


class _Part(NamedTuple):
    """The problem on a component, and after it on its neighbours, which are held at zero."""

    problem: Problem
    entries: np.ndarray


def solve_field_components(
    bounds: FieldBounds, graph: Graph, x: np.ndarray, slack: float, monitor: Monitor, context: Context
) -> None:
    """x is the best fit on every decided component. `slack` is what deciding ties may have cost."""
    if not bounds.undecided.any():
        return
    # A part can hold its surroundings only at zero, so an entry that is fixed elsewhere stays a variable.
    components = Components(bounds, np.flatnonzero((bounds.low != 0) | (bounds.high != 0)))
    in_open_block = components.entries[~components.is_decided]
    # Each cut from a field takes time in its size, so the parts are cut from one that holds little else.
    nearby = np.union1d(in_open_block, bounds.loss.Q[in_open_block].indices)
    near_field = bounds.field.part(nearby)
    parts: dict[int, _Part] = {}
    loss, rounding = bounds.field.net_value(x)
    for block in components.open_blocks:
        monitor.clock.check()
        part = parts[block.start] = _part(bounds, components, block, near_field, nearby)
        own_loss, own_rounding = part.problem.loss.net_value(x[part.entries])
        loss -= own_loss
        rounding += own_rounding

    restore = components.restorer(x, x)
    reduction = Reduction(
        components.open_blocks,
        # Each part ends with its surroundings.
        lambda *points: restore(*map(_without_surroundings, components.open_blocks, points)),
        loss=loss,
        charge=bounds.paid_charge,
        error=slack + rounding + _fall_elsewhere(graph, x, in_open_block),
        score=bounds.problem.net_cost,
        floors=[0.0] * len(components.open_blocks),
    )

    is_undecided = bounds.undecided

    def solve(block: slice, inner: Monitor) -> None:
        part = parts[block.start]
        still_open = np.count_nonzero(is_undecided[part.entries])
        if still_open <= settings().screening.most_open_entries and is_submodular(part.problem):
            _minimize_by_fits(part.problem, bounds.inside[part.entries], inner)
        else:
            context.hand_on(part.problem, inner, after="pruning")

    solve_blocks(reduction, monitor, solve, context)


def _minimize_by_fits(problem: Problem, is_paid: np.ndarray, monitor: Monitor) -> None:
    """The minimum-norm-point method on the open entries alone, which are few among many paid ones."""
    monitor.credit("mnp+fit")
    oracle = OwnFitOracle(problem.loss, monitor.clock)
    inner = monitor.child(_SHARE_BESIDE_THE_FITS, max_iterations=monitor.iterations_left)
    function = set_function(problem, oracle, inner, two_sided=problem.is_signed)
    inside, allowed = elements_in_question(problem, is_paid)
    try:
        allow_for_rounding(function, problem.loss)
        mnp.minimize_between(function, inner, inside, allowed, lambda *_: None, mnp.RESTART_SHARE)
    finally:
        report_bound(function, inner, monitor)
        x = best_point(function, inner.point)
        monitor.offer(problem.net_cost(x)[0], x, inner.error)
        monitor.count_oracle_calls(oracle.calls)
        monitor.record(inner.iterations)


def _part(
    bounds: FieldBounds, components: Components, block: slice, near_field: Field, nearby: np.ndarray
) -> _Part:
    own = components.entries[block]
    neighbours = np.setdiff1d(bounds.loss.Q[own].indices, own)
    entries = np.concatenate([own, neighbours])
    lower, upper = np.zeros(len(entries)), np.zeros(len(entries))
    lower[: len(own)] = np.minimum(bounds.low[own], 0.0)
    upper[: len(own)] = np.maximum(bounds.high[own], 0.0)
    cover = components.penalty(block).coverage(len(own))
    if cover is None:  # then there is only this component
        penalty = remaining_penalty(bounds.problem.penalty, bounds.inside, entries)
    else:
        penalty = _with_uncharged_entries(cover, len(neighbours))
    loss = near_field.part(nearby.searchsorted(entries))
    return _Part(Subproblem(loss, penalty, lower, upper), entries)


def _with_uncharged_entries(cover: Coverage, count: int) -> Penalty:
    members = sp.csr_array(cover.members, copy=True)
    members.resize((len(cover.costs), len(cover.entry) + count))
    padded = Coverage(np.append(cover.entry, np.zeros(count)), members, cover.costs)
    return Covering(padded) if len(cover.costs) else Cardinality(padded.entry)


def _without_surroundings(block: slice, point: np.ndarray | None) -> np.ndarray | None:
    return None if point is None else point[: block.stop - block.start]


def _fall_elsewhere(graph: Graph, x: np.ndarray, held: np.ndarray) -> float:
    """The most that the loss can fall from x, with these entries held."""
    low, high = graph.low.copy(), graph.high.copy()
    low[held] = x[held]
    high[held] = x[held]
    n = len(x)
    uncharged = graph._replace(low=low, high=high, inside=np.ones(n, dtype=bool), charges=np.zeros(n))
    found = assess(uncharged, 0, n, x)
    return found.fall + found.fall_rounding
