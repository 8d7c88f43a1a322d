"""Solve a sparse problem: after pruning it falls into independent components, most of them decided."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.linalg.box import minimize_on_box
from mixsubmod.model.arrays import Matrix, submatrix
from mixsubmod.model.penalties import Cardinality, Penalty
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.model.penalties.groups import Covering
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import SubLoss, Subproblem
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.context import Context
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.dense import can_screen, solve_screened
from mixsubmod.solvers.screening.reduction import remaining_penalty, split_entries
from mixsubmod.solvers.screening.windows import decide_by_windows

# A component up to this size is made dense at once; a larger one first loses its interior.
DENSE_ENTRIES = 300
# Past this many entries, a component is first worked on window by window.
LARGE_ENTRIES = 2000
# No dense problem is made of more open entries than this.
MAX_OPEN_ENTRIES = 8000
# A dense matrix with fewer nonzeros than this share is treated as sparse.
_SPARSE_SHARE = 0.02


def is_sparse(problem: Problem, context: Context) -> bool:
    if problem.n <= DENSE_ENTRIES or not can_screen(problem, context):
        return False
    return sp.issparse(Q := problem.quadratic.Q) or _is_mostly_zero(Q)


def _is_mostly_zero(Q: np.ndarray) -> bool:
    sample = Q[:: len(Q) // 32 + 1]
    return bool(np.count_nonzero(sample) < _SPARSE_SHARE * sample.size)


def solve_sparse(problem: Problem, monitor: Monitor, context: Context) -> None:
    if not sp.issparse((loss := problem.quadratic).Q):
        loss = SubLoss(loss, np.arange(problem.n), sp.csr_array(loss.Q), loss.p)
        problem = Subproblem(loss, problem.penalty, problem.lower, problem.upper)
    screening, slacks = ScreeningBounds(problem, monitor.clock), [0.0]
    try:
        screening.narrow()
        parts = _Components(screening)
        if (crowded := parts.crowded()).any():
            screening.report(monitor)
            tolerance = 0.02 * monitor.tolerance
            for slack in decide_by_windows(screening, crowded, tolerance, monitor.clock, context):
                slacks.append(slack)
            parts = _Components(screening)
        parts.solve(monitor, context)
    except LimitReached:
        screening.report(monitor)
        raise
    finally:
        monitor.bound -= sum(slacks)
        monitor.allow_for(screening.rounding())
    monitor.record()


class _Components:
    """The entries that can still move, sorted so that each component is one diagonal block."""

    def __init__(self, screening: ScreeningBounds) -> None:
        self._whole, loss, penalty = screening, screening.loss, screening.problem.penalty
        moving = np.flatnonzero(screening.low < screening.high)
        Q = submatrix(loss.Q, moving, moving)
        remaining = remaining_penalty(penalty, screening.inside, moving)
        cover = remaining.coverage(len(moving))
        labels = _labels(Q, cover)
        order = labels.argsort(kind="stable")
        self._entries, self._Q = moving[order], submatrix(Q, order, order)
        self._starts = np.append(0, np.bincount(labels).cumsum())
        self._open = np.flatnonzero(np.bincount(labels, screening.undecided[moving]))
        self._penalty = remaining
        self._cover = cover and Coverage(cover.entry[order], cover.members[:, order], cover.costs)

    def _block(self, component: int) -> slice:
        return slice(self._starts[component], self._starts[component + 1])

    def crowded(self) -> np.ndarray:
        """The mask of the entries in large components that are not yet decided throughout."""
        mask = np.zeros(self._whole.problem.n, dtype=bool)
        for component in self._open[np.diff(self._starts)[self._open] > LARGE_ENTRIES]:
            mask[self._entries[self._block(component)]] = True
        return mask

    def solve(self, monitor: Monitor, context: Context) -> None:
        whole, entries, problem = self._whole, self._entries, self._whole.problem
        x = np.where(whole.low == whole.high, whole.low, 0.0)
        p = (whole.loss.p + 2.0 * (whole.loss.Q @ x))[entries]
        self._loss = SubLoss(whole.loss, entries, self._Q, p)
        # With all that is undecided allowed in, this is the answer on every decided component.
        if len(entries):
            start = 0.5 * (whole.low + whole.high)[entries]
            x[entries] = minimize_on_box(
                self._loss, whole.lower[entries], whole.upper[entries], start, monitor.clock
            )
        _, losses, bounds = whole.estimate(x)
        monitor.see_loss(losses.sum())
        paid = problem.penalty.value(whole.inside) - problem.penalty.value(np.zeros_like(whole.inside))
        extras = whole.least_extra()
        bound = bounds.sum() + extras.sum() + paid
        # What each entry adds to that bound, in terms of its component's own problem.
        own = (bounds - losses + extras)[entries] + x[entries] * (self._Q @ x[entries] + p)
        monitor.offer(problem.excess(x), x.copy())
        try:
            for block, inner in self._solve_open(monitor, context):
                if inner.point is not None:
                    x[entries[block]] = inner.point
                bound += max(inner.proven_bound - own[block].sum(), 0.0)
                monitor.oracle_calls += inner.oracle_calls
        finally:
            monitor.offer(problem.excess(x), x)
            monitor.raise_bound(bound)

    def _solve_open(self, monitor: Monitor, context: Context) -> Iterator[tuple[slice, Monitor]]:
        """Each open component's block and outcome, the small ones first."""
        blocks = sorted(map(self._block, self._open.tolist()), key=lambda block: block.stop - block.start)
        tolerance, limits = 0.1 * monitor.tolerance / max(len(blocks), 1), []
        clock, threads = monitor.clock.child(), context.threads

        def solve_one(block: slice) -> tuple[slice, Monitor]:
            inner = Monitor(clock, atol=tolerance, rtol=0.0, max_iterations=monitor.max_iterations)
            try:
                clock.check()
                screening = self._screening(block, inner)
                if np.count_nonzero(split_entries(screening)[1]) <= MAX_OPEN_ENTRIES:
                    solve_screened(screening, inner, context)
                else:
                    screening.report(inner)
                    monitor.details["unproven"] = f"a component keeps over {MAX_OPEN_ENTRIES:,} entries open"
            except LimitReached as limit:
                limits.append(limit)
            return block, inner

        small = [block for block in blocks if block.stop - block.start <= DENSE_ENTRIES]
        large = blocks[len(small) :]
        # A small component's time goes to the interpreter, which threads cannot share.
        workers = min(len(large), threads or _allowed_threads()) if large and len(blocks) > 1 else 0
        if (threads or 2) == 1 or workers == 0 or (threads is None and _allowed_threads() == 1):
            yield from map(solve_one, blocks)
        else:
            with ThreadPoolExecutor(workers) as pool:
                try:
                    outcomes = pool.map(solve_one, large[::-1])
                    yield from map(solve_one, small)
                    yield from outcomes
                finally:
                    clock.cancel()  # after Ctrl-C, this stops the workers
        if limits:
            raise limits[0]

    def _screening(self, block: slice, monitor: Monitor) -> ScreeningBounds:
        whole, entries, size = self._whole, self._entries[block], block.stop - block.start
        places = slice(self._Q.indptr[block.start], self._Q.indptr[block.stop])
        starts, columns = self._Q.indptr[block.start : block.stop + 1], self._Q.indices[places] - block.start
        if size <= DENSE_ENTRIES:
            Q: Matrix = np.zeros((size, size))
            Q[np.arange(size).repeat(np.diff(starts)), columns] = self._Q.data[places]
        else:
            Q = sp.csr_array((self._Q.data[places], columns, starts - starts[0]), shape=(size, size))
        loss = SubLoss(whole.loss, entries, Q, self._loss.p[block])
        problem = Subproblem(loss, self._block_penalty(block), whole.lower[entries], whole.upper[entries])
        return ScreeningBounds(
            problem, monitor.clock, (whole.low[entries], whole.high[entries], whole.inside[entries])
        )

    def _block_penalty(self, block: slice) -> Penalty:
        cover = self._cover
        if cover is None or len(self._starts) == 2:
            return self._penalty
        if not len(cover.costs):
            return Cardinality(cover.entry[block])
        links = cover.groups_of[block]
        groups = np.unique(links.indices)
        return Covering(Coverage(cover.entry[block], sp.csr_array(links[:, groups].T), cover.costs[groups]))


def _labels(Q: Matrix, cover: Coverage | None) -> np.ndarray:
    """Entries belong together if they are coupled or share a cost."""
    n = Q.shape[0]
    if cover is None or not n:
        return np.zeros(n, dtype=np.int64)
    graph = sp.block_array([[Q, cover.groups_of], [cover.members, None]]) if len(cover.costs) else Q
    return connected_components(graph, directed=False)[1][:n]


def _allowed_threads() -> int:
    """The cores that this process may use, within any limit set on BLAS, such as OMP_NUM_THREADS."""
    from threadpoolctl import threadpool_info

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min([cores, *(pool["num_threads"] for pool in threadpool_info())])
