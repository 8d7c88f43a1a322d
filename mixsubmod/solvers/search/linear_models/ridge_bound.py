"""The perspective relaxation of a linear model with a ridge, as a part of the search."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.losses.linear_model import LinearModel
from mixsubmod.solvers.search.branch_and_bound import Node
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.linear_models.ridge_relaxation import Design, RowPoint, relax
from mixsubmod.solvers.search.linear_models.rows import rows_of
from mixsubmod.solvers.search.perspective.terms import Entries, empty_scratch
from mixsubmod.solvers.search.perspective.warm_start import WarmStart

# A fit costs as much as several nodes, so only one relaxation in this many is rounded and fitted.
_ROUNDED_EVERY = 16
# For `Clock.run`: a call may pass this often over D, and over the products of a working set so much larger.
_PASSES = 20.0
_JOINING = 30


class RidgeBound:
    """`curvatures` are those of the loss along each entry, at some good point. They only guide choices."""

    def __init__(self, fits: FitBound, loss: LinearModel, curvatures: np.ndarray) -> None:
        self._items = fits.items
        self._tree = fits.tree
        self._monitor = fits.monitor
        self._stored_values = loss.design.size
        self._rows = rows_of(loss)
        self._design = _design_of(loss)
        self._entries = Entries(curvatures, loss.ridges, fits.problem.lower.copy(), fits.problem.upper.copy())
        self._scratch = empty_scratch(loss.n, len(fits.items.members))
        row_count = len(loss.target)
        self._point = RowPoint(
            predictor=np.empty(row_count),
            shift=np.zeros(1),
            losses=np.empty(row_count),
            slopes=np.empty(row_count),
            curvatures=np.empty(row_count),
        )

    def __call__(self, node: Node) -> None:
        items = self._items
        tree = self._tree
        start = node.hints.get(self) or WarmStart.at_root(self._monitor.point, self._entries.separable, items)
        iterate = start.iterate(node, items.n)
        charges, constant = items.linear_charges(node, iterate.x, self._entries.diagonal)
        given = (self._rows, self._design, self._point, self._entries, charges, iterate, self._scratch)
        products = len(self._rows.targets) * (len(start.support) + _JOINING) ** 2
        work = _PASSES * (self._stored_values + products)
        outcome = self._monitor.clock.run(relax, *given, start.price, tree.cutoff - constant, work=work)

        node.bound = max(node.bound, constant + outcome.bound)
        tree.close(constant + outcome.discarded)
        self._monitor.see_loss(outcome.loss)
        if node.bound < tree.cutoff:
            node.hints[self] = WarmStart.of(iterate.x, iterate.shares, outcome.price)
            node.item = outcome.item
            if tree.nodes % _ROUNDED_EVERY == 1:
                node.likely = partial(items.rounded, iterate.use)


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
