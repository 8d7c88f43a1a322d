"""A problem with a banded Q as the scan takes it: by bands, in units that make the diagonal 1."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS, dot

# The scan is compiled for each of these bandwidths. A narrower Q gets bands of zeros.
WIDTHS = (2, 4)
# The least eigenvalue is bounded by the first of these that Q exceeds. Below the last, pieces lack digits.
_EIGENVALUE_BOUNDS = 8.0 ** -np.arange(2, 13)
# The pieces are exact for a Q that is off by this many roundings for each band, in norm.
_ROUNDINGS_PER_BAND = 4
_SMALLEST_COST = 1e-100
_GREATEST_COST = 1e100


class Series(NamedTuple):
    """x'Qx - 2 loads'x, with charges and bounds.

    Attributes:
        bands: Row i holds Q[i, i], Q[i, i + 1] and so on. Twice the bandwidth of uncoupled entries follow.
        loads: With zeros for those entries.
        lower: A bound that no optimum can reach is infinite.
        upper: As `lower`.
        has_bounds: Whether any entry that may be nonzero has a finite bound.
        charges: For each nonzero entry.
        run_charge: For each run of nonzero entries.
        typical_cost: Of one entry. It sets the scale of ties.
        reach: No entry of an optimum is larger.
        greatest_eigenvalue: A bound on that of Q.
    """

    bands: np.ndarray
    loads: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    has_bounds: bool
    charges: np.ndarray
    run_charge: float
    typical_cost: float
    reach: float
    greatest_eigenvalue: float


class BandedForm(NamedTuple):
    """The problem's x is `units` times that of the series."""

    series: Series
    units: np.ndarray
    least_eigenvalue: float  # a bound on it
    gain: float  # the most that the loss can fall below zero, with no bounds

    @property
    def rounding(self) -> float:
        """In the cost of any stationary point, whose squared length is at most gain / least eigenvalue."""
        return _ROUNDINGS_PER_BAND * self.series.bands.shape[1] * EPS * self.gain / self.least_eigenvalue


def banded_form(problem: Problem, bandwidth: int) -> BandedForm | None:
    """None unless Q is safely positive definite, and the costs are far from overflow and underflow."""
    loss = problem.quadratic
    n = problem.n
    if not (loss.diagonal > 0).all():
        return None
    width = min(each for each in WIDTHS if each >= bandwidth)
    units = 1.0 / np.sqrt(loss.diagonal)
    bands = np.zeros((n + 2 * width, width + 1))
    bands[:, 0] = 1.0
    for distance in range(1, bandwidth + 1):
        bands[: n - distance, distance] = loss.Q.diagonal(distance) * units[:-distance] * units[distance:]
    loads = np.append(-0.5 * loss.p * units, np.zeros(2 * width))
    least_eigenvalue = _least_eigenvalue_bound(bands)
    if least_eigenvalue is None:
        return None
    gain = dot(loads, _solve(bands, loads))
    if not _SMALLEST_COST < gain < _GREATEST_COST:
        return None

    costs = problem.penalty.chain_costs(n)
    assert costs is not None
    # An entry whose charge exceeds the gain is never used. Barring it keeps the digits of the other costs.
    is_barred = costs.entry > 2.0 * gain
    charges = np.where(is_barred, 0.0, costs.entry)
    reach = 2.0 * float(np.sqrt(gain / least_eigenvalue))  # doubled for rounding
    lower = np.where(is_barred, 0.0, problem.lower / units)
    upper = np.where(is_barred, 0.0, problem.upper / units)
    lower[lower < -reach] = -np.inf
    upper[upper > reach] = np.inf
    series = Series(
        bands,
        loads,
        lower,
        upper,
        bool(((lower < upper) & (np.isfinite(lower) | np.isfinite(upper))).any()),
        charges,
        float(costs.run),
        min(gain / n, float(charges.mean()) or np.inf),
        reach,
        1.0 + 2.0 * sum(float(np.abs(band).max()) for band in bands.T[1:]),
    )
    return BandedForm(series, units, least_eigenvalue, gain)


def stationary_point(series: Series, is_free: np.ndarray, held: np.ndarray) -> np.ndarray:
    """The free entries minimise the loss, whatever their bounds. The others are as in `held`."""
    n = len(is_free)
    held = np.where(is_free, 0.0, held)
    bands = series.bands[:n].copy()
    loads = series.loads[:n].copy()
    for distance in range(1, min(bands.shape[1], n)):
        couplings = bands[:-distance, distance]
        if held.any():
            loads[:-distance] -= couplings * held[distance:]
            loads[distance:] -= couplings * held[:-distance]
        couplings *= is_free[:-distance] & is_free[distance:]
    return _solve(bands, np.where(is_free, loads, held))


def _solve(bands: np.ndarray, loads: np.ndarray) -> np.ndarray:
    solution: np.ndarray = lapack.dpbsv(bands.T, loads, lower=True)[1]
    return solution


def _least_eigenvalue_bound(bands: np.ndarray) -> float | None:
    """A factorisation that fails mostly does so within a few entries, and costs little."""
    for bound in _EIGENVALUE_BOUNDS:
        shifted = bands.copy()
        shifted[:, 0] -= bound
        if not lapack.dpbtrf(shifted.T, lower=True, overwrite_ab=True)[1]:
            return float(bound)
    return None
