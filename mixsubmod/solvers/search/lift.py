"""Solve the lift of a problem with x >= 0, to fix most entries before the search goes on.

The lift is submodular in two copies of x. Some optimum of the problem follows the two halves of the lift's
solution wherever they agree, to within twice the lift's gap.
"""

from contextlib import suppress

import numpy as np

from mixsubmod.minimizers import mnp
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.solvers.search.branch_and_bound import BARRED, PAID, Node
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.items import CHARGE_ROUNDING
from mixsubmod.solvers.search.local_search import LocalSearch
from mixsubmod.solvers.submodular.lift import lifted_function

# The lift is solved to this share of the tolerance, and fixes entries if its slack is below the second share.
_LIFT_TOLERANCE = 0.05
_MOST_SLACK = 0.3
# Wolfe's method rarely needs more than a few iterations for each entry.
_ITERATIONS_FOR_AN_ENTRY = 10
_SPARE_ITERATIONS = 50
# It starts afresh on the undecided entries once it has fixed this share of them.
_RESTART_SHARE = 0.3


def has_lift(fits: FitBound) -> bool:
    if fits.items.has_budget or fits.problem.is_signed or not fits.items.is_submodular:
        return False
    return fits.problem.quadratic.has_convex_lift


def lifted_root(fits: FitBound, local: LocalSearch) -> Node:
    """A root with the entries fixed on which the lift agrees. The monitor gets its bound and points."""
    problem = fits.problem
    monitor = fits.monitor
    n = problem.n
    root = fits.items.root(monitor.bound)
    at_zero = problem.net_cost_at_zero  # from which the lift counts its costs
    inner = monitor.child(_LIFT_TOLERANCE, max_iterations=_ITERATIONS_FOR_AN_ENTRY * n + _SPARE_ITERATIONS)
    inner.see_loss(monitor.least_loss - at_zero)

    # The second half of the lift's elements stands for entries that are left out.
    inside = fits.items.free
    allowed = inside | (problem.upper > 0)
    smallest = np.append(inside, ~allowed)
    largest = np.append(allowed, ~inside)
    function = lifted_function(problem, SweepOracle, inner)
    with suppress(LimitReached):  # a time limit comes up again below
        mnp.minimize_between(
            function, inner, smallest, largest, lambda *_: None, restart_share=_RESTART_SHARE
        )
    monitor.count_oracle_calls(function.oracle.calls)
    error = inner.error + CHARGE_ROUNDING * at_zero
    is_trusted = not problem.loss.is_ill_conditioned
    if is_trusted:
        monitor.raise_bound(at_zero + inner.bound - error)
    monitor.clock.check()

    first = inner.point[:n]
    second = ~inner.point[n:]
    for support in (first, second, first & second, first | second):
        local.consider(support)
    local.polish()
    monitor.tick()

    slack = 2.0 * (max(inner.value - inner.bound, 0.0) + error)
    if is_trusted and slack < _MOST_SLACK * monitor.tolerance:
        root.state[:n][first & second] = PAID
        root.state[:n][~(first | second)] = BARRED
        fits.tree.slack = slack
    return root
