"""The level of the noise, measured so that outliers do not raise it. The Huber loss counts errors in it."""

from dataclasses import replace

import numpy as np

from mixsubmod.applications.selection.data import Data
from mixsubmod.applications.selection.defaults import pilot_fit
from mixsubmod.applications.selection.design import RowDesign, design_of
from mixsubmod.applications.selection.families import Huber
from mixsubmod.applications.selection.refit import refit
from mixsubmod.applications.signals import rounded
from mixsubmod.model.errors import InputError

_MEDIAN_ERROR = 0.6745  # the median of |z|, for a standard normal z
_SETTLED = 0.01  # a relative change in the noise that no choice of columns would notice
_MOST_ROUNDS = 30  # each round cuts the pull of gross outliers several times over
_LEAST_NOISE = 1e-6  # of the target's spread: an exact fit must not leave a noise of zero


def huber_for(data: Data) -> Huber:
    """Fit all columns, or the pilot's for a wide table, and measure the median error, until that settles."""
    design = design_of(data, Huber())
    assert isinstance(design, RowDesign)
    data = design.data
    spread = robust_spread(data.target, data)
    if not spread:
        raise InputError(
            "Half of the target's values or more are the same, so `loss='huber'` has no noise to measure "
            "errors by. Try `loss='squared'` or, for counts, `loss='poisson'`."
        )
    columns = (
        np.array(pilot_fit(design).columns, dtype=int) if design.is_wide else np.flatnonzero(design.varies)
    )
    freedom = max(design.observations - len(columns) - design.intercept, 1)
    noise = spread
    for _ in range(_MOST_ROUNDS):
        fit = refit(replace(design, family=Huber(noise)), columns)
        errors = np.abs(data.target - design.linear(fit.x, fit.level))
        measured = _median(errors, data) / _MEDIAN_ERROR * np.sqrt(design.observations / freedom)
        previous = noise
        noise = max(measured, _LEAST_NOISE * spread)
        if abs(noise - previous) <= _SETTLED * previous:
            break
    return Huber(rounded(noise))


def robust_spread(values: np.ndarray, data: Data) -> float:
    """The standard deviation of normal values, from their median distance to their median."""
    return _median(np.abs(values - _median(values, data)), data) / _MEDIAN_ERROR


def _median(values: np.ndarray, data: Data) -> float:
    return float(np.quantile(values, 1 / 2, weights=data.weights, method="inverted_cdf"))
