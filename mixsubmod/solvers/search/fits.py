"""The bound that needs only an oracle: the charge for what is paid, and the least loss on what is allowed."""

from typing import NamedTuple

import numpy as np

from mixsubmod.model.problem import Problem
from mixsubmod.solvers.search.elimination import Elimination
from mixsubmod.solvers.search.items import Items
from mixsubmod.solvers.search.tree import BARRED, OPEN, PAID, Node, Tree

# On more entries than this a fit, or an inverse, would hold up the search.
_MAX_FITTED, _MAX_INVERTED, _ALWAYS_FITTED = 2500, 400, 64
# With more dependencies among the columns than this, branching them away costs more than it saves.
_FEW_DEPENDENCIES = 8
_TRIAL_EVERY, _MAX_TRIED = 64, 128


class Fit(NamedTuple):
    """The loss minimised on a set. `drops` is the least that it rises without each item."""

    floor: float
    x: np.ndarray
    drops: np.ndarray | None = None


class FitBound:
    """A part. It stands back where an earlier one has named an item, unless it often beats that one."""

    def __init__(self, problem: Problem, items: Items, tree: Tree) -> None:
        self.problem, self.items, self.tree, self.monitor = problem, items, tree, tree.monitor
        self._tries = self._wins = 0
        self._eliminated: tuple[bytes, Elimination] | None = None
        self.unbounded = np.isinf(problem.lower) & np.isinf(problem.upper)

    def fit(self, chosen: np.ndarray) -> Fit:
        """Its point is offered if it is within the budget."""
        function, monitor = self.items.function, self.monitor
        loss, x = function.oracle.solve(*function.box(chosen))
        used, rounding = function.used(x), function.oracle.last_rounding
        monitor.see_loss(loss + rounding)
        if self.items.affords(used):
            charge = function.charge(used)
            monitor.offer(loss + charge, x, rounding + 1e-15 * charge)
        return Fit(loss - rounding - function.oracle.last_error, x)

    def __call__(self, node: Node) -> None:
        if node.item < 0:
            self.tighten(node)
            return
        due = self._tries < 1 + self.monitor.iterations // _TRIAL_EVERY or 4 * self._wins > self._tries
        if due and np.count_nonzero(node.state != BARRED) <= _MAX_TRIED:
            before, item, self._tries = node.bound, node.item, self._tries + 1
            self.tighten(node)
            if node.bound > before:
                self._wins += 1
            elif node.item >= 0:
                node.item, node.if_barred = item, -np.inf

    def tighten(self, node: Node) -> Fit:
        items, function, state = self.items, self.items.function, node.state
        undecided, allowed = (state == OPEN) & items.chargeable, state[: items.n] != BARRED
        if undecided.any() and self._is_underdetermined(allowed):
            return self._branch_forwards(node, undecided)
        fit: Fit | None = node.hints.get(self)
        if fit is None or (function.used(fit.x) & ~allowed).any():
            fit = self.fit(allowed)
        least = (1 - 1e-15) * items.paid_charge(node) + fit.floor
        wanted = np.flatnonzero(items.spread(function.used(fit.x)) & undecided)
        node.bound, node.item = max(node.bound, least), -1
        if node.bound >= self.tree.cutoff or not len(wanted):
            return fit
        if fit.drops is None:
            fit = fit._replace(drops=self._drops(node, fit))
        assert fit.drops is not None
        # A support keeps some prefix of this order whole, and then loses at least the next item's drop.
        order = wanted[np.lexsort((-items.spread(function.sizes(fit.x))[wanted], -fit.drops[wanted]))]
        rises = np.append(fit.drops[order], 0.0)
        rises[1:] += (1 - 1e-15) * items.increments(node, order).cumsum()
        affordable = np.searchsorted(items.weights[order].cumsum(), items.room(node), side="right")
        node.bound = max(node.bound, least + rises[: affordable + 1].min())
        node.item, node.if_barred, node.hints[self] = int(order[0]), least + rises[0], fit
        if not rises[0] and (item := self.dependent_item(node)) is not None:
            node.item = item
        return fit

    def elimination(self, node: Node) -> Elimination | None:
        """The loss in the entries that are undecided, with the rest fitted. None if that is too large."""
        items, key = self.items, node.state.tobytes()
        state = node.state[: items.n]
        if not self.problem.is_convex_quadratic or np.count_nonzero(state != BARRED) > _MAX_INVERTED:
            return None
        if self._eliminated is None or self._eliminated[0] != key:
            owes = items.chargeable[: items.n].copy()
            owes[items.members[node.state[items.owners] == OPEN]] = True
            undecided = (state == OPEN) & (owes | ~self.unbounded)
            fitted = np.flatnonzero((state != BARRED) & ~undecided)
            fitted = fitted[np.argsort(~self.unbounded[fitted], kind="stable")]
            self._eliminated = key, Elimination(self.problem.quadratic, fitted, np.flatnonzero(undecided))
        return self._eliminated[1]

    def _drops(self, node: Node, fit: Fit) -> np.ndarray:
        """As x minimises f on the box, f(y) >= f(x) + (y - x)'Q(y - x) there, whatever bounds it touches."""
        drops, part = np.zeros(self.items.n), self.elimination(node)
        if part and part.inverse:
            inverse, error = part.inverse
            blur = error * abs(part.level - fit.floor) + part.level_error + error * self.monitor.scale
            exact = (fit.x[part.entries] * part.norms) ** 2 / inverse.diagonal()
            drops[part.entries] = np.maximum(exact - 2 * blur, 0.0)
        return self.items.spread(drops)

    def dependent_item(self, node: Node) -> int | None:
        """An item whose decision takes away one of a few near-dependencies, which hide all drops."""
        part = self.elimination(node)
        if not part or part.inverse or not len(part.entries):
            return None
        values, vectors = np.linalg.eigh(part.schur)
        shares = np.zeros(self.items.n)
        shares[part.entries] = np.abs(vectors[:, 0])
        shares = self.items.spread(shares) * ((node.state == OPEN) & self.items.chargeable)
        few = np.count_nonzero(values < 1e-9) <= _FEW_DEPENDENCIES
        return int(shares.argmax()) if few and shares.max() > 1e-3 else None

    def _is_underdetermined(self, allowed: np.ndarray) -> bool:
        """Whether least squares on these columns is too large to fit, or is all but sure to leave nothing."""
        loss, count = self.problem.loss.as_least_squares, np.count_nonzero(allowed)
        if loss is None or self.items.function.has_tiers or count <= _ALWAYS_FITTED:
            return False
        return bool(count > _MAX_FITTED or np.count_nonzero(allowed & self.unbounded) >= len(loss.b))

    def _branch_forwards(self, node: Node, undecided: np.ndarray) -> Fit:
        """The loss is at least 0. Split on the item that the fit on the paid ones would add next."""
        items, loss = self.items, self.problem.quadratic
        x = self.fit((node.state[: items.n] == PAID) | items.free).x
        scores = items.spread(loss.gradient(x) ** 2 / np.maximum(loss.diagonal, 1e-300))
        node.bound = max(node.bound, (1 - 1e-15) * items.paid_charge(node))
        node.item = int(np.where(undecided, scores, -1.0).argmax())
        return Fit(0.0, x)
