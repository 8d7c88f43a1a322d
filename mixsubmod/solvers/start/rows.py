"""The rows of the table of methods for problems on which the exact methods are slow, or cannot be trusted."""

import numpy as np

from mixsubmod.model.needs import Lack, Need, Requirement
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import with_loss
from mixsubmod.oracles.checked import CheckedQuadratic
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context, Method, Run
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.normal_form import on_entries
from mixsubmod.solvers.search.solve import search
from mixsubmod.solvers.settings import settings
from mixsubmod.solvers.start.first_answer import find_first_answer

HEURISTICS = "heuristics"
CHECKED_FITS = "checked fits"
_TOO_LARGE = (
    "No exact method applies to this problem, and a search over its {n:,} entries would need dense matrices. "
    "The point is a heuristic's, and the bound is true."
)
_NEARLY_SINGULAR = (
    "Q is so nearly singular that double precision cannot prove more. Add a ridge, lower the smoothness, "
    "or give the loss as LeastSquares and not as its Q."
)


def _no_start_of_its_own(problem: Problem) -> Lack | None:
    """The search begins a regression by forward selection."""
    if problem.loss.as_least_squares is None and problem.loss.as_linear_model is None:
        return None
    return Lack("a loss that is no regression")


def _large_and_sparse(problem: Problem) -> Lack | None:
    loss = problem.loss
    is_sparse = loss.is_on_graph or (loss.as_quadratic is not None and loss.as_quadratic.has_sparse_Q)
    return (
        None if is_sparse and problem.n > settings().start.dense_entries else Lack("a large, sparse problem")
    )


def _nearly_singular(problem: Problem) -> Lack | None:
    return None if problem.loss.is_ill_conditioned else Lack("a nearly singular Q")


def _slow_to_fit(problem: Problem) -> Lack | None:
    if problem.loss.as_quadratic is None or problem.n > settings().start.quick_entries:
        return None
    return Lack("a problem whose first answer could not wait until its limit")


def _stay_sparse(problem: Problem, monitor: Monitor, context: Context) -> None:
    """The heuristics' answer. Its bound may rule out enough entries for an exact method to take the rest."""
    best = find_first_answer(problem, monitor, monitor.clock, settings().start.most_fits_if_alone)
    monitor.tick()
    if monitor.closed:
        return
    if best is not None and not problem.penalty.is_tiered:
        may_be_used = best.bound + best.rises_if_used <= monitor.value + monitor.tolerance
        entries = np.flatnonzero(may_be_used | (monitor.point != 0))
        if 0 < 2 * len(entries) <= problem.n and (reduction := on_entries(problem, entries)):
            solve_reduced(reduction, monitor, context.solve)
            return
    reason = _NEARLY_SINGULAR if problem.loss.is_ill_conditioned else _TOO_LARGE.format(n=problem.n)
    monitor.note(unproven=reason)


def search_with_checked_fits(problem: Problem, monitor: Monitor, nodes: float = np.inf) -> None:
    find_first_answer(problem, monitor, monitor.clock, settings().start.most_fits)
    if monitor.closed:
        monitor.record()
        return
    search(with_loss(problem, CheckedQuadratic(problem.quadratic)), monitor, nodes=nodes)
    if not monitor.closed:
        monitor.note(unproven=_NEARLY_SINGULAR)


def _run_checked_search(problem: Problem, monitor: Monitor, _: Context) -> None:
    """Where fits have no floor, nothing is ever ruled out, so the search must not run without end."""
    search_with_checked_fits(problem, monitor, settings().start.checked_nodes)


def _answer_before_time_runs_out(problem: Problem, monitor: Monitor, _: Context) -> bool:
    if monitor.clock.remaining == np.inf:
        return False
    find_first_answer(problem, monitor, monitor.clock, settings().start.most_fits)
    if monitor.closed:
        monitor.record()
    return monitor.closed


def _row(name: str, needs: tuple[Requirement, ...], run: Run) -> Method:
    needs = (Need.CONVEX, _no_start_of_its_own, *needs)
    return Method(name, needs, run, on_Q=False, takes_budget=True, hands_on=True, is_fast=False)


LARGE_AND_SPARSE = _row(HEURISTICS, (_large_and_sparse,), _stay_sparse)
NEARLY_SINGULAR = _row(CHECKED_FITS, (Need.QUADRATIC, _nearly_singular), _run_checked_search)
BEFORE_A_TIME_LIMIT = _row(HEURISTICS, (_slow_to_fit,), _answer_before_time_runs_out)
