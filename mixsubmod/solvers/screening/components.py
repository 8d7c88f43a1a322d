"""Split a problem into components that are neither coupled nor share a cost, and solve each alone."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.linalg.box import minimize_on_box
from mixsubmod.model.arrays import Matrix, submatrix
from mixsubmod.model.needs import Lack
from mixsubmod.model.penalties import Cardinality, Penalty
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.model.penalties.groups import Covering
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import SubLoss, Subproblem
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.dense import solve_open, solve_screened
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


def large_and_sparse(problem: Problem) -> Lack | None:
    Q = problem.quadratic.Q
    if problem.n > DENSE_ENTRIES and (sp.issparse(Q) or _is_mostly_zero(Q)):
        return None
    return Lack("a large, sparse Q")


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
        if decided or monitor.closed:
            monitor.record()
        else:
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


def _solve_what_is_open(whole: ScreeningBounds, slack: float, monitor: Monitor, context: Context) -> None:
    problem, inside = whole.problem, whole.inside
    parts = _Components(problem, np.flatnonzero(whole.low < whole.high), inside)
    entries, x = parts.entries, np.where(whole.low == whole.high, whole.low, 0.0)
    p = whole.loss.gradient(x)[entries]
    fixed_loss = whole.loss.change(x)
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
            solve_open(bounds, inner, context)
        elif np.count_nonzero(split_entries(bounds)[1]) <= MAX_OPEN_ENTRIES:
            solve_screened(bounds, inner, context)
        else:
            monitor.note(unproven=f"a component keeps over {MAX_OPEN_ENTRIES:,} entries open")

    blocks = parts.blocks(whole.undecided[entries])
    losses, known = 0.5 * moving * (slope + p), monitor.point
    is_decided = np.ones(len(entries), dtype=bool)
    for block in blocks:
        is_decided[block] = False

    def restore(*points: np.ndarray | None) -> np.ndarray:
        restored = x.copy()
        for block, point in zip(blocks, points, strict=True):
            restored[entries[block]] = known[entries[block]] if point is None else point
        return restored

    reduction = Reduction(
        blocks,
        restore,
        loss=fixed_loss + losses[is_decided].sum(),
        charge=problem.penalty.value(inside) - problem.empty_charge,
        error=slack + whole.loss.rounding(x) + (losses - floors)[is_decided].sum(),
        score=lambda point: (problem.excess(point), whole.loss.rounding(point)),
        floors=[floors[block].sum() for block in blocks],
    )
    with workers(context.threads, monitor.clock) as (share, clock):

        def share_large(task: Callable[[int], object], places: Sequence[int]) -> list[object]:
            """A small component's time goes to the interpreter, which threads cannot share."""
            small = [task(at) for at in places if blocks[at].stop - blocks[at].start <= DENSE_ENTRIES]
            return small + share(task, places[len(small) :])

        atol = 0.2 * monitor.tolerance_at(monitor.scale)
        solve_reduced(reduction, monitor, solve, share=share_large, clock=clock, atol=atol)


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
