"""Split what screening leaves open into components that are neither coupled nor share a cost."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.linalg.box import minimize_sparse
from mixsubmod.model.arrays import Matrix, submatrix
from mixsubmod.model.needs import is_submodular
from mixsubmod.model.penalties import Cardinality, Penalty
from mixsubmod.model.penalties.forms import Coverage
from mixsubmod.model.penalties.groups import Covering
from mixsubmod.model.subproblem import SubLoss, Subproblem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.reductions.components import component_labels
from mixsubmod.solvers.reductions.driver import solve_reduced
from mixsubmod.solvers.reductions.reduction import Reduction
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.dense import solve_open, solve_screened
from mixsubmod.solvers.screening.shrinking import remaining_penalty, split_entries
from mixsubmod.solvers.screening.sparse.ranges import workers
from mixsubmod.solvers.settings import settings

# The components together get this share of the whole's tolerance, as an absolute one.
_SHARE_OF_TOLERANCE = 0.2


class Components:
    """The `moving` entries, sorted so that each component is one diagonal block of `Q`.

    Attributes:
        entries: Those entries.
        Q: Their block of the quadratic part.
        open_blocks: The components that hold an undecided entry, as slices of `entries`, small ones first.
        is_decided: For each of `entries`, whether it lies in none of those.
    """

    def __init__(self, whole: ScreeningBounds, moving: np.ndarray) -> None:
        Q = sp.csr_array(submatrix(whole.loss.Q, moving, moving))
        self._penalty = remaining_penalty(whole.problem.penalty, whole.inside, moving)
        cover = self._penalty.coverage(len(moving))
        labels = _labels(Q, cover)
        order = labels.argsort(kind="stable")
        self.entries = moving[order]
        self.Q = submatrix(Q, order, order)
        self._cover = cover and Coverage(cover.entry[order], cover.members[:, order], cover.costs)

        sizes = np.bincount(labels)
        starts = sizes.cumsum() - sizes
        is_open = np.bincount(labels, whole.undecided[moving]) > 0
        open_labels = np.flatnonzero(is_open)
        by_size = open_labels[sizes[open_labels].argsort(kind="stable")]
        self.open_blocks = [slice(starts[label], starts[label] + sizes[label]) for label in by_size]
        self.is_decided = ~is_open[labels[order]]
        self._is_one_component = len(sizes) == 1

    def matrix(self, block: slice) -> Matrix:
        size = block.stop - block.start
        starts = self.Q.indptr[block.start : block.stop + 1]
        places = slice(starts[0], starts[-1])
        columns = self.Q.indices[places] - block.start
        if size > settings().screening.dense_entries:
            return sp.csr_array((self.Q.data[places], columns, starts - starts[0]), shape=(size, size))
        Q = np.zeros((size, size))
        Q[np.arange(size).repeat(np.diff(starts)), columns] = self.Q.data[places]
        return Q

    def penalty(self, block: slice) -> Penalty:
        cover = self._cover
        if cover is None or self._is_one_component:
            return self._penalty
        if not len(cover.costs):
            return Cardinality(cover.entry[block])
        links = cover.groups_of[block]
        groups = np.unique(links.indices)
        return Covering(Coverage(cover.entry[block], sp.csr_array(links[:, groups].T), cover.costs[groups]))

    def restorer(self, x: np.ndarray, fallback: np.ndarray) -> Callable[..., np.ndarray]:
        """The way back: x with a point for each open block, or else with that block of `fallback`."""

        def restore(*points: np.ndarray | None) -> np.ndarray:
            restored = x.copy()
            for block, point in zip(self.open_blocks, points, strict=True):
                entries = self.entries[block]
                restored[entries] = fallback[entries] if point is None else point
            return restored

        return restore


def _labels(Q: Matrix, cover: Coverage | None) -> np.ndarray:
    """Without a coverage, any entries may share a cost."""
    if cover is None or not Q.shape[0]:
        return np.zeros(Q.shape[0], dtype=np.int64)
    if not len(cover.costs):
        return connected_components(Q, directed=False)[1]
    return component_labels(Q, cover)


def solve_blocks(
    reduction: Reduction[slice], monitor: Monitor, solve: Callable[[slice, Monitor], None], context: Context
) -> None:
    """Solve a reduction whose parts are open blocks. The large ones share the threads."""
    blocks = reduction.parts
    dense_entries = settings().screening.dense_entries
    with workers(context.threads, monitor.clock) as (share, clock):

        def share_large(task: Callable[[int], object], places: Sequence[int]) -> list[object]:
            """A small component's time goes to the interpreter, which threads cannot share."""
            small = [task(at) for at in places if blocks[at].stop - blocks[at].start <= dense_entries]
            return small + share(task, places[len(small) :])

        atol = _SHARE_OF_TOLERANCE * monitor.tolerance_at(monitor.scale)
        solve_reduced(reduction, monitor, solve, share=share_large, clock=clock, atol=atol)


def solve_components(whole: ScreeningBounds, slack: float, monitor: Monitor, context: Context) -> None:
    """Solve each open component of a quadratic alone. `slack` is what deciding ties may have cost."""
    problem = whole.problem
    components = Components(whole, np.flatnonzero(whole.low < whole.high))
    entries = components.entries
    x = np.where(whole.low == whole.high, whole.low, 0.0)
    fixed_loss = whole.loss.change(x)
    moving_loss = SubLoss(whole.loss, entries, components.Q, whole.loss.gradient(x)[entries])
    low, high = whole.low[entries], whole.high[entries]
    if len(entries):  # with all that is open allowed in, this is the answer on every decided component
        start = 0.5 * (low + high)
        x[entries] = minimize_sparse(
            moving_loss, whole.lower[entries], whole.upper[entries], start, monitor.clock
        )
    monitor.see_loss(whole.loss.change(x))
    monitor.offer(problem.excess(x), x.copy(), whole.loss.rounding(x))

    # Each entry's part in its component's loss at x, and in a bound from the tangent there.
    fit = x[entries]
    gradient = moving_loss.gradient(fit)
    losses = 0.5 * fit * (gradient + moving_loss.p)
    falls = -np.minimum(gradient * (low - fit), gradient * (high - fit))
    floors = losses - falls + whole.least_extra()[entries]
    reduction = Reduction(
        components.open_blocks,
        components.restorer(x, monitor.point),
        loss=fixed_loss + losses[components.is_decided].sum(),
        charge=whole.paid_charge,
        error=slack + whole.loss.rounding(x) + falls[components.is_decided].sum(),
        score=lambda point: (problem.excess(point), whole.loss.rounding(point)),
        floors=[floors[block].sum() for block in components.open_blocks],
    )

    def solve(block: slice, inner: Monitor) -> None:
        own = entries[block]
        loss = SubLoss(whole.loss, own, components.matrix(block), moving_loss.p[block])
        part = Subproblem(loss, components.penalty(block), whole.lower[own], whole.upper[own])
        _solve_component(ScreeningBounds(part, inner.clock, whole.known_on(own)), inner, context)

    solve_blocks(reduction, monitor, solve, context)


def _solve_component(part: ScreeningBounds, monitor: Monitor, context: Context) -> None:
    limits = settings()
    kept = np.count_nonzero(split_entries(part).kept)
    if part.problem.n <= limits.screening.searched_entries and part.loss.positive_coupling:
        solve_open(part, monitor, context)
    elif kept <= limits.screening.most_open_entries and (
        kept <= limits.start.dense_entries or is_submodular(part.problem)
    ):
        solve_screened(part, monitor, context)
    else:  # a dense matrix would serve no proof, so the later rows keep it sparse
        context.hand_on(part.problem, monitor, after="pruning")
