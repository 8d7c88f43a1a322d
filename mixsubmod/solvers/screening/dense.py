"""Solve a dense problem: screen and shrink while that helps, then hand on what is left."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.box import minimize_on_box
from mixsubmod.model.needs import is_submodular
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, loss_on, with_loss
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.reductions.driver import reduced_monitor
from mixsubmod.solvers.reductions.reduction import unchanged
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.shrinking import shrink
from mixsubmod.solvers.screening.spans import has_fixed_charge, solve_by_spans
from mixsubmod.solvers.screening.sweeps import solve_by_sweeps


def solve_dense(problem: Problem, monitor: Monitor, context: Context) -> None:
    if sp.issparse(problem.quadratic.Q):
        problem = with_loss(problem, loss_on(problem.quadratic, np.arange(problem.n)))
    solve_screened(ScreeningBounds(problem, monitor.clock), monitor, context)


def solve_screened(screening: ScreeningBounds, monitor: Monitor, context: Context) -> None:
    """A sparse problem must already be narrowed, and leave few enough entries open for a dense matrix."""
    reduction = unchanged(screening)
    limit = None
    monitor.allow_for(screening.tie_error())
    try:
        can_shrink = sp.issparse(screening.loss.Q) or screening.narrow() or screening.inside.any()
        monitor.allow_for(screening.rounding())
        # Each elimination sharpens the gains of the entries that remain, so screening starts again.
        while can_shrink and screening.undecided.any():
            reduction = reduction.then(shrink(screening, monitor.clock))
            screening = reduction.parts[0]
            can_shrink = screening.narrow()
    except LimitReached as reached:
        monitor.allow_for(screening.rounding())
        limit = reached  # raised again below, where the smallest problem's bounds can be reported

    with reduced_monitor(reduction, monitor) as inner:
        try:
            if limit:
                raise limit
            if has_fixed_charge(screening) and is_submodular(screening.problem):
                solve_by_spans(screening, inner, partial(solve_screened, context=context))
            elif screening.undecided.any():
                solve_open(screening, inner, context)
            else:
                _solve_decided(screening, inner)
        except LimitReached:
            screening.report(inner)
            raise


def solve_open(screening: ScreeningBounds, monitor: Monitor, context: Context) -> None:
    """Solve a problem that screening can shrink no further."""
    problem = Subproblem(screening.loss, screening.problem.penalty, screening.lower, screening.upper)
    if is_submodular(problem):
        solve_by_sweeps(problem, monitor, screening)
    else:
        context.hand_on(problem, monitor, after="pruning")


def _solve_decided(screening: ScreeningBounds, monitor: Monitor) -> None:
    """Every entry is decided, which leaves one convex problem."""
    x = 0.5 * (screening.low + screening.high)
    if (screening.low < screening.high).any():
        x = minimize_on_box(screening.loss, screening.lower, screening.upper, x, monitor.clock)
    loss = screening.loss.change(x)
    value = loss + screening.paid_charge
    monitor.see_loss(loss)
    monitor.offer(value, x)
    monitor.raise_bound(value)
    monitor.record()
