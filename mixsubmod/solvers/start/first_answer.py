"""A point no worse than plain heuristics find, and a finite bound if the loss has a minimum."""

from contextlib import suppress

import numpy as np

from mixsubmod.model.deadline import keeping_to
from mixsubmod.model.errors import BackendError, IllConditionedError, UnboundedError
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.start.fitter import Fitter
from mixsubmod.solvers.start.heuristics import free_entries, select_stepwise, thresholded_fits
from mixsubmod.solvers.start.separable import SeparableBound, bound_at_fit, bound_at_point

# Steps of Frank and Wolfe's method towards the point whose tangent gives the best bound.
_BOUND_STEPS = 40


def find_first_answer(
    problem: Problem, monitor: Monitor, clock: Clock, most_fits: int
) -> SeparableBound | None:
    """Returns the best bound. Each of two stepwise selections may take `most_fits` fits."""
    # A fit that fails here is left to the exact method, which says why.
    with keeping_to(clock.check), suppress(BackendError, IllConditionedError, UnboundedError):
        fitter = Fitter(problem, monitor, clock)
        relaxed = fitter.fit_all()
        monitor.raise_bound(relaxed.floor)
        plain = fitter.fit(free_entries(problem))
        thresholded = thresholded_fits(fitter, relaxed.x)
        best = bound_at_fit(problem, relaxed)
        monitor.raise_bound(best.bound)
        for start in sorted([plain, thresholded], key=lambda candidate: candidate.cost):
            if not monitor.closed:
                select_stepwise(fitter, start, most_fits)
        return best if monitor.closed else _improved_bound(problem, monitor, clock, relaxed.x, best)
    return None


def _improved_bound(
    problem: Problem, monitor: Monitor, clock: Clock, x: np.ndarray, best: SeparableBound
) -> SeparableBound:
    """The best x minimises the perspective relaxation, and each model's own minimiser points towards it."""
    for step in range(_BOUND_STEPS):
        clock.check()
        found = bound_at_point(problem, x)
        if found is None:
            break
        best = max(best, found, key=lambda each: each.bound)
        monitor.raise_bound(best.bound)
        # A step longer than the share of the curvature that the model holds would overshoot.
        share = problem.loss.least_curvatures / problem.quadratic.diagonal
        x = x + np.minimum(share, 2.0 / (step + 2)) * (found.x - x)
    return best
