"""Solve independent blocks one by one, so that their work adds up and does not multiply."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.model.arrays import submatrix
from mixsubmod.model.losses import LeastSquares, Quadratic
from mixsubmod.model.problem import Problem
from mixsubmod.model.result import Status
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor

# Up to this many entries, splitting costs more than it saves.
SPLIT_ENTRIES = 16
# Each block first gets this many iterations, so that a hard one does not leave the others without a point.
_FIRST_ITERATIONS, _PURSUIT_STEPS = 20, 10


def may_split(problem: Problem) -> bool:
    """A quick test. Most problems fail it: each entry is tied to the next, or to a neighbour of the first."""
    if problem.n <= SPLIT_ENTRIES or not problem.is_convex_on_sets:
        return False
    loss = problem.quadratic
    if not isinstance(loss, LeastSquares):
        Q = loss.Q
        return not (Q.diagonal(1).all() or (not sp.issparse(Q) and (np.abs(Q[0]) @ np.abs(Q)).all()))
    D = loss.design
    return sp.issparse(D) or not (D[0].all() or np.einsum("ij,ij->j", D[:, 1:], D[:, :-1]).all())


def solve_blocks(problem: Problem, monitor: Monitor, solve: Callable[[Problem, Monitor], None]) -> bool:
    """False, with nothing done, if the loss or a shared cost ties all entries together."""
    if len(blocks := _independent_blocks(problem)) == 1:
        return False
    loss, nothing, x = problem.quadratic, np.zeros(problem.n, dtype=bool), np.zeros(problem.n)
    inners = [
        Monitor(monitor.clock, atol=0.5 * monitor.atol / len(blocks), rtol=0.5 * monitor.rtol) for _ in blocks
    ]
    rest, is_design = problem.net_cost_at_zero, isinstance(loss, LeastSquares)
    if isinstance(loss, LeastSquares):  # what remains is the rows that hold no entry
        rest = float(np.sum(loss.target[abs(loss.design) @ np.ones(problem.n) == 0] ** 2))

    def report() -> None:
        for entries, inner in zip(blocks, inners, strict=True):
            x[entries] = x[entries] if inner.point is None else inner.point
        value, rounding = problem.net_cost(x)
        monitor.offer(value, x.copy(), max(rounding, sum(inner.rounding for inner in inners)))
        bounds = np.array([rest, *(inner.bound for inner in inners)])
        bounds = np.maximum(bounds, 0.0) if is_design else bounds
        monitor.raise_bound(bounds.sum() - 1e-15 * np.abs(bounds).sum())
        monitor.see_loss((1 + 1e-15) * rest + sum(inner.least_loss for inner in inners))

    if monitor.clock.remaining < np.inf:
        _pursue(problem, blocks, x)
    due = list(zip(blocks, inners, strict=True))
    try:
        for most in (
            min(_FIRST_ITERATIONS, monitor.max_iterations or _FIRST_ITERATIONS),
            monitor.max_iterations,
        ):
            stopped = []
            for entries, inner in due:
                monitor.clock.check()
                inner.max_iterations, box = most, (problem.lower[entries], problem.upper[entries])
                stopped.append((entries, inner))
                with suppress(LimitReached):  # it comes up again at the next check
                    solve(
                        Subproblem(
                            _loss_on(loss, entries), problem.penalty.restricted(nothing, entries), *box
                        ),
                        inner,
                    )
                    stopped.pop()
            report()
            monitor.tick()
            if not (due := stopped) or monitor.closed:
                return True
        raise LimitReached(Status.ITERATION_LIMIT)
    finally:
        report()
        monitor.oracle_calls += sum(inner.oracle_calls for inner in inners)


def _pursue(problem: Problem, blocks: list[np.ndarray], x: np.ndarray) -> None:
    """Matching pursuit in all blocks at once, for those that a time limit leaves unvisited."""
    loss, order, sizes = problem.quadratic, np.concatenate(blocks), np.array([len(each) for each in blocks])
    curvatures = np.where(loss.diagonal > 0, loss.diagonal, np.inf)
    for _ in range(_PURSUIT_STEPS):
        gradient = loss.gradient(x)
        moves = np.clip(-0.5 * gradient / curvatures, problem.lower - x, problem.upper - x)
        gains = -moves * (gradient + loss.diagonal * moves) - (x == 0) * problem.penalty.marginals(x != 0)
        best = order[np.lexsort((gains[order], np.arange(len(blocks)).repeat(sizes)))[sizes.cumsum() - 1]]
        x[best] += moves[best] * (gains[best] > 0)


def _independent_blocks(problem: Problem) -> list[np.ndarray]:
    loss, n = problem.quadratic, problem.n
    if (cover := problem.penalty.coverage(n)) is None:
        return [np.arange(n)]
    # Each row ties together the entries that it holds.
    rows = loss.design if isinstance(loss, LeastSquares) else abs(sp.csr_array(loss.Q)) + sp.eye_array(n)
    links = sp.vstack([sp.csr_array(rows), cover.members[np.flatnonzero(cover.costs)]])
    labels = connected_components(sp.block_array([[None, links.T], [links, None]]), directed=False)[1][:n]
    order = labels.argsort(kind="stable")
    return sorted(np.split(order, np.flatnonzero(np.diff(labels[order])) + 1), key=len)


def _loss_on(loss: Quadratic, entries: np.ndarray) -> Quadratic:
    if not isinstance(loss, LeastSquares):
        part = Quadratic(submatrix(loss.Q, entries, entries), loss.p[entries])
        part.is_convex = True
        return part
    columns = loss.by_columns[entries]
    rows = np.flatnonzero(np.ones(len(entries)) @ abs(columns))
    if not len(rows):
        return LeastSquares(np.zeros((1, len(entries))), [0.0], loss.ridge)
    return LeastSquares(columns[:, rows].T, loss.target[rows], loss.ridge)
