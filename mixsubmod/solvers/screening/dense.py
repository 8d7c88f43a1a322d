"""Solve a dense problem: prune and shrink while that helps, then prove what is left."""

import numpy as np
import scipy.sparse as sp

from mixsubmod.linalg.box import box_minimizer
from mixsubmod.minimizers import mnp
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, delegated
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import LimitReached, Monitor
from mixsubmod.solvers.screening.bounds import Bracket
from mixsubmod.solvers.screening.reduction import Reduction
from mixsubmod.solvers.screening.spans import owes_fee, solve_by_spans
from mixsubmod.solvers.search.priced import search
from mixsubmod.solvers.submodular.stacks import best_point, is_submodular
from mixsubmod.solvers.submodular.support_function import SupportFunction, TwoSidedFunction

_RESTART_SHARE = 0.3


def solve_bracketed(bracket: Bracket, monitor: Monitor) -> None:
    """A sparse problem must already be narrowed, and leave few enough entries open for a dense matrix."""
    reductions: list[Reduction] = []
    limit = None
    try:
        # Each elimination sharpens the gains of the entries that remain, so pruning starts again.
        changed = sp.issparse(bracket.loss.Q) or bracket.narrow() or bracket.inside.any()
        while changed and bracket.undecided.any():
            reductions.append(Reduction(bracket, monitor.clock))
            bracket = reductions[-1].bracket
            changed = bracket.narrow()
    except LimitReached as reached:
        limit = reached

    def expand(x: np.ndarray) -> np.ndarray:
        for reduction in reversed(reductions):
            x = reduction.expand(x)
        return x

    loss, charge = sum(step.loss for step in reductions), sum(step.charge for step in reductions)
    with delegated(monitor, loss, charge, expand) as inner:
        try:
            if limit:
                raise limit
            if owes_fee(bracket) and is_submodular(bracket.problem):
                solve_by_spans(bracket, inner, solve_bracketed)
            elif bracket.undecided.any():
                problem = Subproblem(bracket.loss, bracket.problem.penalty, bracket.lower, bracket.upper)
                prove(problem, inner, bracket)
            else:
                _finish(bracket, inner)
        except LimitReached:
            bracket.report(inner)
            raise


def _finish(bracket: Bracket, monitor: Monitor) -> None:
    """Every entry is decided, which leaves one convex problem."""
    x = bracket.low.copy()
    if (bracket.low < bracket.high).any():
        x = box_minimizer(bracket.loss, bracket.lower, bracket.upper, 0.5 * (x + bracket.high), monitor.clock)
    loss, penalty = bracket.loss.change(x), bracket.problem.penalty
    value = loss + penalty.value(bracket.inside) - penalty.value(np.zeros_like(bracket.inside))
    monitor.see_loss(loss)
    monitor.offer(value, x)
    monitor.raise_bound(value)
    monitor.record()


def prove(problem: Problem, monitor: Monitor, bracket: Bracket | None = None) -> None:
    """Solve a dense problem outright. Entries inside the bracket, if there is one, must cost nothing."""
    inside = bracket.inside.copy() if bracket else np.zeros(problem.n, dtype=bool)
    if not is_submodular(problem):
        return search(problem, inside, monitor)
    monitor.method = "pruning, mnp+sweep" if bracket else "mnp+sweep"
    kind = TwoSidedFunction if problem.is_signed else SupportFunction
    oracle = SweepOracle(problem.quadratic, monitor.clock)
    function = kind(oracle, problem.penalty, problem.lower.copy(), problem.upper.copy(), monitor)
    allowed = problem.upper > 0
    if problem.is_signed:
        inside, allowed = np.append(inside & allowed, problem.lower == 0), np.append(allowed, ~inside)
        allowed |= inside

    def prune(inside: np.ndarray, allowed: np.ndarray) -> None:
        if bracket and not problem.is_signed and (inside | ~allowed)[bracket.undecided].any():
            bracket.inside |= inside
            bracket.exclude(np.flatnonzero(~allowed))
            bracket.narrow()
            inside[:], allowed[:] = bracket.inside, bracket.allowed

    try:
        mnp.minimize_between(function, monitor, inside, allowed | inside, prune, _RESTART_SHARE)
    finally:
        monitor.point = best_point(function, monitor)
        monitor.oracle_calls += oracle.calls
    return None
