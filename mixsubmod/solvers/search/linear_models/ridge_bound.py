"""The perspective relaxation of a linear model with a ridge, as a part of the search."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.losses.linear_model import LinearModel
from mixsubmod.solvers.search.branch_and_bound import BARRED, NO_ITEM, OPEN, PAID, Node
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.linear_models.ridge_relaxation import Design, RowPoint, explore, relax
from mixsubmod.solvers.search.linear_models.rows import rows_of
from mixsubmod.solvers.search.perspective.subtree import open_nodes, stack_of_children, subtree_size
from mixsubmod.solvers.search.perspective.terms import Entries, Iterate, Outcome, empty_scratch
from mixsubmod.solvers.search.perspective.warm_start import WarmStart

# A compiled subtree does at most this many operations.
_SUBTREE_WORK = 2.5e8
# For estimates of work: so many entries may join a working set, and a cold start may take so many rounds.
_JOINING = 30
_MOST_ROUNDS = 20.0


class RidgeBound:
    """`curvatures` are those of the loss along each entry, at any point. They only guide choices."""

    def __init__(self, fits: FitBound, loss: LinearModel, curvatures: np.ndarray) -> None:
        self._fits = fits
        self._items = fits.items
        self._tree = fits.tree
        self._monitor = fits.monitor
        self._stored_values = loss.design.size
        self._entries = Entries(curvatures, loss.ridges, fits.problem.lower.copy(), fits.problem.upper.copy())
        self._scratch = empty_scratch(loss.n, len(fits.items.members))
        self._row_count = row_count = len(loss.target)
        point = RowPoint(
            predictor=np.empty(row_count),
            shift=np.zeros(1),
            losses=np.empty(row_count),
            slopes=np.empty(row_count),
            curvatures=np.empty(row_count),
        )
        self._loss = (rows_of(loss), _design_of(loss), point)

    def __call__(self, node: Node) -> None:
        """A node that this leaves without an item is a single support, or nearly, and gets the fit bound."""
        iterate, outcome = self._relax(node)
        self._tree.close(outcome.discarded)
        node.bound = max(node.bound, outcome.bound)
        if node.bound >= self._tree.cutoff:
            return
        node.hints[self] = WarmStart.of(iterate.x, iterate.shares, outcome.price)
        node.item = outcome.item
        node.likely = partial(self._items.rounded, iterate.use)
        if node.item == NO_ITEM:
            self._items.function.oracle.last_point = iterate.x
            self._fits.tighten(node)

    def may_improve(self, support: np.ndarray) -> bool:
        """A quick test for the local search. If the support passes, its exact fit starts from this one."""
        state = np.full(self._items.size, OPEN, dtype=np.int8)
        state[: self._items.n] = np.where(support, PAID, BARRED)
        iterate, outcome = self._relax(Node(-np.inf, state))
        if outcome.bound >= self._tree.cutoff:
            return False
        self._items.function.oracle.last_point = iterate.x
        return True

    def branch(self, node: Node) -> list[Node]:
        """A branching rule that goes on below the split in compiled code. Returns what is left open."""
        items = self._items
        tree = self._tree
        start = node.hints[self]
        node_work = self._node_work(node, start)
        most_nodes = min(subtree_size(node, items, tree), int(_SUBTREE_WORK / node_work))
        if most_nodes < 2:
            return tree.split(node)
        stack = stack_of_children(node, start, items)
        given = (*self._loss, self._entries, items.charges, stack, self._scratch, tree.cutoff, most_nodes)
        progress = self._monitor.clock.run(explore, *given, work=most_nodes * node_work)
        return open_nodes(stack, progress, tree, self)

    def _relax(self, node: Node) -> tuple[Iterate, Outcome]:
        items = self._items
        start = node.hints.get(self) or WarmStart.at_root(self._monitor.point, self._entries.separable, items)
        iterate = start.iterate(node, items.n)
        charges, constant = items.linear_charges(node, iterate.x, self._entries.diagonal)
        given = (*self._loss, self._entries, charges, iterate, self._scratch, start.price)
        work = _MOST_ROUNDS * self._node_work(node, start)
        outcome = self._monitor.clock.run(relax, *given, self._tree.cutoff - constant, work=work)
        self._monitor.see_loss(outcome.loss)
        return iterate, outcome._replace(
            bound=constant + outcome.bound, discarded=constant + outcome.discarded
        )

    def _node_work(self, node: Node, start: WarmStart) -> float:
        """A pass over the live columns, and the products of the working set."""
        live_share = np.count_nonzero(node.state != BARRED) / len(node.state)
        return live_share * self._stored_values + self._row_count * (len(start.support) + _JOINING) ** 2


def _design_of(loss: LinearModel) -> Design:
    row_count = len(loss.target)
    is_sparse = sp.issparse(loss.design)
    compressed = loss.by_columns if is_sparse else sp.csr_array((1, 1))
    shares = loss.intercept * loss.row_weights / loss.row_weights.sum()
    return Design(
        dense=np.empty((0, row_count)) if is_sparse else np.ascontiguousarray(loss.by_columns),
        starts=compressed.indptr.astype(np.int64),
        indices=compressed.indices.astype(np.int64),
        values=compressed.data,
        norms=loss.column_norms,
        means=shares @ loss.design,
        has_intercept=loss.intercept,
        slots=np.zeros(loss.n, dtype=np.int64),
    )
