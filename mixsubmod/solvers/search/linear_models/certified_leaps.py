"""A branching rule that searches a whole node of a linear model at once, by the certified search.

That search needs a Hessian that is not singular. A node whose columns are dependent, or separate some rows,
is split on an item that takes part. Once only paid columns separate rows, they do so in every support of the
node, so those rows are left out. Their loss is at least 0, so bounds stay true.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.losses.linear_model import LinearModel
from mixsubmod.solvers.search.branch_and_bound import NO_ITEM, OPEN, Node
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.items import CHARGE_ROUNDING
from mixsubmod.solvers.search.linear_models.anchors import empty_anchors, empty_buffers
from mixsubmod.solvers.search.linear_models.certified_search import (
    FIRST_LEVEL_SLOT,
    NO_ANCHOR,
    Levels,
    Scratch,
    explore,
)
from mixsubmod.solvers.search.linear_models.subdesign import (
    Subdesign,
    flat_direction,
    item_of_direction,
    nearest_point,
    owed_items,
    subdesign,
)
from mixsubmod.solvers.settings import settings

# The dense columns of a node may take this many floats, or as many as D stores if that is more.
_MAX_COLUMN_FLOATS = 3e7
# The anchors may take this many floats for each of their arrays, but the levels get at least so many.
_MAX_ANCHOR_FLOATS = 3e6
_LEAST_ANCHORS = 3
# A one-sided row with a smaller loss counts as separated.
_SEPARATED = 1e-7
# The clock is read after this many operations. A fit in Python takes about as long as so many of them.
_WORK_BETWEEN_CHECKS = 1e8
_WORK_OF_A_FIT = 2e7
# For `Clock.run`: one new anchor may form the Hessian this many times.
_HESSIANS_IN_A_FIT = 5.0


class _Resume(NamedTuple):
    """The hint of a node that the compiled search left open."""

    design: Subdesign
    point: np.ndarray
    loss_bound: float


class CertifiedLeaps:
    """For nodes of an additive penalty in which each open entry owes for one item. Others are split."""

    def __init__(self, fits: FitBound, loss: LinearModel) -> None:
        self._fits = fits
        self._items = fits.items
        self._tree = fits.tree
        self._loss = loss
        self._typical_curvature = float(loss.weighted_derivatives(loss.predictor_at_zero).curvatures.mean())

    def bound(self, node: Node) -> None:
        """The part that goes before this rule: the fit bound, unless the compiled search made the node."""
        if self not in node.hints:
            self._fits(node)

    def __call__(self, node: Node) -> list[Node]:
        resume: _Resume | None = node.hints.pop(self, None)
        if resume is None:
            design = self._design_for(node) if node.item != NO_ITEM else None
            if design is None:
                return self._tree.split(node)
            predictor = self._loss.predictor(node.hints[self._fits].x)
            resume = _Resume(design, nearest_point(design, predictor), loss_bound=0.0)
        return self._explore(node, resume)

    # Making a node ready

    def _design_for(self, node: Node) -> Subdesign | None:
        """None if the node must be split first. Its item is then changed to one that brings this nearer."""
        items = self._items
        loss = self._loss
        column_count = np.count_nonzero(items.allowed(node))
        fit = node.hints.get(self._fits)
        is_too_large = column_count * len(loss.target) > max(_MAX_COLUMN_FLOATS, loss.design.size)
        if (
            fit is None
            or not items.additive
            or is_too_large
            or column_count > settings().search.certified_columns
        ):
            return None
        owed = owed_items(self._fits, node)
        if owed is None:
            is_open_group = items.undecided(node) & (np.arange(items.size) >= items.n)
            _split_on(node, int(np.where(is_open_group, items.spread(np.abs(fit.x)), -1.0).argmax()))
            return None

        predictor = loss.predictor(fit.x)
        if self._is_separated(predictor).all():  # no row has any curvature to rank the items by
            sizes = items.spread(np.abs(fit.x) * loss.column_norms)
            _split_on(node, int(np.where(items.undecided(node), sizes, -1.0).argmax()))
            return None
        curvatures = loss.weighted_derivatives(predictor).curvatures
        design = subdesign(self._fits, loss, node, owed, np.arange(len(predictor)))
        direction = flat_direction(design, curvatures, self._typical_curvature)
        if direction is not None and self._is_separated(predictor).any():
            paid_fit = self._fits.fit(items.allowed(node) & (owed == NO_ITEM))
            is_left_out = self._is_separated(loss.predictor(paid_fit.x)) & self._is_separated(predictor)
            if is_left_out.any():
                design = subdesign(self._fits, loss, node, owed, np.flatnonzero(~is_left_out))
                direction = flat_direction(design, curvatures, self._typical_curvature)
        if direction is None:
            return design
        _split_on(node, item_of_direction(design, direction))
        return None

    def _is_separated(self, predictor: np.ndarray) -> np.ndarray:
        return self._loss.is_one_sided & (self._loss.row_losses(predictor) < _SEPARATED)

    # The compiled search

    def _explore(self, node: Node, resume: _Resume) -> list[Node]:
        tree = self._tree
        clock = tree.monitor.clock
        design = resume.design
        column_count, row_count = design.columns.values.shape
        levels = self._first_level(node, resume)
        level_slots = min(len(levels.bound), max(_LEAST_ANCHORS, int(_MAX_ANCHOR_FLOATS / row_count)))
        anchors = empty_anchors(FIRST_LEVEL_SLOT + level_slots, column_count, row_count)
        buffers = empty_buffers(column_count, row_count)
        scratch = Scratch(
            used=np.empty(column_count, dtype=np.int64),
            point=np.zeros(column_count),
            handed_states=np.empty(len(design.items), dtype=np.int8),
        )
        given = (design.rows, design.columns, design.blocks, levels, anchors, buffers, scratch)
        longest_step = _HESSIANS_IN_A_FIT * row_count * column_count**2

        most_work = settings().search.certified_work
        children: list[Node] = []
        level = 0
        # The first level must take a decision, or it would come back as it is.
        while level >= 0 and (
            buffers.work[0] < most_work or np.array_equal(levels.states[0], node.state[design.items])
        ):
            clock.check()
            cutoff = tree.cutoff
            pause = buffers.work[0] + min(_WORK_BETWEEN_CHECKS, most_work)
            level, hands_over = clock.run(explore, *given, level, cutoff, pause, work=longest_step)
            tree.close(cutoff)
            if hands_over:
                children += self._decide_exactly(self._node_of(node, design, scratch.handed_states))
                buffers.work[0] += _WORK_OF_A_FIT

        for open_level in range(level + 1):
            loss_bound = levels.bound[open_level]
            child = self._node_of(node, design, levels.states[open_level])
            child.bound = max(child.bound, loss_bound + levels.charge[open_level])
            child.hints[self] = _Resume(design, levels.points[open_level].copy(), loss_bound)
            children.append(child)
        return sorted(children, key=lambda child: child.bound)

    def _first_level(self, node: Node, resume: _Resume) -> Levels:
        design = resume.design
        states = node.state[design.items]
        depth = int(np.count_nonzero(states == OPEN)) + 1
        column_count = len(resume.point)
        levels = Levels(
            states=np.tile(states, (depth, 1)),
            bound=np.full(depth, resume.loss_bound),
            charge=np.full(depth, (1 - CHARGE_ROUNDING * len(states)) * self._items.paid_charge(node)),
            room=np.full(depth, self._items.room(node)),
            is_certified=np.zeros(depth, dtype=bool),
            has_paid_anchor=np.zeros(depth, dtype=bool),
            slot=np.full(depth, NO_ANCHOR),
            points=np.empty((depth, column_count)),
            inverse=np.empty((depth, column_count, column_count)),
            scores=np.empty((depth, len(states))),
        )
        levels.points[0] = np.clip(resume.point, design.columns.lower, design.columns.upper)
        return levels

    def _node_of(self, node: Node, design: Subdesign, states: np.ndarray) -> Node:
        child = Node(node.bound, node.state.copy())
        child.state[design.items] = states
        return child

    def _decide_exactly(self, node: Node) -> list[Node]:
        """Fit a node that was handed over. That closes it, unless the fit needs an open item."""
        self._items.settle(node)
        if node.bound < self._tree.cutoff:
            self._fits.tighten(node)
        return self._tree.close(node.bound) if node.bound >= self._tree.cutoff else self._tree.split(node)


def _split_on(node: Node, item: int) -> None:
    if item != NO_ITEM:
        node.item = item
        node.if_barred = -np.inf
