"""Split a problem into components that are neither coupled nor share a cost, and solve each alone."""

from collections.abc import Callable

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
from mixsubmod.solvers.screening.sparse.ranges import workers
from mixsubmod.solvers.screening.sparse.solve import EntryScreening

# A problem or a component up to this size is made dense at once.
DENSE_ENTRIES = 300
# A component up to this size with a positive coupling is searched sooner than passes narrow it.
SEARCHED_ENTRIES = 12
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
    if problem.penalty.entry_costs(problem.n) is not None:
        with workers(context.threads, monitor.clock) as (share, clock):
            bounds = ScreeningBounds(problem, monitor.clock, share=share)
            screening = EntryScreening(bounds, monitor, context.solve, share, clock)
            decided = screening.run()
        if not (decided or monitor.closed):
            _solve_what_is_open(bounds, screening.slack, monitor, context)
    else:
        bounds = ScreeningBounds(problem, monitor.clock)
        monitor.allow_for(bounds.tie_error())
        try:
            bounds.narrow()
            _solve_what_is_open(bounds, 0.0, monitor, context)
        except LimitReached:
            bounds.report(monitor)
            raise
        finally:
            monitor.allow_for(bounds.rounding())
    monitor.record()


def _solve_what_is_open(whole: ScreeningBounds, slack: float, monitor: Monitor, context: Context) -> None:
    problem, inside = whole.problem, whole.inside
    parts = _Components(problem, np.flatnonzero(whole.low < whole.high), inside)
    entries, x = parts.entries, np.where(whole.low == whole.high, whole.low, 0.0)
    p = whole.loss.gradient(x)[entries]
    fixed = whole.loss.change(x) + problem.penalty.value(inside) - problem.empty_charge - slack
    loss, low, high = SubLoss(whole.loss, entries, parts.Q, p), whole.low[entries], whole.high[entries]
    if len(entries):  # with all that is open allowed in, this is the answer on every decided component
        x[entries] = minimize_on_box(
            loss, whole.lower[entries], whole.upper[entries], 0.5 * (low + high), monitor.clock
        )
    monitor.see_loss(whole.loss.change(x))
    monitor.offer(problem.excess(x), x.copy(), whole.loss.rounding(x))
    # Each entry's part in a bound on its component, from the tangent at x.
    moving, slope = x[entries], loss.gradient(x[entries])
    floors = 0.5 * moving * (slope + p) + np.minimum(slope * (low - moving), slope * (high - moving))
    floors += whole.least_extra()[entries]

    def solve(block: slice, inner: Monitor) -> None:
        at = entries[block]
        part = SubLoss(whole.loss, at, parts.matrix(block), p[block])
        known = low[block], high[block], inside[at]
        bounds = ScreeningBounds(
            Subproblem(part, parts.penalty(block), whole.lower[at], whole.upper[at]), inner.clock, known
        )
        if len(at) <= SEARCHED_ENTRIES and part.positive_coupling:
            context.solve(bounds.problem, inner, bounds)
        elif np.count_nonzero(split_entries(bounds)[1]) <= MAX_OPEN_ENTRIES:
            solve_screened(bounds, inner, context)
        else:
            monitor.details["unproven"] = f"a component keeps over {MAX_OPEN_ENTRIES:,} entries open"

    blocks = parts.blocks(whole.undecided[entries])
    outcomes, limit = _solve_each(blocks, solve, monitor, context, monitor.max_iterations)
    known = monitor.point
    for block, inner in zip(blocks, outcomes, strict=True):
        x[entries[block]] = known[entries[block]] if inner.point is None else inner.point
        floors[block.start], floors[block][1:] = max(inner.proven_bound, floors[block].sum()), 0.0
    monitor.offer(problem.excess(x), x, rounding := whole.loss.rounding(x))
    monitor.raise_bound(fixed + floors.sum() - rounding)
    if limit:
        raise limit


def _solve_each(
    blocks: list[slice],
    solve: Callable[[slice, Monitor], None],
    monitor: Monitor,
    context: Context,
    iterations: int | None,
) -> tuple[list[Monitor], LimitReached | None]:
    """A monitor for each block, and a limit that stopped one. The blocks come in rising size."""
    atol, limits = 0.2 * monitor.tolerance_at(monitor.scale) / max(len(blocks), 1), []
    with workers(context.threads, monitor.clock) as (share, clock):

        def solve_one(block: slice) -> Monitor:
            inner = Monitor(clock, atol=atol, rtol=0.5 * monitor.rtol, max_iterations=iterations)
            try:
                clock.check()
                solve(block, inner)
            except LimitReached as limit:
                limits.append(limit)
            return inner

        # A small component's time goes to the interpreter, which threads cannot share.
        small = [solve_one(block) for block in blocks if block.stop - block.start <= DENSE_ENTRIES]
        outcomes = small + share(solve_one, blocks[len(small) :])
    monitor.oracle_calls += sum(inner.oracle_calls for inner in outcomes)
    return outcomes, limits[-1] if limits else None


class _Components:
    """The `moving` entries, sorted so that each component is one diagonal block of `Q`."""

    def __init__(self, problem: Problem, moving: np.ndarray, inside: np.ndarray) -> None:
        Q = sp.csr_array(submatrix(problem.quadratic.Q, moving, moving))
        self._penalty = remaining_penalty(problem.penalty, inside, moving)
        cover = self._penalty.coverage(len(moving))
        labels = _labels(Q, cover)
        order = labels.argsort(kind="stable")
        self.entries, self.Q, self._labels = moving[order], submatrix(Q, order, order), labels[order]
        self._starts = np.append(0, np.bincount(labels).cumsum())
        self._cover = cover and Coverage(cover.entry[order], cover.members[:, order], cover.costs)

    def blocks(self, marked: np.ndarray) -> list[slice]:
        """The components that hold a marked entry, the small ones first."""
        chosen = np.flatnonzero(np.bincount(self._labels, marked))
        chosen = chosen[np.diff(self._starts)[chosen].argsort(kind="stable")]
        return [slice(self._starts[k], self._starts[k + 1]) for k in chosen]

    def matrix(self, block: slice) -> Matrix:
        starts, size = self.Q.indptr[block.start : block.stop + 1], block.stop - block.start
        columns, values = (
            self.Q.indices[starts[0] : starts[-1]] - block.start,
            self.Q.data[starts[0] : starts[-1]],
        )
        if size > DENSE_ENTRIES:
            return sp.csr_array((values, columns, starts - starts[0]), shape=(size, size))
        Q = np.zeros((size, size))
        Q[np.arange(size).repeat(np.diff(starts)), columns] = values
        return Q

    def penalty(self, block: slice) -> Penalty:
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
