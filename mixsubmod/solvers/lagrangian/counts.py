"""Close the gap that prices leave on a series, by scans with the count in the state."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.dynamic import field, quadratic
from mixsubmod.solvers.dynamic.terms import POISSON, Solution, Terms
from mixsubmod.solvers.lagrangian.count_scan import CountedPrices, scan_counts
from mixsubmod.solvers.lagrangian.prices import PriceRange, dual_bound
from mixsubmod.solvers.settings import settings

# The work grows about as the root of the regret, so a scan that falls short costs a third of the next.
_REGRET_GROWTH = 8.0


class _Series(NamedTuple):
    terms: Terms
    rounding: Callable[[Solution], float]
    offset: float = 0.0  # what the terms lack of the net loss


def close_by_counts(
    problem: Problem, monitor: Monitor, prices: PriceRange, fit: Callable[[np.ndarray], None]
) -> None:
    """Does nothing unless the problem is a series with whole weights. `fit` offers the fit on a support.

    A support whose priced cost is r above the priced optimum costs at least the Lagrangian bound plus r. So a
    scan finds the optimum, or raises the bound by its regret.
    """
    assert problem.budget is not None
    knapsack = problem.budget.knapsack(problem.loss.shape)
    weights = np.minimum(knapsack.weights.entry, np.floor(knapsack.limit) + 1)
    costs = problem.penalty.chain_costs(problem.n)
    if costs is None or costs.span or costs.opening or (weights != np.round(weights)).any():
        return
    series = _as_series(problem) if knapsack.limit < settings().banded.greatest_count else None
    if series is None:
        return

    gap = monitor.value - prices.bound
    regret = settings().banded.first_share_of_gap * gap
    while not monitor.closed:
        budget = CountedPrices(
            weights.astype(np.int64), int(knapsack.limit), float(prices.price), float(regret)
        )
        found = scan_counts(series.terms, costs, budget, monitor.clock)
        if found is None:
            return
        monitor.credit("counts")
        beyond = dual_bound(series.offset + found.priced_optimum + regret, budget.price, budget.limit)
        within = np.inf
        if found.chosen is not None:
            within = dual_bound(series.offset + found.priced_cost, budget.price, found.spending)
            if within < monitor.value - 0.5 * monitor.tolerance:
                fit(found.chosen)
        size = abs(found.priced_optimum) + regret
        monitor.raise_bound(min(within, beyond) - series.rounding(Solution(monitor.point, size)))
        monitor.tick()
        if within <= beyond or not 0 < regret < gap:
            return
        gap = monitor.value - prices.bound
        regret = min(_REGRET_GROWTH * regret, gap)


def _as_series(problem: Problem) -> _Series | None:
    """The Poisson misfit is left out, since its pieces are not exact."""
    if (loss := problem.loss.as_field) is not None:
        terms = None if loss.graph.series_weights is None else field.series_terms(problem)
        if terms is None or terms.misfits.kind == POISSON:
            return None
        return _Series(terms, lambda solution: field.rounding_of(terms, solution))
    if problem.loss.as_quadratic is None or problem.quadratic.bands is None:
        return None
    form = None if problem.loss.is_ill_conditioned else quadratic.tridiagonal_terms(problem)
    if form is None:
        return None
    at_zero = problem.loss.net_value_at_zero
    return _Series(form.terms, lambda _: form.rounding + 4 * EPS * at_zero, at_zero)
