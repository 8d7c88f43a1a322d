"""Search independent blocks one by one, so that their trees add up and do not multiply."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.model.losses import LeastSquares, Quadratic
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, loss_on
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor


def independent_blocks(problem: Problem) -> list[np.ndarray]:
    """The entries, in blocks that neither the loss nor a shared cost ties together."""
    loss, n, whole = problem.quadratic, problem.n, [np.arange(problem.n)]
    links = loss.design if isinstance(loss, LeastSquares) else loss.Q
    if (not sp.issparse(links) and np.count_nonzero(links[0]) > n / 2) or not (
        cover := problem.penalty.coverage(n)
    ):
        return whole
    links = sp.vstack([sp.csr_array(links), cover.members[np.flatnonzero(cover.costs)]])
    if not isinstance(loss, LeastSquares):  # a row of Q ties its own entry too, even with a diagonal of zero
        links = abs(links) + sp.eye_array(*links.shape)
    labels = connected_components(sp.block_array([[None, links.T], [links, None]]), directed=False)[1][:n]
    order = labels.argsort(kind="stable")
    return np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)


def search_blocks(
    problem: Problem,
    blocks: list[np.ndarray],
    monitor: Monitor,
    search: Callable[[Problem, Monitor, float], None],
    nodes: float,
) -> None:
    """Each block first gets one node, so that a time limit finds a point and a bound for all."""
    loss, nothing, x = problem.quadratic, np.zeros(problem.n, dtype=bool), np.zeros(problem.n)
    parts = [
        Subproblem(
            _loss_on(loss, each),
            problem.penalty.restricted(nothing, each),
            problem.lower[each],
            problem.upper[each],
        )
        for each in blocks
    ]
    inners = [
        Monitor(monitor.clock, atol=0.5 * monitor.atol / len(parts), rtol=0.5 * monitor.rtol) for _ in parts
    ]
    rest = 0.0
    if isinstance(loss, LeastSquares):  # the rows that hold no entry
        rest = float(np.sum(loss.target[abs(loss.design) @ np.ones(problem.n) == 0] ** 2))
        for inner in inners:
            inner.raise_bound(0.0)

    def report() -> None:
        for entries, inner in zip(blocks, inners, strict=True):
            x[entries] = 0.0 if inner.point is None else inner.point
        value, rounding = problem.net_cost(x)
        monitor.offer(value, x.copy(), rounding)
        monitor.see_loss(rest + sum(inner.least_loss for inner in inners))
        bounds = np.array([rest, *(inner.bound for inner in inners)])
        monitor.raise_bound(bounds.sum() - 1e-15 * np.abs(bounds).sum())

    try:
        for most in (1, nodes):
            for part, inner in zip(parts, inners, strict=True):
                monitor.clock.check()
                inner.max_iterations = monitor.max_iterations
                if inner.point is None or not inner.closed:
                    with suppress(LimitReached):  # a time limit comes up again at the next check
                        search(part, inner, most)
            report()
            monitor.tick()
            if monitor.closed:
                return
    finally:
        report()
        monitor.oracle_calls += sum(inner.oracle_calls for inner in inners)


def _loss_on(loss: Quadratic, entries: np.ndarray) -> Quadratic:
    if not isinstance(loss, LeastSquares):
        return loss_on(loss, entries)
    columns = loss.columns(entries).T
    rows = np.flatnonzero(columns.any(axis=1))
    # A row of zeros gives a block of zero columns a row.
    return LeastSquares(
        np.pad(columns[rows], ((0, 1), (0, 0))), np.append(loss.target[rows], 0.0), loss.ridge
    )
