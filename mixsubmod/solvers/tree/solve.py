"""Dynamic programming for a sparse Q with no cycle, any bounds and signs, and a charge for each entry."""

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import EPS
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.tree import messages

# Smaller trees are solved as dense problems.
TREE_ENTRIES = 100
# The messages may take 2 GB. A tree that needs more is screened instead.
_MAX_PIECES = 2**26
# Rounding below this share of all the charges is no threat to a proof.
_NEGLIGIBLE = 1e-12


def solve_tree(problem: Problem, monitor: Monitor, _: Context) -> bool:
    """False if Q has a cycle or is singular, or if the messages take too much memory."""
    loss, n = problem.quadratic, problem.n
    order, parents, pulls, signs = messages.breadth_first(
        loss.Q.indptr.astype(np.int64), loss.Q.indices.astype(np.int64), loss.Q.data
    )
    if not len(order) or loss.p[loss.diagonal == 0].any():
        return False
    diagonal, p = loss.diagonal[order], signs * loss.p[order]
    diagonal[diagonal == 0] = 1.0  # such an entry stays at zero either way
    sides = signs * problem.lower[order], signs * problem.upper[order]
    box, most_gain = [np.minimum(*sides), np.maximum(*sides)], 0.0
    for side, sign in enumerate((-1.0, 1.0)):
        if box[side].any():
            far, gain = messages.extent(parents, pulls, diagonal, sign * p, sign * box[side])
            box[side], most_gain = sign * far, most_gain + gain
    if most_gain == np.inf:
        return False

    def rounding() -> float:
        far = np.maximum(-box[0], box[1])
        return float(4 * EPS * far @ (2.0 * diagonal * far + np.abs(p)))

    def minimize(low: np.ndarray, high: np.ndarray, charges: np.ndarray) -> tuple[float, np.ndarray]:
        """The least cost and its point, which the monitor gets too, even at a limit."""
        pieces, ends, least = (
            np.empty((min(4 * n, _MAX_PIECES + 1), 4)),
            np.zeros(n + 1, np.int64),
            np.zeros(n),
        )
        left = child = n
        try:
            while left:
                monitor.clock.check()
                before, arrays = left, (parents, pulls, diagonal, p, low, high, charges, pieces, ends, least)
                left, child = messages.send(*arrays, left, child)
                if left == before:
                    if len(pieces) > _MAX_PIECES // 2:
                        raise MemoryError
                    pieces, full = np.empty((2 * len(pieces), 4)), pieces
                    pieces[: ends[left]] = full[: ends[left]]
        finally:
            x, traced = np.empty(n), np.clip(messages.trace(parents, pulls, pieces, ends, left), low, high)
            x[order] = signs * traced
            change = loss.change(x)
            monitor.see_loss(change)
            monitor.offer(change + problem.penalty.charge(x) - problem.empty_charge, x, loss.rounding(x))
        return float(least.sum()), traced

    monitor.raise_bound(-most_gain - rounding())
    charges, zeros = problem.penalty.marginals(np.zeros(n, dtype=bool))[order], np.zeros(n)
    try:
        # Where Q is nearly singular, that box is far too wide. The minimiser with no charges is the true end.
        if rounding() > _NEGLIGIBLE * charges.sum():
            box[0] = np.maximum(box[0], 1.001 * minimize(box[0], zeros, zeros)[1])
            box[1] = np.minimum(box[1], 1.001 * minimize(zeros, box[1], zeros)[1])
        monitor.raise_bound(minimize(box[0], box[1], charges)[0] - rounding())
    except MemoryError:
        return False
    monitor.record()
    return True
