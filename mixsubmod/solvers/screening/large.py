"""Solve a large sparse quadratic: screen it as it is, and then solve each component that is left."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.needs import Lack
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import SubLoss, with_loss
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.components import solve_components
from mixsubmod.solvers.screening.sparse.ranges import workers
from mixsubmod.solvers.screening.sparse.solve import EntryScreening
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


def solve_sparse(problem: Problem, monitor: Monitor, context: Context) -> None:
    loss = problem.quadratic
    if not sp.issparse(loss.Q):
        problem = with_loss(problem, SubLoss(loss, np.arange(problem.n), sp.csr_array(loss.Q), loss.p))
    if problem.penalty.entry_costs(problem.n) is None:
        _solve_with_shared_costs(ScreeningBounds(problem, monitor.clock), monitor, context)
        return
    with workers(context.threads, monitor.clock) as threads:
        bounds = ScreeningBounds(problem, monitor.clock, share=threads.share)
        assert bounds.loss.dominance is not None
        screening = EntryScreening(bounds, bounds.loss.dominance, monitor, context.solve, threads)
        is_decided = screening.run()
    if is_decided or monitor.closed:
        monitor.record()
    else:
        solve_components(bounds, screening.slack, monitor, context)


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
