"""The charge and the ridge for a user who gives neither."""

from typing import Literal, NamedTuple

import numpy as np

from mixsubmod.applications.selection.design import Design, RowDesign
from mixsubmod.applications.selection.families import LOGISTIC, POISSON, Family, Huber
from mixsubmod.applications.selection.forward import forward_selection
from mixsubmod.applications.selection.refit import refit
from mixsubmod.applications.signals import rounded

Shape = Literal["tall", "separable", "collinear", "wide"]

_COLLINEAR = 1e4  # the condition number above which a table gets a ridge
_LEAST_FREEDOM = 5  # fewer degrees of freedom do not measure the noise
_GUESSED_NOISE = 0.1  # of the target's variance, where the noise cannot be measured
_ROUNDING_MARGIN = 16  # an exact fit leaves a few roundings in each row, and their squares are summed
_LEAST_CHARGE = 1e-20  # of the total sum of squares: what the factorisation's own rounding can leave
_RANK_MARGIN = 1000  # roundings, below which a singular value is taken for exact dependence
_LARGEST_CUTOFF = 1e-10  # however many rows there are, a larger singular value is not rounding
# The standard deviation of the linear predictor in a strong model: odds, or counts, that vary 20 or 3 times.
_STRONG_SPREAD: dict[Family, float] = {LOGISTIC: 3.0, POISSON: 1.0}


class Defaults(NamedTuple):
    """The ridges are for columns of unit length.

    Attributes:
        penalty: The charge for each coefficient.
        ridge: The ridge to search with.
        fallback_ridge: The ridge to search with again, if the chosen columns have no finite fit without one.
        shape: Why they are what they are.
    """

    penalty: float
    ridge: float
    fallback_ridge: float
    shape: Shape


class _FullFit(NamedTuple):
    """Least squares on all columns. Exact dependence is harmless, and does not count in `condition`."""

    variance: float
    condition: float


class Pilot(NamedTuple):
    """Forward selection, stopped where the extended BIC is least. `length` is its ‖x‖²."""

    columns: list[int]
    variance: float
    length: float


def defaults_for(design: Design) -> Defaults:
    """The BIC where the fit on all columns is well determined; otherwise the extended BIC and a ridge."""
    if design.is_wide:
        pilot = pilot_fit(design)
        return _guarded(design, pilot.variance, pilot, "wide")
    full = _full_fit(design)
    if full.condition > _COLLINEAR:
        return _guarded(design, full.variance, pilot_fit(design), "collinear")

    penalty = _charge(design, full.variance, np.log(design.observations))
    if design.family.measures_noise:
        return Defaults(penalty, ridge=0.0, fallback_ridge=0.0, shape="tall")
    ridge = _ridge(design, penalty, pilot_fit(design))
    if _is_separable(design):
        return Defaults(penalty, ridge=ridge, fallback_ridge=0.0, shape="separable")
    return Defaults(penalty, ridge=0.0, fallback_ridge=ridge, shape="tall")


def regression_penalty(design: Design) -> float:
    """The BIC for any table: where the noise cannot be measured, a tenth of the target's variance."""
    return _charge(design, _full_fit(design).variance, np.log(design.observations))


def pilot_fit(design: Design) -> Pilot:
    path = forward_selection(design)
    freedom = np.maximum(design.observations - design.intercept - np.arange(len(path.squares)), 1)
    logs = np.log(np.maximum(path.squares, max(design.rounding, np.finfo(float).tiny)))
    # Each step is weighed by the rows that it leaves; by all rows, fitting noise would pay near the end.
    steps = freedom[1:] * np.diff(logs) + _extended_factor(design)
    size = int(np.cumsum(np.append(0.0, steps)).argmin())
    columns = path.order[:size]
    x = np.linalg.lstsq(design.matrix[:, columns], design.target)[0]
    return Pilot(columns, variance=path.squares[size] / freedom[size], length=float(x @ x))


def _guarded(design: Design, variance: float, pilot: Pilot, shape: Shape) -> Defaults:
    penalty = _charge(design, variance, _extended_factor(design))
    return Defaults(penalty, ridge=_ridge(design, penalty, pilot), fallback_ridge=0.0, shape=shape)


def _extended_factor(design: Design) -> float:
    """ln n, plus what the best of p useless columns gains by chance."""
    return np.log(design.observations) + 2 * np.log(max(design.columns, 1))


def _charge(design: Design, variance: float, factor: float) -> float:
    """`factor` times what a useless column takes off the deviance, on average."""
    if isinstance(design, RowDesign):
        return rounded(factor * design.total_weight / design.observations)
    # An exact fit leaves only rounding, and no column may be chosen for fitting that.
    least = max(_ROUNDING_MARGIN * design.rounding, _LEAST_CHARGE * design.total_squares)
    return rounded(max(variance * factor, least))


def _ridge(design: Design, penalty: float, pilot: Pilot) -> float:
    """It costs a sound model one charge at most, so it only stops huge coefficients."""
    if not design.total_squares:
        return 0.0
    if design.family in _STRONG_SPREAD:
        sound_length = design.total_weight * _STRONG_SPREAD[design.family] ** 2
    elif isinstance(design.family, Huber):
        sound_length = design.total_squares / design.family.noise**2
    else:
        sound_length = design.total_squares
    # A real difference of near copies needs long coefficients, and the pilot finds it.
    return rounded(penalty / sound_length / max(pilot.length / design.total_squares, 1.0))


def _full_fit(design: Design) -> _FullFit:
    cutoff = np.finfo(float).eps * max(design.observations, design.columns, _RANK_MARGIN)
    x, _, rank, singular = np.linalg.lstsq(design.matrix, design.target, rcond=min(cutoff, _LARGEST_CUTOFF))
    condition = singular[0] / singular[rank - 1] if rank else 1.0
    freedom = design.observations - rank - design.intercept
    if freedom < _LEAST_FREEDOM:
        return _FullFit(_GUESSED_NOISE * design.total_squares / design.observations, condition)
    return _FullFit(design.squares(x) / freedom, condition)


def _is_separable(design: Design) -> bool:
    """Whether the fit on all columns puts every row on the side of its own class."""
    if not isinstance(design, RowDesign) or design.family is not LOGISTIC:
        return False
    full = refit(design, np.flatnonzero(design.varies))
    signs = 2 * design.data.target - 1
    return bool((signs * design.linear(full.x, full.level) > 0).all())
