"""The charge and the ridge for a user who gives neither."""

from typing import NamedTuple

import numpy as np

from mixsubmod.applications.selection.design import Design
from mixsubmod.applications.selection.forward import forward_selection
from mixsubmod.applications.signals import rounded

COLLINEAR = 1e4  # the condition number above which a table gets a ridge


class Defaults(NamedTuple):
    """`shape` is `tall`, `wide` or `collinear`. The ridge is for columns of unit length."""

    penalty: float
    ridge: float
    shape: str


def defaults_for(design: Design) -> Defaults:
    """The BIC where the fit on all columns is well determined; otherwise the extended BIC and a ridge."""
    log_rows = np.log(design.observations)
    if not design.is_wide:
        variance, condition = _full_fit(design)
        if condition <= COLLINEAR:
            return Defaults(_charge(design, variance, log_rows), 0.0, "tall")
    factor = log_rows + 2 * np.log(max(design.columns, 1))
    pilot_variance, pilot_size = _pilot_fit(design, factor)
    penalty = _charge(design, pilot_variance if design.is_wide else variance, factor)
    # The ridge term of a sound model then comes to one charge at most, so it only stops cancelling terms.
    ridge = rounded(penalty / max(design.total_squares, pilot_size)) if design.total_squares else 0.0
    return Defaults(penalty, ridge, "wide" if design.is_wide else "collinear")


def regression_penalty(design: Design) -> float:
    """The BIC for any table: where the noise cannot be measured, a tenth of the target's variance."""
    variance, _ = _full_fit(design)
    return _charge(design, variance, np.log(design.observations))


def _charge(design: Design, variance: float, factor: float) -> float:
    """An exact fit leaves only rounding, and no column may be chosen for fitting that."""
    return rounded(max(variance * factor, 16 * design.rounding, 1e-20 * design.total_squares))


def _full_fit(design: Design) -> tuple[float, float]:
    """The noise variance, and the condition number. Exact dependence is harmless, and does not count."""
    cutoff = np.finfo(float).eps * max(design.observations, design.columns, 1000)
    x, _, rank, singular = np.linalg.lstsq(design.matrix, design.target, rcond=min(cutoff, 1e-10))
    freedom = design.observations - rank - design.intercept
    guess = design.total_squares / design.observations / 10
    variance = design.residual(x) / freedom if freedom >= 5 else guess
    return variance, singular[0] / singular[rank - 1] if rank else 1.0


def _pilot_fit(design: Design, factor: float) -> tuple[float, float]:
    """The noise variance and ‖x‖² of forward selection, stopped where the extended BIC is least."""
    order, squares = forward_selection(design)
    freedom = np.maximum(design.observations - design.intercept - np.arange(len(squares)), 1)
    logs = np.log(np.maximum(squares, max(design.rounding, np.finfo(float).tiny)))
    # Each step is weighed by the rows that it leaves; by all rows, fitting noise would pay near the end.
    size = int(np.cumsum(np.append(0.0, freedom[1:] * np.diff(logs) + factor)).argmin())
    x = np.linalg.lstsq(design.matrix[:, order[:size]], design.target)[0]
    return squares[size] / freedom[size], float(x @ x)
