"""The bound that needs only an oracle: the charge for what is paid, and the least loss on what is allowed.

An item's *drop* is the least that this loss rises without it. Put the open items in any order. A support
keeps the first k of them and lacks the next, for some k, so it adds at least those k charges and that drop.
"""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.model.rounding import TINY
from mixsubmod.solvers.search.branch_and_bound import BARRED, NO_ITEM, OPEN, PAID, Node, Tree
from mixsubmod.solvers.search.elimination import Elimination
from mixsubmod.solvers.search.items import CHARGE_ROUNDING, Items
from mixsubmod.solvers.settings import settings

# On more entries than these, a fit and an inverse would hold up the search.
_MAX_FITTED = 2500
_MAX_INVERTED = 400
# Beside another bound, this is tried once in so many iterations, or always if it wins this share of tries.
_TRIAL_EVERY = 64
_GOOD_SHARE_OF_WINS = 0.25
# An eigenvalue below this marks a dependency. With more than a few, branching them away saves nothing.
_DEPENDENCY = 1e-9
_FEW_DEPENDENCIES = 8
# An item takes part in a dependency if it has this share of its eigenvector.
_LEAST_PART = 1e-3


class SetFit(NamedTuple):
    """The loss minimised on a set: a bound on its least value, the minimiser, and each item's drop."""

    floor: float
    x: np.ndarray
    drops: np.ndarray | None = None


class FitBound:
    """The bound from fitting all allowed entries.

    It is skipped if an earlier bound has chosen the item to branch on, unless it has often been the tighter.
    """

    def __init__(self, problem: Problem, items: Items, tree: Tree) -> None:
        self.problem = problem
        self.items = items
        self.tree = tree
        self.monitor = tree.monitor
        self.unbounded = np.isinf(problem.lower) & np.isinf(problem.upper)
        self._tries = 0
        self._wins = 0
        self._last_state = b""
        self._last_elimination: Elimination | None = None

    def fit(self, chosen: np.ndarray) -> SetFit:
        """Its point is offered if it is within the budget."""
        function = self.items.function
        loss, x = function.oracle.solve(*function.box(chosen))
        rounding = function.oracle.last_rounding
        self.monitor.see_loss(loss + rounding)
        used = function.used(x)
        if self.items.affords(used):
            charge = function.charge(used)
            self.monitor.offer(loss + charge, x, rounding + CHARGE_ROUNDING * charge)
        return SetFit(loss - rounding - function.oracle.last_error, x)

    def fit_root(self, root: Node) -> None:
        """Give the monitor a bound before some slow step, in case time runs out."""
        allowed = self.items.allowed(root)
        if self not in root.hints and not self.is_underdetermined(allowed):
            root.hints[self] = self.fit(allowed)
            self.monitor.raise_bound(root.hints[self].floor)

    def __call__(self, node: Node) -> None:
        if node.item == NO_ITEM:
            self.tighten(node)
        elif self._is_worth_a_try(node):
            earlier_bound = node.bound
            earlier_item = node.item
            self._tries += 1
            self.tighten(node)
            if node.bound > earlier_bound:
                self._wins += 1
            elif node.item != NO_ITEM:
                node.item = earlier_item
                node.if_barred = -np.inf

    def _is_worth_a_try(self, node: Node) -> bool:
        is_due = self._tries <= self.monitor.iterations // _TRIAL_EVERY
        if not (is_due or self._wins > _GOOD_SHARE_OF_WINS * self._tries):
            return False
        return bool(np.count_nonzero(node.state != BARRED) <= settings().search.most_tried)

    def tighten(self, node: Node) -> SetFit:
        """Raise the node's bound, and choose its item. It gets none if the fit needs no open item."""
        items = self.items
        undecided = items.undecided(node)
        allowed = items.allowed(node)
        if undecided.any() and self.is_underdetermined(allowed):
            return self._branch_forwards(node, undecided)
        fit: SetFit | None = node.hints.get(self)
        if fit is None or (items.function.used(fit.x) & ~allowed).any():
            fit = self.fit(allowed)
        least = (1 - CHARGE_ROUNDING) * items.paid_charge(node) + fit.floor
        node.bound = max(node.bound, least)
        node.item = NO_ITEM
        wanted = np.flatnonzero(items.spread(items.function.used(fit.x)) & undecided)
        if node.bound >= self.tree.cutoff or not len(wanted):
            return fit

        drops = self._drops(node, fit) if fit.drops is None else fit.drops
        node.hints[self] = fit = fit._replace(drops=drops)
        sizes = items.spread(items.function.sizes(fit.x))
        order = wanted[np.lexsort((-sizes[wanted], -drops[wanted]))]
        node.bound = max(node.bound, least + self._least_rise(node, order, drops))
        node.item = int(order[0])
        node.if_barred = least + drops[node.item]
        if not drops[node.item] and (item := self.dependent_item(node)) is not None:
            node.item = item
        return fit

    def _least_rise(self, node: Node, order: np.ndarray, drops: np.ndarray) -> float:
        """The least, over this order's prefixes that fit the budget, of their charge and the next drop."""
        items = self.items
        rises = np.append(drops[order], 0.0)
        rises[1:] += (1 - CHARGE_ROUNDING) * items.increments(node, order).cumsum()
        longest = np.searchsorted(items.weights[order].cumsum(), items.room(node), side="right")
        return rises[: longest + 1].min()

    def elimination(self, node: Node) -> Elimination | None:
        """A quadratic loss in the undecided entries, with the rest fitted. None if that is too large."""
        allowed = self.items.allowed(node)
        if not self.problem.is_convex_quadratic or np.count_nonzero(allowed) > _MAX_INVERTED:
            return None
        if self._last_state != node.state.tobytes():
            is_open = node.state[: self.items.n] == OPEN
            undecided = self.items.owing(node) | (is_open & ~self.unbounded)
            fitted = np.flatnonzero(allowed & ~undecided)
            # Of entries that depend on each other the first are kept, so the unbounded ones go first.
            fitted = fitted[np.argsort(~self.unbounded[fitted], kind="stable")]
            self._last_elimination = Elimination(self.problem.quadratic, fitted, np.flatnonzero(undecided))
            self._last_state = node.state.tobytes()
        return self._last_elimination

    def _drops(self, node: Node, fit: SetFit) -> np.ndarray:
        """Entry j's drop is at least x_j² / (Q⁻¹)_jj, and 0 where that is not known.

        As x minimises f on the box, f(y) >= f(x) + (y - x)'Q(y - x) there, whatever bounds it touches.
        """
        drops = np.zeros(self.items.n)
        elimination = self.elimination(node)
        if elimination and elimination.inverse:
            inverse, relative_error = elimination.inverse
            span = abs(elimination.level - fit.floor) + self.monitor.scale
            error = relative_error * span + elimination.level_error
            exact = (fit.x[elimination.entries] * elimination.norms) ** 2 / inverse.diagonal()
            drops[elimination.entries] = np.maximum(exact - 2 * error, 0.0)
        return self.items.spread(drops)

    def dependent_item(self, node: Node) -> int | None:
        """An item whose decision takes away one of a few near-dependencies, which hide all drops."""
        elimination = self.elimination(node)
        if not elimination or elimination.inverse or not len(elimination.entries):
            return None
        eigenvalues, eigenvectors = np.linalg.eigh(elimination.schur)
        if np.count_nonzero(eigenvalues < _DEPENDENCY) > _FEW_DEPENDENCIES:
            return None
        parts = np.zeros(self.items.n)
        parts[elimination.entries] = np.abs(eigenvectors[:, 0])
        parts = self.items.spread(parts) * self.items.undecided(node)
        return int(parts.argmax()) if parts.max() > _LEAST_PART else None

    def is_underdetermined(self, allowed: np.ndarray) -> bool:
        """Whether a regression on these columns is too large to fit, or is all but sure to leave nothing."""
        regression = self.problem.loss.as_least_squares or self.problem.loss.as_linear_model
        count = np.count_nonzero(allowed)
        if regression is None or self.items.function.has_tiers or count <= settings().search.always_fitted:
            return False
        return bool(
            count > _MAX_FITTED or np.count_nonzero(allowed & self.unbounded) >= len(regression.target)
        )

    def _branch_forwards(self, node: Node, undecided: np.ndarray) -> SetFit:
        """The loss is at least 0. Split on the item that the fit on the paid ones would add next."""
        items = self.items
        x = self.fit((node.state[: items.n] == PAID) | items.free).x
        model = self.problem.loss.local_model(x)
        assert model is not None
        gains = items.spread(model.gradient**2 / np.maximum(model.curvatures, TINY))
        node.bound = max(node.bound, (1 - CHARGE_ROUNDING) * items.paid_charge(node))
        node.item = int(np.where(undecided, gains, -1.0).argmax())
        return SetFit(0.0, x)
