"""Dynamic programming for a tridiagonal Q, with any bounds and signs, and a penalty that a scan adds up."""

import numpy as np
from scipy.linalg import lapack

from mixsubmod.minimizers.monitor import Monitor
from mixsubmod.model.penalties.forms import ChainCosts
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.tuned import envelope

_FLAT = 1e-13
# Keeps a bound that decays along a quiet stretch out of the slow, subnormal numbers.
_TINY = 1e-140
_MARGIN = 1.001


def solve_chain(problem: Problem, costs: ChainCosts, monitor: Monitor) -> bool:
    """False, with nothing done, if Q is singular."""
    assert problem.quadratic.bands is not None
    (diagonal, coupling), p = problem.quadratic.bands, problem.quadratic.p
    lower, upper, signs = problem.lower, problem.upper, None
    if coupling.max(initial=0.0) > 0:  # on a chain, flipping signs makes every coupling negative
        signs = np.cumprod(np.append(1.0, np.where(coupling > 0, -1.0, 1.0)))
        coupling, p = -np.abs(coupling), signs * p
        lower, upper = np.where(signs > 0, lower, -upper), np.where(signs > 0, upper, -lower)
    if not diagonal.all():
        if p[diagonal == 0].any():
            return False
        diagonal = np.where(diagonal == 0, 1.0, diagonal)  # such an entry stays at zero either way
    pivots, multipliers, failed = lapack.dpttrf(diagonal, coupling if len(coupling) else np.zeros(1))
    if failed or (pivots <= _FLAT * diagonal).any():
        return False

    def extent(sign: float, bound: np.ndarray) -> tuple[np.ndarray, float]:
        """How far to this side any support's minimiser goes, and the most that the loss gains there."""
        if not bound.any():
            return np.zeros(len(p)), 0.0
        pull = p * (-0.5 * sign * _MARGIN)
        np.maximum(pull, _TINY * diagonal[0], out=pull)
        furthest = lapack.dpttrs(pivots, multipliers, pull)[0]
        gain = float(pull @ furthest) / _MARGIN**2
        furthest *= sign
        return (np.minimum if sign > 0 else np.maximum)(furthest, bound, out=furthest), gain

    (lower, gain_below), (upper, gain_above) = extent(-1.0, lower), extent(1.0, upper)
    monitor.method = "chain"
    monitor.raise_bound(-gain_below - gain_above)

    chain, n = (diagonal, coupling, p, lower, upper), len(p)
    parents, pieces, totals = np.empty((3, n), dtype=np.int64), np.zeros((64, 6)), np.zeros(6)
    totals[envelope.IF_OFF] = costs.opening
    pieces[0, [envelope.C, envelope.START, envelope.END]] = costs.opening + costs.run, lower[0], upper[0]
    charges = np.ascontiguousarray(costs.entry), float(costs.run), float(costs.span), float(costs.opening)
    position, count = 0, 1
    try:
        while position < n:
            monitor.clock.check()
            if count + 4 > len(pieces):
                pieces = np.vstack([pieces, pieces])
            position, count = envelope.scan(*chain, *charges, parents, pieces, totals, position, count)
        monitor.raise_bound(totals[envelope.BEST])
    finally:
        anchor, end = int(totals[envelope.BEST_ANCHOR]), int(totals[envelope.BEST_END])
        x, loss = envelope.trace(*chain, parents, anchor, end, pivots)
        monitor.see_loss(loss)
        monitor.offer(totals[envelope.BEST], x if signs is None else signs * x)
    monitor.record()
    return True
