"""Minimise a diagonally dominant loss over a box: exactly if dense, within a proven margin if sparse."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from mixsubmod.model.arrays import submatrix
from mixsubmod.model.losses import Quadratic
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import Clock

_ROUNDS = 100
# Relative residuals: for an answer, and for the end of a bracket, which has a margin anyway.
_FINE, _COARSE = 1e-12, 1e-7


def box_minimizer(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> np.ndarray:
    if sp.issparse(loss.Q):
        return _sparse_minimizer(loss, lower, upper, start, clock, _FINE)
    oracle = SweepOracle(loss, clock)
    oracle.last_point = start
    return oracle.solve(lower, upper)[1]


def enclose_minimizer(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock
) -> tuple[np.ndarray, np.ndarray]:
    """Two points between which the minimiser lies."""
    if not sp.issparse(loss.Q):
        x = box_minimizer(loss, lower, upper, start, clock)
        return x, x
    x = _sparse_minimizer(loss, lower, upper, start, clock, _COARSE)
    assert loss.dominance is not None
    weights, margins = loss.dominance
    pull = -0.5 * loss.p - loss.Q @ x
    unmet = np.where(pull > 0, x < upper, x > lower) * np.abs(pull)
    error = weights * (unmet / margins).max()
    return np.maximum(x - error, lower), np.minimum(x + error, upper)


def _sparse_minimizer(
    loss: Quadratic, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, clock: Clock, residual: float
) -> np.ndarray:
    """Guess which entries lie at a bound, solve for the rest by conjugate gradients, and guess again."""
    Q, x, placed = loss.Q, np.clip(start, lower, upper), np.zeros(0)
    diagonal = np.maximum(Q.diagonal(), 1e-300)
    for _ in range(_ROUNDS):
        with np.errstate(over="ignore"):
            wish = x - (0.5 * loss.p + Q @ x) / diagonal
        sides = np.where((wish <= lower) | (lower == upper), -1, wish >= upper)
        if np.array_equal(sides, placed):
            break
        placed, free = sides, np.flatnonzero(sides == 0)
        scales = diagonal[free] ** -0.5
        guess, x = x[free] / scales, np.where(sides < 0, lower, np.where(sides > 0, upper, 0.0))
        pull = scales * (-0.5 * loss.p - Q @ x)[free]
        if size := np.abs(pull).max(initial=0.0):
            block = submatrix(Q, free, free)
            block.data *= scales[block.indices] * scales.repeat(np.diff(block.indptr))
            solved = cg(block, pull / size, guess / size, rtol=residual, callback=lambda _: clock.check())[0]
            x[free] = size * scales * solved
    return np.clip(x, lower, upper)
