"""A branching rule that searches a whole node at once, by the compiled leaps and bounds.

The tableaux only pick out sets. Each one that might beat the cutoff, given their error, is fitted exactly.
"""

import numpy as np

from mixsubmod.model.rounding import EPS
from mixsubmod.model.structure import unit_diagonal
from mixsubmod.solvers.search.branch_and_bound import BARRED, NO_ITEM, OPEN, PAID, Node
from mixsubmod.solvers.search.elimination import Elimination
from mixsubmod.solvers.search.fits import FitBound, SetFit
from mixsubmod.solvers.search.items import CHARGE_ROUNDING
from mixsubmod.solvers.search.leaps.tableaux import NO_ENTRY, Ending, Entries, Levels, explore, room_for_sets
from mixsubmod.solvers.settings import settings

_MAX_TABLEAU_FLOATS = 4e6
# Without an inverse, this is the error of a loss, as a share of all that can be gained.
_FORWARD_ERROR = 1e-6
# Without an inverse there is no bound either, which is bearable only down to this depth.
_SHALLOW = 5
# The tableaux are used only if their error is below this share of the node's gap.
_MAX_MARGIN = 1e-2
# The roundings in moving costs to the tableaux' origin and back.
_ROUNDINGS = 8


class LeapsAndBounds:
    """For nodes of at most `largest` open entries that have their own costs and no caps. Others are split.

    It takes a paid entry to be nonzero: a support without it lies in another node.
    """

    def __init__(self, fits: FitBound, largest: float) -> None:
        self._fits = fits
        self._items = fits.items
        self._tree = fits.tree
        self._largest = largest
        lower = fits.problem.lower
        upper = fits.problem.upper
        self._is_capped = ((lower != 0) & np.isfinite(lower)) | ((upper != 0) & np.isfinite(upper))
        self._signs = 1.0 * (lower == 0) - (upper == 0)

    def applies(self, node: Node, after_groups: int = 0) -> bool:
        """Whether it takes this node, or will once as many groups as `after_groups` are decided."""
        items = self._items
        is_open = node.state == OPEN
        if not items.additive or np.count_nonzero(is_open[: items.n]) > self._largest:
            return False
        if np.count_nonzero(is_open[items.n :]) > after_groups:
            return False
        return not self._is_capped[items.allowed(node)].any()

    def __call__(self, node: Node) -> list[Node]:
        tree = self._tree
        if node.item == NO_ITEM or not self.applies(node):
            return tree.split(node)
        fit = self._fits.tighten(node)
        if node.bound >= tree.cutoff or node.item == NO_ITEM:
            return tree.close(node.bound)
        elimination = self._fits.elimination(node)
        if not elimination or not self._covers_node(elimination, node):
            return tree.split(node)
        depth = self._depth(node, elimination.entries, fit.floor)
        if depth * len(elimination.entries) ** 2 > _MAX_TABLEAU_FLOATS:
            return tree.split(node)
        if not elimination.inverse and depth > _SHALLOW:
            item = self._fits.dependent_item(node)
            if item is not None:
                node.item = item
                node.if_barred = -np.inf
                return tree.split(node)
        return self._explore(node, elimination, fit, depth)

    def _covers_node(self, elimination: Elimination, node: Node) -> bool:
        """A paid entry that depends on others may be left out only if its sign is free."""
        is_left_out = node.state[: self._items.n] == PAID
        is_left_out[elimination.fitted] = False
        return elimination.is_whole and len(elimination.entries) > 0 and not self._signs[is_left_out].any()

    def _depth(self, node: Node, entries: np.ndarray, floor: float) -> int:
        """Two more levels than the most entries that the budget and the cutoff let a set add."""
        items = self._items
        most = float(len(entries))
        if (least_weight := items.weights[entries].min()) > 0:
            most = min(most, items.room(node) / least_weight)
        if (least_cost := items.costs[entries].min()) > 0:
            most = min(most, (self._tree.cutoff - floor - items.paid_charge(node)) / least_cost)
        return int(most) + 2

    def _explore(self, node: Node, elimination: Elimination, fit: SetFit, depth: int) -> list[Node]:
        tree = self._tree
        monitor = tree.monitor
        cutoff = tree.cutoff
        charge = self._items.paid_charge(node)
        # The tableaux count costs from the fit on the paid entries, which keeps their digits.
        origin = elimination.level + charge
        rounding = _ROUNDINGS * EPS * (abs(elimination.level) + charge + abs(cutoff))
        margin = self._tableau_error(elimination, fit.floor) + 2 * rounding
        if margin > _MAX_MARGIN * (monitor.value - fit.floor - charge):
            return tree.split(node)  # once the dominant entries are paid, the margin is smaller

        levels = self._first_level(node, elimination, fit, depth)
        found = room_for_sets(len(elimination.entries))
        first_limit = cutoff + margin - origin
        # The tolerance shrinks as better sets are found, so the kernel gets the least that it can become.
        slack = 0.5 * monitor.tolerance_at(max(node.bound - monitor.least_loss, 0.0))
        scratch = np.empty(len(elimination.entries))
        given = (levels, self._entries(elimination), found, scratch)
        ending = explore(*given, first_limit, 2 * margin - slack, settings().search.leap_work)

        count = found.filled[0]
        is_close = found.costs[:count] <= ending.limit + slack + CHARGE_ROUNDING * abs(ending.limit)
        if count == 0 or min(ending.limit + slack, first_limit) > 0:  # adding nothing costs 0
            self._fit_and_close(elimination, elimination.entries[:0], charge)
        for is_added in found.sets[:count][is_close]:
            self._fit_and_close(elimination, elimination.entries[is_added], charge)
        tree.close(min(origin + ending.limit - margin + rounding, cutoff))
        return self._open_levels(node, elimination, levels, ending, origin - margin)

    def _tableau_error(self, elimination: Elimination, floor: float) -> float:
        if self._fits.problem.loss.is_nonnegative:
            most_gain = abs(elimination.level)
        else:
            most_gain = abs(elimination.level - floor) + self._tree.monitor.scale
        relative_error = elimination.inverse.error if elimination.inverse else _FORWARD_ERROR
        return relative_error * most_gain + 2 * elimination.level_error

    def _first_level(self, node: Node, elimination: Elimination, fit: SetFit, depth: int) -> Levels:
        size = len(elimination.entries)
        levels = Levels(
            schur=np.empty((depth, size, size)),
            slopes=np.empty((depth, size)),
            growth=np.empty((depth, size)),
            inverse=np.empty((depth if elimination.inverse else 0, size, size)),
            points=np.empty((depth, size)),
            allowed_loss=np.full(depth, fit.floor - elimination.level),
            inside_loss=np.zeros(depth),
            charge=np.zeros(depth),
            room=np.full(depth, self._items.room(node)),
            free=np.tile(np.arange(size), (depth, 1)),
            free_counts=np.full(depth, size),
            path=np.zeros(depth, dtype=np.int64),
        )
        levels.schur[0] = elimination.schur
        levels.slopes[0] = elimination.slopes
        levels.growth[0] = np.sqrt(elimination.noise)
        if elimination.inverse:
            levels.inverse[0] = elimination.inverse.matrix
            levels.points[0] = fit.x[elimination.entries] * elimination.norms
        return levels

    def _entries(self, elimination: Elimination) -> Entries:
        curvatures = np.zeros(len(elimination.entries))
        if elimination.inverse:
            # The inverse is at most its diagonal times the largest eigenvalue of its unit-diagonal form.
            inverse, error = elimination.inverse
            curvatures = (1 - error) / inverse.diagonal() / np.linalg.eigvalsh(unit_diagonal(inverse))[-1]
        costs = self._items.costs[elimination.entries]
        weights = self._items.weights[elimination.entries]
        return Entries(
            costs=costs,
            weights=weights,
            least_cost=costs.min(),
            least_weight=weights.min(),
            curvatures=curvatures,
            signs=self._signs[elimination.entries],
            fitted_signs=self._signs[elimination.fitted],
            fit=elimination.fit,
            response=elimination.response,
        )

    def _fit_and_close(self, elimination: Elimination, added: np.ndarray, paid_charge: float) -> None:
        chosen = np.zeros(self._items.n, dtype=bool)
        chosen[elimination.fitted] = True
        chosen[added] = True
        charge = paid_charge + self._items.costs[added].sum()
        self._tree.close(self._fits.fit(chosen).floor + (1 - CHARGE_ROUNDING) * charge)

    def _open_levels(
        self, node: Node, elimination: Elimination, levels: Levels, ending: Ending, origin: float
    ) -> list[Node]:
        """A node for each level that the kernel left open, the deepest first."""
        entries = elimination.entries
        was_open = np.flatnonzero(node.state[: self._items.n] == OPEN)
        children = []
        for level in range(ending.level, -1, -1):
            child = node.child(was_open, BARRED, origin + levels.allowed_loss[level] + levels.charge[level])
            child.state[elimination.fitted] = node.state[elimination.fitted]
            child.state[entries[levels.path[:level]]] = PAID
            child.state[entries[levels.free[level, : levels.free_counts[level]]]] = OPEN
            if level == ending.level and ending.unsafe_entry != NO_ENTRY:
                child.item = int(entries[ending.unsafe_entry])
                children += self._tree.split(child)
            else:
                children.append(child)
        return children
