"""Ridge regression of demand on prices, with slopes that are dominant by row and by column."""

import warnings
from typing import NamedTuple

import numpy as np

from mixsubmod.model.errors import BackendError

MARGIN = 0.05  # cross effects sum to at most 95% of the own effect, which makes the lift strictly convex
LEAST_ELASTICITY = 0.1  # demand must fall with price, or the best price is infinite
_RIDGES = np.logspace(-4, 1, 11)  # the weights that cross-validation chooses from
_FOLDS = 5
_SOLVER_NOISE = 1e-6  # a slope this small, in standard units, is zero
_ON_THE_BOUND = 1.001  # times the flattest slope allowed
_LEAST_DEMAND = 1e-6  # units
_LEAST_RELATIVE_SCALE = 1e-3  # of a column's mean, so that a constant column divides by no zero
_LEAST_SCALE = 1e-12
_LEAST_PIVOT = 1e-9  # of a rank-one change, for a price that never moves within a fold


class Slopes(NamedTuple):
    values: np.ndarray
    ridge: float
    forced: np.ndarray  # products whose own slope rests on LEAST_ELASTICITY, not on the data


def fit_slopes(prices: np.ndarray, quantities: np.ndarray) -> Slopes:
    """Fit in standard units, so that every product counts alike; constrain in real ones."""
    price_scale = _scale(prices)
    demand_scale = _scale(quantities)
    x = (prices - prices.mean(axis=0)) / price_scale
    y = (quantities - quantities.mean(axis=0)) / demand_scale
    flattest = LEAST_ELASTICITY * np.maximum(quantities.mean(axis=0), _LEAST_DEMAND) / prices.mean(axis=0)
    ridge = min(_RIDGES, key=lambda weight: _validation_error(x, y, weight))
    to_real = demand_scale[:, None] / price_scale
    standard = _solve(x, y, ridge, to_real, flattest / np.diag(to_real))
    standard[np.abs(standard) < _SOLVER_NOISE] = 0.0
    slopes = _made_dominant(standard * to_real, flattest)
    return Slopes(slopes, float(ridge), -np.diag(slopes) < _ON_THE_BOUND * flattest)


def _scale(table: np.ndarray) -> np.ndarray:
    """The standard deviation of each column, kept away from zero."""
    return np.maximum(table.std(axis=0), _LEAST_RELATIVE_SCALE * table.mean(axis=0) + _LEAST_SCALE)


def _validation_error(x: np.ndarray, y: np.ndarray, ridge: float) -> float:
    """Cross-validate the fit without its constraints, which has a closed form."""
    error = 0.0
    for fold in range(_FOLDS):
        held = np.arange(len(x)) % _FOLDS == fold
        x_mean = x[~held].mean(axis=0)
        y_mean = y[~held].mean(axis=0)
        slopes = _unconstrained_slopes(x[~held] - x_mean, y[~held] - y_mean, ridge)
        residuals = y[held] - y_mean - (x[held] - x_mean) @ slopes
        error += float((residuals**2).sum())
    return error


def _unconstrained_slopes(x: np.ndarray, y: np.ndarray, ridge: float) -> np.ndarray:
    """Prices by products, with the ridge on the cross effects only."""
    penalty = ridge * len(x)
    inverse = np.linalg.inv(x.T @ x + penalty * np.eye(x.shape[1]))
    shrunk = inverse @ x.T @ y
    # Lifting the penalty from each product's own slope is a rank-one change of its system.
    lifted = penalty * np.diag(shrunk) / np.maximum(1 - penalty * np.diag(inverse), _LEAST_PIVOT)
    return shrunk + inverse * lifted


def _solve(x: np.ndarray, y: np.ndarray, ridge: float, to_real: np.ndarray, least: np.ndarray) -> np.ndarray:
    import cvxpy as cp

    weeks, n = x.shape
    # The misfit depends on the weeks only through this factor, so a long history costs no more.
    basis, factor = np.linalg.qr(x / np.sqrt(weeks))
    target = basis.T @ y / np.sqrt(weeks)
    cross = 1 - np.eye(n)
    slopes = cp.Variable((n, n))
    sizes = cp.Variable((n, n))  # at least the absolute values of the cross effects
    own = cp.diag(slopes) if n > 1 else slopes[0]
    real_own = np.diag(to_real)
    problem = cp.Problem(
        cp.Minimize(
            cp.sum_squares(factor @ slopes.T - target) + ridge * cp.sum_squares(cp.multiply(cross, slopes))
        ),
        [
            own <= -least,
            cp.multiply(cross, slopes) <= sizes,
            cp.multiply(cross, slopes) >= -sizes,
            cp.sum(cp.multiply(to_real / real_own[:, None], sizes), axis=1) <= -(1 - MARGIN) * own,
            cp.sum(cp.multiply(to_real / real_own, sizes), axis=0) <= -(1 - MARGIN) * own,
        ],
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the status is checked, and dominance is restored exactly
            problem.solve(solver=cp.CLARABEL)
    except cp.SolverError as error:
        raise BackendError(f"The demand fit failed: {error} Try fewer products.") from None
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise BackendError(f"The demand fit ended as {problem.status}. Try fewer products.")
    return np.array(slopes.value)


def _made_dominant(slopes: np.ndarray, flattest: np.ndarray) -> np.ndarray:
    """Shrink away what the solver's tolerance left over the constraints."""
    own = np.maximum(-np.diag(slopes), flattest)
    cross = slopes - np.diag(np.diag(slopes))
    allowed = (1 - MARGIN) * own
    by_row = allowed / np.maximum(np.abs(cross).sum(axis=1), allowed)
    by_column = allowed / np.maximum(np.abs(cross).sum(axis=0), allowed)
    return cross * np.minimum.outer(by_row, by_column) - np.diag(own)
