"""Decide the last open entries of a component by the minimum-norm-point method, over regions."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mixsubmod.minimizers import mnp
from mixsubmod.model.losses import Loss
from mixsubmod.model.losses.squared_field import GraphDenoising
from mixsubmod.model.rounding import EPS
from mixsubmod.oracles.base import Oracle
from mixsubmod.oracles.own_fit import OwnFitOracle
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.pictures.narrowing import offer_region
from mixsubmod.solvers.pictures.regions import RegionProblem
from mixsubmod.solvers.reductions.elimination import eliminate
from mixsubmod.solvers.settings import settings
from mixsubmod.solvers.submodular.stacks import allow_for_rounding
from mixsubmod.solvers.submodular.support_function import SupportFunction

# The minimiser's share of the tolerance. The rest is for its oracle's error.
_SHARE = 0.5


class _Form(NamedTuple):
    """The loss of the `kept` entries, which lacks a constant of the whole's, to within an error."""

    kept: np.ndarray
    loss: Loss
    oracle: Oracle
    constant: float = 0.0
    error: float = 0.0


def solve_exactly(problem: RegionProblem, monitor: Monitor) -> None:
    """Leaves the gap open if the component is too large."""
    smallest = offer_region(problem, problem.inside, monitor)
    if not problem.open_count:
        monitor.raise_bound(smallest.fit.floor + problem.charge.value(problem.inside))
        return
    largest = offer_region(problem, problem.allowed, monitor)
    monitor.raise_bound(largest.fit.floor)
    form = _by_sweeps(problem, smallest.fit.x, largest.fit.x, monitor) or _by_fits(problem, monitor.clock)
    if form is not None:
        _minimize(problem, form, monitor)


def _by_sweeps(problem: RegionProblem, low: np.ndarray, high: np.ndarray, monitor: Monitor) -> _Form | None:
    """For a quadratic whose Q has the digits. Entries that no bound ever holds are eliminated."""
    field = problem.field
    if (field.misfit, field.roughness) != ("squared", "squared"):
        return None
    loss = GraphDenoising(field)
    is_free = (low > 0) & (high < problem.upper) & problem.fitter.misfit.observed
    kept = np.flatnonzero(problem.allowed & ~is_free)
    error = loss.rounding(high) + EPS * field.net_value_at_zero
    if len(kept) > settings().pictures.swept_entries or loss.is_ill_conditioned:
        return None
    if len(kept) * error > monitor.tolerance and len(kept) <= settings().pictures.fitted_for_digits:
        return None
    reduction = eliminate(loss, np.zeros(field.n), np.flatnonzero(is_free), kept, monitor.clock)
    dense = reduction.parts[0]
    return _Form(
        kept, dense, SweepOracle(dense, monitor.clock), field.net_value_at_zero + reduction.loss, error
    )


def _by_fits(problem: RegionProblem, clock: Clock) -> _Form | None:
    if problem.open_count > settings().pictures.fitted_entries:
        return None
    return _Form(np.arange(problem.field.n), problem.field, OwnFitOracle(problem.field, clock))


def _minimize(problem: RegionProblem, form: _Form, monitor: Monitor) -> None:
    kept = form.kept
    paid = problem.inside.copy()
    paid[kept] = False
    constant = form.constant + problem.charge.value(paid)

    def report(inner: Monitor) -> None:
        hidden = (problem.open_count + 2) * form.oracle.error + inner.error + form.error
        monitor.raise_bound(constant + min(inner.bound, inner.value) - hidden)

    inner = monitor.child(_SHARE, report=report, charge_paid=constant - form.constant)
    inner.see_loss(monitor.least_loss - form.constant)
    charge = problem.charge.restricted(paid, kept)
    lower, upper = problem.bounds_on(problem.allowed)
    function = SupportFunction(form.oracle, charge, lower[kept], upper[kept], inner)
    try:
        allow_for_rounding(function, form.loss)
        masks = problem.inside[kept], problem.allowed[kept]
        mnp.minimize_between(function, inner, *masks, _prune(function, inner), mnp.RESTART_SHARE)
    finally:
        report(inner)
        monitor.count_oracle_calls(form.oracle.calls)
        if inner.point is not None:
            region = paid.copy()
            region[kept] = inner.point
            _offer_in_grace(problem, region, monitor)


def _prune(function: SupportFunction, monitor: Monitor) -> mnp.Pruner:
    return lambda inside, allowed: mnp.prune(function, monitor, inside, allowed)


def _offer_in_grace(problem: RegionProblem, region: np.ndarray, monitor: Monitor) -> None:
    with suppress(LimitReached):
        candidate = problem.candidate(region, monitor.clock.with_grace())
        monitor.offer(candidate.cost, candidate.fit.x, problem.field.net_value(candidate.fit.x)[1])
