"""Dynamic programming for a tridiagonal Q, with any bounds and signs, and a penalty that a scan adds up."""

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.chain import envelope
from mixsubmod.solvers.method import Context


def solve_chain(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False, with nothing done, if Q is singular."""
    costs = problem.penalty.chain_costs(problem.n)
    assert problem.quadratic.bands is not None and costs is not None
    (diagonal, coupling), p, n = problem.quadratic.bands, problem.quadratic.p, problem.n
    lower, upper, signs = problem.lower, problem.upper, None
    if _compact(coupling).max() > 0:  # on a chain, flipping signs makes every coupling negative
        signs = np.cumprod(np.append(1.0, np.where(coupling > 0, -1.0, 1.0)))
        coupling, p = -np.abs(coupling), signs * p
        lower, upper = np.where(signs > 0, lower, -upper), np.where(signs > 0, upper, -lower)
    if not diagonal.all():
        if p[diagonal == 0].any():
            return False
        diagonal = np.where(diagonal == 0, 1.0, diagonal)  # such an entry stays at zero either way

    # Until the answer is traced, x is scratch.
    loss, x, box, sums = (diagonal, _compact(coupling), p), np.empty(n), [], np.zeros(2)
    for sign, bound in ((-1.0, _compact(lower)), (1.0, _compact(upper))):
        if bound.any():
            extent = np.empty(n)
            sums += envelope.extent(*loss, sign, bound, extent, x)
            bound = extent
        box.append(bound)
    most_gain, size = sums.tolist()
    if most_gain == np.inf:
        return False
    monitor.allow_for(4 * EPS * size)  # pieces are compared out to the extents
    monitor.raise_bound(-most_gain)

    parents = np.empty((3, n), dtype=np.int32 if n < 2**29 else np.int64)
    pieces, totals = np.zeros((64, 6)), np.zeros(6)
    totals[envelope.IF_OFF] = costs.opening
    pieces[0, envelope.C : envelope.ANCHOR] = costs.opening + costs.run, box[0][0], box[1][0]
    charges = _compact(costs.entry), float(costs.run), float(costs.span), float(costs.opening)
    position, count = 0, 1
    try:
        while position < n:
            monitor.clock.check()
            if count + 4 > len(pieces):
                pieces = np.vstack([pieces, pieces])
            position, count = envelope.scan(*loss, *box, *charges, parents, pieces, totals, position, count)
        monitor.raise_bound(totals[envelope.BEST])
    finally:
        anchor, end = int(totals[envelope.BEST_ANCHOR]), int(totals[envelope.BEST_END])
        x[:] = 0.0
        monitor.see_loss(envelope.trace(*loss, *box, parents, anchor, end, x, np.empty(n)))
        monitor.offer(totals[envelope.BEST], x if signs is None else signs * x)
    monitor.record()
    return True


def _compact(values: np.ndarray) -> np.ndarray:
    """A vector for the compiled loops: one number if it is a broadcast one, since fresh memory is slow."""
    if len(values) <= 1 or not values.strides[0]:
        return np.array([values[0] if len(values) else 0.0])
    return np.require(values, requirements=["C", "W"])
