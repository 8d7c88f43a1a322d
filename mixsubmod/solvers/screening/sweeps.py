"""The minimum-norm-point method over sweeps, for a dense submodular problem."""

from functools import partial

import numpy as np

from mixsubmod.minimizers import mnp
from mixsubmod.model.needs import Need, require
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.reductions.driver import reduced_monitor
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.submodular.stacks import allow_for_rounding, best_point
from mixsubmod.solvers.submodular.support_function import SupportFunction, TwoSidedFunction


def solve_by_sweeps(problem: Problem, monitor: Monitor, screening: ScreeningBounds | None = None) -> None:
    """What it decides goes back into the screening bounds, if there are any, which may then decide more."""
    require(problem, {Need.DENSE}, "auto")
    monitor.credit("mnp+sweep")
    is_paid = screening.inside.copy() if screening else np.zeros(problem.n, dtype=bool)
    inside, allowed = elements_in_question(problem, is_paid)
    prune = partial(_prune, None if problem.is_signed else screening)
    kind = TwoSidedFunction if problem.is_signed else SupportFunction
    oracle = SweepOracle(problem.quadratic, monitor.clock)
    function: SupportFunction
    with reduced_monitor(Reduction([problem], lambda chosen: best_point(function, chosen)), monitor) as inner:
        function = kind(oracle, problem.penalty, problem.lower.copy(), problem.upper.copy(), inner)
        try:
            if screening:
                inner.allow_for(2.0 * screening.rounding())  # a vertex holds differences of two values
            else:
                allow_for_rounding(function, problem.loss)
            mnp.minimize_between(function, inner, inside, allowed, prune, mnp.RESTART_SHARE)
        finally:
            inner.count_oracle_calls(oracle.calls)


def elements_in_question(problem: Problem, is_paid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The masks of the set function's elements that are surely in, and of those that may be."""
    may_rise = problem.upper > 0
    if not problem.is_signed:
        return is_paid, may_rise | is_paid
    # The second half of the elements stop entries being negative.
    inside = np.append(is_paid & may_rise, problem.lower == 0)
    return inside, inside | np.append(may_rise, ~is_paid)


def _prune(screening: ScreeningBounds | None, inside: np.ndarray, allowed: np.ndarray) -> None:
    if screening is None or not (inside | ~allowed)[screening.undecided].any():
        return
    screening.inside |= inside
    screening.exclude(np.flatnonzero(~allowed))
    screening.narrow()
    inside[:] = screening.inside
    allowed[:] = screening.allowed
