"""A branching rule that searches a whole node at once, by the compiled leaps and bounds."""

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.model.structure import unit_diagonal
from mixsubmod.solvers.search import leaps
from mixsubmod.solvers.search.elimination import Elimination
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.tree import BARRED, OPEN, PAID, Node

_MAX_TABLEAU_FLOATS, _WORK = 4e6, 3e7
# Without an inverse, this is the error of a loss as a share of all that can be gained.
_FORWARD_ERROR, _MAX_MARGIN = 1e-6, 1e-2


class LeapsAndBounds:
    """For nodes of at most `largest` open entries that have their own costs and no caps. Others are split.

    It takes a paid entry to be nonzero: a support without it lies in another node.
    """

    def __init__(self, fits: FitBound, largest: float) -> None:
        self._fits, self._items, self._tree, self._largest = fits, fits.items, fits.tree, largest
        lower, upper = fits.problem.lower, fits.problem.upper
        self._capped = ((lower != 0) & np.isfinite(lower)) | ((upper != 0) & np.isfinite(upper))
        self._signs = 1.0 * (lower == 0) - (upper == 0)

    def applies(self, node: Node) -> bool:
        state, groups = node.state[: self._items.n], node.state[self._items.n :]
        if not self._items.additive or np.count_nonzero(state == OPEN) > self._largest:
            return False
        return not ((groups == OPEN).any() or self._capped[state != BARRED].any())

    def __call__(self, node: Node) -> list[Node]:
        items, state, tree = self._items, node.state[: self._items.n], self._tree
        if node.item < 0 or not self.applies(node):
            return tree.split(node)
        floor, x, _ = self._fits.tighten(node)
        part = self._fits.elimination(node)
        if node.bound >= tree.cutoff or node.item < 0:
            return tree.close(node.bound)
        if not part or not part.is_whole or not len(part.entries):
            return tree.split(node)
        lost = state == PAID
        lost[part.fitted] = False
        size, room, charge = len(part.entries), items.room(node), items.paid_charge(node)
        with np.errstate(divide="ignore", invalid="ignore"):
            depths = (
                size,
                room / items.weights[part.entries].min(),
                (tree.cutoff - floor - charge) / items.costs[part.entries].min(),
            )
        depth = int(np.nanmin(depths)) + 2
        if self._signs[lost].any() or depth * size**2 > _MAX_TABLEAU_FLOATS:
            return tree.split(node)
        if not part.inverse and depth > 5 and (item := self._fits.dependent_item(node)) is not None:
            node.item, node.if_barred = item, -np.inf
            return tree.split(node)
        return self._explore(node, part, floor, x, depth)

    def _explore(self, node: Node, part: Elimination, floor: float, x: np.ndarray, depth: int) -> list[Node]:
        items, tree, entries, size = self._items, self._tree, part.entries, len(part.entries)
        square, row = (depth, size, size), (depth, size)
        levels = leaps.Levels(
            schur=np.empty(square),
            slopes=np.empty(row),
            growth=np.empty(row),
            inverse=np.empty(square if part.inverse else (0, size, size)),
            points=np.empty(row),
            totals=np.empty((depth, 4)),
            names=np.tile(np.arange(size), (depth, 1)),
            counts=np.full(depth, size),
            path=np.zeros(depth, dtype=np.int64),
        )
        levels.schur[0], levels.slopes[0], levels.growth[0] = part.schur, part.slopes, np.sqrt(part.noise)
        charge, curvatures, error = items.paid_charge(node), np.zeros(size), _FORWARD_ERROR
        # Losses count from the fit on the paid entries, which keeps their digits.
        levels.totals[0] = floor - part.level, 0.0, 0.0, items.room(node)
        if part.inverse:
            inverse, error = part.inverse
            levels.inverse[0], levels.points[0] = inverse, x[entries] * part.norms
            curvatures = (1 - error) / inverse.diagonal() / np.linalg.eigvalsh(unit_diagonal(inverse))[-1]
        base = part.level + charge
        span = (
            part.level
            if self._fits.problem.loss.is_nonnegative
            else abs(part.level - floor) + tree.monitor.scale
        )
        rounding = 8 * EPS * (abs(part.level) + charge + abs(tree.cutoff))  # in the sums below
        margin, cutoff = error * abs(span) + 2 * part.level_error + 2 * rounding, tree.cutoff
        if margin > _MAX_MARGIN * (tree.monitor.value - floor - charge):
            return tree.split(node)  # once the dominant entries are paid, the tableaux count from their fit
        signs = self._signs[np.append(entries, part.fitted)]
        data = leaps.Entries(
            items.costs[entries], items.weights[entries], curvatures, signs, part.fit, part.response
        )
        # The tolerance shrinks as better sets are found, so the kernel gets the least that it can become.
        slack = 0.5 * tree.monitor.tolerance_at(max(node.bound - tree.monitor.least_loss, 0.0))
        deepest, stuck, limit, supports, values = leaps.explore(
            levels, data, cutoff + margin - base, 2 * margin - slack, _WORK
        )

        def close(places: np.ndarray) -> None:
            chosen = np.zeros(items.n, dtype=bool)
            chosen[part.fitted] = chosen[entries[places]] = True
            paid = charge + items.costs[entries[places]].sum()
            tree.close(self._fits.fit(chosen).floor + (1 - 1e-15) * paid)

        # Whatever might beat the cutoff, given the tableaux' error, is fitted exactly.
        if min(limit + slack, cutoff + margin - base) > 0 or not len(values):
            close(entries[:0])
        for support in supports[values <= limit + slack + 1e-15 * abs(limit)]:
            close(np.flatnonzero(support))
        children = tree.close(min(base + limit - margin + rounding, cutoff))
        for level in range(deepest, -1, -1):
            bound = base - margin + levels.totals[level, leaps.RELAXED] + levels.totals[level, leaps.CHARGE]
            child = node.child(np.flatnonzero(node.state[: items.n] == OPEN), BARRED, bound)
            child.state[part.fitted] = node.state[part.fitted]
            child.state[entries[levels.path[:level]]] = PAID
            child.state[entries[levels.names[level, : levels.counts[level]]]] = OPEN
            child.item = int(entries[stuck]) if stuck >= 0 and level == deepest else -1
            children += tree.split(child) if child.item >= 0 else [child]
        return children
