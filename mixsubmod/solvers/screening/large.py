"""Solve a large sparse quadratic: screen it as it is, and then solve each component that is left."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.needs import Lack, Need
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import SubLoss, with_loss
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.components import solve_components
from mixsubmod.solvers.screening.sparse.ranges import Workers, workers
from mixsubmod.solvers.screening.sparse.solve import EntryScreening
from mixsubmod.solvers.screening.weak_dominance import first_bounds
from mixsubmod.solvers.settings import settings

# About this many rows of a dense matrix show whether it is mostly zeros.
_SAMPLED_ROWS = 32


def large_and_sparse(problem: Problem) -> Lack | None:
    Q = problem.quadratic.Q
    if problem.n > settings().screening.dense_entries and (sp.issparse(Q) or _is_mostly_zero(Q)):
        return None
    return Lack("a large, sparse Q")


def _is_mostly_zero(Q: np.ndarray) -> bool:
    sample = Q[:: len(Q) // _SAMPLED_ROWS + 1]
    return bool(np.count_nonzero(sample) < settings().screening.sparse_share * sample.size)


def at_least_weakly_dominant(problem: Problem) -> Lack | None:
    """A convex Q with no positive coupling always is."""
    return None if problem.quadratic.positive_coupling is None else Need.DOMINANT(problem)


def solve_sparse(problem: Problem, monitor: Monitor, context: Context) -> bool:
    """False if Q is singular, and the dense methods may do better: its bounds were not found, or too wide."""
    loss = problem.quadratic
    if not sp.issparse(loss.Q):
        problem = with_loss(problem, SubLoss(loss, np.arange(problem.n), sp.csr_array(loss.Q), loss.p))
    with workers(context.threads, monitor.clock) as threads:
        bounds = _first_screening_bounds(problem, monitor.clock, threads)
        if bounds is None:
            return False
        if bounds.entry_costs is None:
            _solve_with_shared_costs(bounds, monitor, context)
            return True
        screening = EntryScreening(bounds, monitor, context.solve, threads)
        is_decided = screening.run()
    if is_decided or monitor.closed:
        monitor.record()
    else:
        solve_components(bounds, screening.slack, monitor, context)
    return monitor.closed or loss.dominance is not None or problem.n > settings().screening.most_open_entries


def _first_screening_bounds(problem: Problem, clock: Clock, threads: Workers) -> ScreeningBounds | None:
    if problem.quadratic.dominance is None:
        first = first_bounds(problem, clock)
        if first is None:
            return None
        bounds = ScreeningBounds(problem, clock, first.known)
        bounds.dominance = first.dominance
        return bounds
    bounds = ScreeningBounds(problem, clock, share=threads.share)
    # Slight margins give bounds so wide that their rounding would swamp every charge.
    if bounds.is_nearly_singular and bounds.can_solve_ends and (first := first_bounds(problem, clock)):
        np.maximum(bounds.low, first.known.low, out=bounds.low)
        np.minimum(bounds.high, first.known.high, out=bounds.high)
    return bounds


def _solve_with_shared_costs(bounds: ScreeningBounds, monitor: Monitor, context: Context) -> None:
    monitor.allow_for(bounds.tie_error())
    try:
        bounds.narrow()
        solve_components(bounds, 0.0, monitor, context)
    except LimitReached:
        bounds.report(monitor)
        raise
    finally:
        monitor.allow_for(bounds.rounding())
