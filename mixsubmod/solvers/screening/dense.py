"""Solve a dense problem: screen and shrink while that helps, then hand on what is left."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.box import minimize_on_box
from mixsubmod.minimizers import mnp
from mixsubmod.model.needs import Need, is_submodular, require
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, loss_on
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.reductions.driver import reduced_monitor
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.reduction import Shrinking
from mixsubmod.solvers.screening.spans import has_fixed_charge, solve_by_spans
from mixsubmod.solvers.submodular.stacks import allow_for_rounding, best_point
from mixsubmod.solvers.submodular.support_function import SupportFunction, TwoSidedFunction

_RESTART_SHARE = 0.3


def solve_dense(problem: Problem, monitor: Monitor, context: Context) -> None:
    if sp.issparse(problem.quadratic.Q):
        loss = loss_on(problem.quadratic, np.arange(problem.n))
        problem = Subproblem(loss, problem.penalty, problem.lower, problem.upper)
    solve_screened(ScreeningBounds(problem, monitor.clock), monitor, context)


def solve_screened(screening: ScreeningBounds, monitor: Monitor, context: Context) -> None:
    """A sparse problem must already be narrowed, and leave few enough entries open for a dense matrix."""
    reductions: list[Shrinking] = []
    limit = None
    monitor.allow_for(screening.tie_error())
    try:
        # Each elimination sharpens the gains of the entries that remain, so pruning starts again.
        changed = sp.issparse(screening.loss.Q) or screening.narrow() or screening.inside.any()
        monitor.allow_for(screening.rounding())
        while changed and screening.undecided.any():
            reductions.append(Shrinking(screening, monitor.clock))
            screening = reductions[-1].screening
            changed = screening.narrow()
    except LimitReached as reached:
        monitor.allow_for(screening.rounding())
        limit = reached

    def expand(x: np.ndarray) -> np.ndarray:
        for reduction in reversed(reductions):
            x = reduction.expand(x)
        return x

    loss, charge = sum(step.loss for step in reductions), sum(step.charge for step in reductions)
    with reduced_monitor(Reduction([screening], expand, loss, charge), monitor) as inner:
        try:
            if limit:
                raise limit
            if has_fixed_charge(screening) and is_submodular(screening.problem):
                solve_by_spans(screening, inner, partial(solve_screened, context=context))
            elif screening.undecided.any():
                solve_open(screening, inner, context)
            else:
                _finish(screening, inner)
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


def _finish(screening: ScreeningBounds, monitor: Monitor) -> None:
    """Every entry is decided, which leaves one convex problem."""
    x = screening.low.copy()
    if (screening.low < screening.high).any():
        x = minimize_on_box(
            screening.loss, screening.lower, screening.upper, 0.5 * (x + screening.high), monitor.clock
        )
    loss, penalty = screening.loss.change(x), screening.problem.penalty
    value = loss + penalty.value(screening.inside) - penalty.value(np.zeros_like(screening.inside))
    monitor.see_loss(loss)
    monitor.offer(value, x)
    monitor.raise_bound(value)
    monitor.record()


def solve_by_sweeps(problem: Problem, monitor: Monitor, screening: ScreeningBounds | None = None) -> None:
    """The minimum-norm-point method over sweeps. What it decides goes back into the screening bounds."""
    require(problem, {Need.DENSE}, "auto")
    monitor.credit("mnp+sweep")
    inside = screening.inside.copy() if screening else np.zeros(problem.n, dtype=bool)
    allowed = problem.upper > 0
    if problem.is_signed:
        inside, allowed = np.append(inside & allowed, problem.lower == 0), np.append(allowed, ~inside)

    def prune(inside: np.ndarray, allowed: np.ndarray) -> None:
        if screening and not problem.is_signed and (inside | ~allowed)[screening.undecided].any():
            screening.inside |= inside
            screening.exclude(np.flatnonzero(~allowed))
            screening.narrow()
            inside[:], allowed[:] = screening.inside, screening.allowed

    kind = TwoSidedFunction if problem.is_signed else SupportFunction
    oracle = SweepOracle(problem.quadratic, monitor.clock)
    function: SupportFunction
    with reduced_monitor(Reduction([problem], lambda chosen: best_point(function, chosen)), monitor) as inner:
        function = kind(oracle, problem.penalty, problem.lower.copy(), problem.upper.copy(), inner)
        try:
            if screening:
                inner.allow_for(2.0 * screening.rounding())
            else:
                allow_for_rounding(function, problem.loss)
            mnp.minimize_between(function, inner, inside, allowed | inside, prune, _RESTART_SHARE)
        finally:
            inner.count_oracle_calls(oracle.calls)
