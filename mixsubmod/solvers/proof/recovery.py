"""The safer methods that follow a flawed claim, in order. Each goes on from the verdict before it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import with_loss
from mixsubmod.oracles.box import BoxOracle
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.proof.judge import Flaw, Verdict
from mixsubmod.solvers.reductions.centring import centred
from mixsubmod.solvers.reductions.components import independent_blocks, split
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.search.solve import search
from mixsubmod.solvers.settings import settings
from mixsubmod.solvers.start.rows import CHECKED_FITS, search_with_checked_fits

Run = Callable[[Problem, Monitor], None]

# If the method's rounding is within this factor of that in the cost itself, no other method can do better.
_UNAVOIDABLE_ROUNDING = 10.0
# A centring is repeated only after one that cut the gap to this share.
_PROMISING_CUT = 0.5


class Step(NamedTuple):
    """`run` takes the problem, its monitor, the last verdict and the method that came first.

    It returns whether the same step is worth another try.
    """

    name: str
    is_needed: Callable[[Problem, Verdict], bool]
    run: Callable[[Problem, Monitor, Verdict, Run], bool]


def _lacks_digits(problem: Problem, verdict: Verdict) -> bool:
    return verdict.flaw is not None or not verdict.is_tight


def _centre(problem: Problem, monitor: Monitor, verdict: Verdict, method: Run) -> bool:
    """Run the method again, with the origin close to its answer on the entries that are surely nonzero."""
    reduction = centred(problem, verdict.x)
    if reduction is None:
        return False
    fresh = monitor.child(report=lambda _: None)
    try:
        solve_reduced(reduction, fresh, method)
    finally:
        monitor.raise_bound(fresh.proven_bound)
        monitor.see_loss(fresh.least_loss + 2.0 * verdict.rounding)
        gap = fresh.value - fresh.proven_bound
        # The new point was chosen with more digits, even if its cost seems a little higher in the old ones.
        if fresh.point is not None and gap <= verdict.gap + verdict.method_rounding + 2.0 * verdict.rounding:
            monitor.restate(fresh.value, fresh.point, fresh.rounding, monitor.proven_bound)
    return gap < _PROMISING_CUT * verdict.gap


def _is_proven_loosely(problem: Problem, verdict: Verdict) -> bool:
    is_small = problem.n <= settings().proof.searched_entries
    return (
        verdict.flaw is None and not verdict.is_tight and is_small and problem.loss.as_quadratic is not None
    )


def _refit(problem: Problem, monitor: Monitor, verdict: Verdict, _: Run) -> bool:
    """Fit the support again with the loss's own gradient, which has digits that its Q lacks."""
    lower = np.where(verdict.x != 0, problem.lower, 0.0)
    upper = np.where(verdict.x != 0, problem.upper, 0.0)
    x = BoxOracle(problem.quadratic, monitor.clock).solve(lower, upper)[1]
    monitor.offer(problem.net_cost(x)[0], x, monitor.rounding)
    return False


def _may_be_searched(problem: Problem, verdict: Verdict) -> bool:
    if verdict.flaw is None or problem.n > settings().proof.searched_entries:
        return False
    if verdict.flaw is Flaw.UNRESOLVED and verdict.method_rounding < _UNAVOIDABLE_ROUNDING * verdict.rounding:
        return False
    return problem.loss.is_convex and problem.loss.as_expression is None


def _search(problem: Problem, monitor: Monitor, verdict: Verdict, _: Run) -> bool:
    """The search scores each point on the loss's own data, so its rounding is the least that there is."""
    if CHECKED_FITS in monitor.methods:  # which was this very search
        return False
    monitor.restate(verdict.value, verdict.x, verdict.rounding, verdict.bound)
    problem = with_loss(problem, problem.loss.plainest_form())
    if blocks := independent_blocks(problem):
        solve_reduced(split(problem, blocks, verdict.x), monitor, _search_briefly)
    else:
        _search_briefly(problem, monitor)
    return False


def _search_briefly(problem: Problem, monitor: Monitor) -> None:
    if problem.loss.is_ill_conditioned and problem.loss.as_least_squares is None:
        search_with_checked_fits(problem, monitor, settings().start.checked_nodes)
    else:
        search(problem, monitor, nodes=settings().proof.searched_nodes)


RECOVERY = (
    Step("centre", _lacks_digits, _centre),
    Step("refit", _is_proven_loosely, _refit),
    Step("search", _may_be_searched, _search),
)
