"""The perspective relaxation of a quadratic loss as a part of the search, with its diagonal and caps."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.problem import Problem
from mixsubmod.solvers.search.branch_and_bound import NO_ITEM, Node
from mixsubmod.solvers.search.diagonal import separable_diagonal
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.gram import Gram
from mixsubmod.solvers.search.perspective.relaxation import QuadraticLoss, explore, relax
from mixsubmod.solvers.search.perspective.subtree import open_nodes, stack_of_children, subtree_size
from mixsubmod.solvers.search.perspective.terms import Entries, empty_scratch
from mixsubmod.solvers.search.perspective.warm_start import WarmStart
from mixsubmod.solvers.settings import settings

# A node with k entries in use costs about k² + 500 units of work, and the best diagonal n³ / 10 and 4 nodes.
_NODE_WORK = 500
_DIAGONAL_WORK = 0.1
_DIAGONAL_OVERHEAD = 4 * _NODE_WORK
_MAX_DIAGONAL_ENTRIES = 2000
# A free entry has no charge for its d to act on, so the best diagonal gives it this weight, and others 1.
_FREE_WEIGHT = 0.1
# A node is split after this many batches of rows, even if it wants more.
_MAX_FETCHES = 30
# A compiled subtree does at most this much work.
_SUBTREE_WORK = 1e6
# For `Clock.run`: a call of `relax` may pass this often over its working set's rows, and so many more.
_PASSES = 100.0
_JOINING_ROWS = 30
_EXACT_STEPS_IN_A_NODE = 10.0
# Implied caps are widened by these relative errors, of the pull and of the quotient.
_PULL_ERROR = 1e-14
_CAP_ERROR = 1e-12


class PerspectiveBound:
    """It needs a diagonal d with Q - diag(d) semidefinite, and for each entry either d > 0 or finite bounds.

    A ridge is such a diagonal. A better one is worked out at once if it is needed, and otherwise once
    the search has taken as long as that will.
    """

    def __init__(self, fits: FitBound, gram: Gram, root: Node) -> None:
        problem = fits.problem
        self._items = fits.items
        self._tree = fits.tree
        self._monitor = fits.monitor
        self._gram = gram
        self._loss = QuadraticLoss(gram.rows, gram.pull, gram.level, gram.sizes, gram.target_size)
        self._scratch = empty_scratch(problem.n, len(fits.items.members))

        # An entry without curvature may still gain by its linear term, which this bound would miss.
        is_flat = ~gram.eliminated & (gram.diagonal <= 0)
        self._is_sound = problem.loss.is_nonnegative or not gram.pull[is_flat].any()
        # An elimination ignores bounds, and then its losses may be below any that the problem has.
        self._sees_losses = bool(fits.unbounded[gram.eliminated].all())

        is_live = ~gram.eliminated & ~is_flat & fits.items.allowed(root)
        self._entries = Entries(
            diagonal=gram.diagonal,
            separable=np.full(problem.n, gram.ridge),
            lower=np.where(is_live, problem.lower, 0.0),
            upper=np.where(is_live, np.minimum(problem.upper, _implied_caps(problem, gram)), 0.0),
        )
        self._live = np.flatnonzero(self._entries.lower < self._entries.upper)

        self._work_done = 0.0
        self._diagonal_work = np.inf  # while no better diagonal is to be had
        if gram.is_whole and 0 < len(self._live) <= _MAX_DIAGONAL_ENTRIES:
            self._diagonal_work = _DIAGONAL_WORK * len(self._live) ** 3 + _DIAGONAL_OVERHEAD

    @property
    def applies(self) -> bool:
        entries = self._entries
        return self._is_sound and bool(
            ((entries.separable > 0) | np.isfinite(entries.upper - entries.lower)).all()
        )

    @property
    def is_strong(self) -> bool:
        """Whether the bounds on x do the work, or d typically holds a fair share of Q's diagonal."""
        entries = self._entries
        if np.isfinite(entries.upper - entries.lower).all():
            return True
        shares = entries.separable[self._live] / entries.diagonal[self._live]
        return bool(np.median(shares) > settings().search.weak_diagonal)

    def improve_diagonal(self) -> None:
        if self._diagonal_work == np.inf:
            return
        self._diagonal_work = np.inf
        live = self._live
        weights = np.where(self._items.free[live], _FREE_WEIGHT, 1.0)
        d = separable_diagonal(self._gram.rows.fine[live][:, live], weights, self._monitor.clock)
        if d is not None and np.exp(np.log(d).mean()) > self._gram.ridge:
            self._entries.separable[live] = d

    def __call__(self, node: Node) -> None:
        items = self._items
        if self._work_done > self._diagonal_work:
            self.improve_diagonal()
        start: WarmStart = node.hints.get(self) or self._start_at_best_point()
        iterate = start.iterate(node, items.n)
        charges, constant = items.linear_charges(node, iterate.x, self._gram.diagonal)
        given = (self._loss, self._entries, charges, iterate, self._scratch)

        wanted = start.support[:0]
        item = NO_ITEM
        for _ in range(_MAX_FETCHES):
            if not self._fetch(node, start.support, wanted):
                break
            work = _PASSES * items.n * (len(start.support) + _JOINING_ROWS)
            outcome = self._monitor.clock.run(
                relax, *given, start.price, self._tree.cutoff - constant, work=work
            )
            node.bound = max(node.bound, constant + outcome.bound)
            self._tree.close(constant + outcome.discarded)
            if self._sees_losses:
                self._monitor.see_loss(outcome.loss)
            start = WarmStart.of(iterate.x, iterate.shares, outcome.price)
            self._work_done += _node_work(start)
            item = outcome.item
            if not outcome.wanted_count:
                break
            wanted = self._scratch.ranked[: outcome.wanted_count]

        if node.bound < self._tree.cutoff:
            node.hints[self] = start
            node.likely = partial(items.rounded, iterate.use)
            node.item = item

    def _start_at_best_point(self) -> WarmStart:
        x = np.where(self._gram.eliminated, 0.0, self._monitor.point)
        return WarmStart.at_root(x, self._entries.separable, self._items)

    def _fetch(self, node: Node, support: np.ndarray, wanted: np.ndarray) -> bool:
        """Whether the rows of the support, and of the entry that is wanted most, could be made."""
        if self._gram.is_whole:
            return True
        live = self._items.allowed(node)
        needed = np.append(support[live[support]], wanted[:1])
        return self._gram.fetch(needed, wanted, self._monitor.clock, live)

    def branch(self, node: Node) -> list[Node]:
        """A branching rule that goes on below the split in compiled code. Returns what is left open."""
        items = self._items
        tree = self._tree
        start: WarmStart | None = node.hints.get(self)
        most_nodes = subtree_size(node, items, tree)
        if not most_nodes or start is None or not self._fetch(node, start.support, start.support[:0]):
            return tree.split(node)
        most_nodes = min(most_nodes, 2 + int(_SUBTREE_WORK / _node_work(start)))
        stack = stack_of_children(node, start, items)
        given = (self._loss, self._entries, items.charges, stack, self._scratch, tree.cutoff, most_nodes)
        work = _EXACT_STEPS_IN_A_NODE * most_nodes * len(start.support) ** 3
        progress = self._monitor.clock.run(explore, *given, work=work)
        self._work_done += progress.visited * _node_work(start)
        return open_nodes(stack, progress, tree, self)


def _node_work(start: WarmStart) -> float:
    return len(start.support) ** 2 + _NODE_WORK


def _implied_caps(problem: Problem, gram: Gram) -> np.ndarray | float:
    """With x >= 0 and no negative entry in row j of Q, the fit on every support has x_j <= pull_j / Q_jj."""
    if problem.lower[~gram.eliminated].any() or np.isfinite(problem.upper[gram.eliminated]).any():
        return np.inf
    if gram.is_whole:
        is_capped = gram.rows.fine.min(axis=1, where=~gram.eliminated, initial=0.0) >= 0
    else:
        loss = problem.loss.as_least_squares
        assert loss is not None
        values = loss.design.data if sp.issparse(loss.design) else loss.design
        is_capped = not gram.eliminated.any() and values.min(initial=0.0) >= 0
    pull = (1 + _CAP_ERROR) * (np.maximum(gram.pull, 0.0) + _PULL_ERROR * gram.sizes * gram.target_size)
    caps = np.full(problem.n, np.inf)
    return np.divide(pull, gram.diagonal, out=caps, where=is_capped & (gram.diagonal > 0))
