"""The perspective relaxation as a part of the search: its diagonal, its implied caps and its warm starts."""

from functools import partial

import numpy as np
import scipy.sparse as sp

from mixsubmod.model.losses import LeastSquares
from mixsubmod.model.problem import Problem
from mixsubmod.solvers.search.diagonal import separable_diagonal
from mixsubmod.solvers.search.gram import Gram
from mixsubmod.solvers.search.items import Items
from mixsubmod.solvers.search.relaxation import Charges, Relaxed, explore, relax
from mixsubmod.solvers.search.tree import BARRED, OPEN, PAID, Node, Tree

# A node with k entries in use costs about k² + 500 units of work, and the best diagonal n³ / 10.
_NODE_WORK, _DIAGONAL_WORK = 500, 0.1
_MAX_DIAGONAL_ENTRIES, _MAX_FETCHES = 2000, 30
# A compiled search below one node stops at this depth, or after this many nodes or this much work.
SUBTREE_DEPTH, SUBTREE_NODES, _SUBTREE_WORK = 40, 400, 2e5


class PerspectiveBound:
    """It needs a diagonal d with Q - diag(d) semidefinite, and for each entry either d > 0 or finite bounds.

    A ridge is such a diagonal. A better one is worked out at once if it is needed, and otherwise once
    the search has taken as long as that will.
    """

    def __init__(self, problem: Problem, items: Items, gram: Gram, tree: Tree, root: Node) -> None:
        self._items, self._gram, self._tree, self._monitor = items, gram, tree, tree.monitor
        live = ~gram.eliminated & (gram.diagonal > 0)
        # An entry without curvature may still gain by its linear term, which this bound would miss.
        self._is_sound = not gram.pull[~gram.eliminated & ~live].any() or problem.loss.is_nonnegative
        live &= root.state[: items.n] != BARRED
        self._lower = np.where(live, problem.lower, 0.0)
        self._upper = np.where(live, np.minimum(problem.upper, _implied_caps(problem, gram)), 0.0)
        self._d, self._live = np.full(items.n, gram.ridge), np.flatnonzero(self._lower < self._upper)
        self._work, self._improve_at = 0.0, np.inf
        held = {name: getattr(gram, name) for name in Relaxed._fields[:-3]}
        self._relaxed = Relaxed(**held, d=self._d, lower=self._lower, upper=self._upper)
        self._sees_losses = bool((np.isinf(problem.lower) & np.isinf(problem.upper))[gram.eliminated].all())
        if gram.is_whole and 0 < len(self._live) <= _MAX_DIAGONAL_ENTRIES:
            self._improve_at = _DIAGONAL_WORK * len(self._live) ** 3 + 4 * _NODE_WORK

    @property
    def applies(self) -> bool:
        return self._is_sound and bool(((self._d > 0) | np.isfinite(self._upper - self._lower)).all())

    @property
    def strength(self) -> float:
        """The typical share of Q's diagonal that d holds; 1 if the bounds on x do the work."""
        if np.isfinite(self._upper - self._lower).all():
            return 1.0
        return float(np.median(self._d[self._live] / self._gram.diagonal[self._live]))

    def improve_diagonal(self) -> None:
        if self._improve_at == np.inf:
            return
        live, self._improve_at = self._live, np.inf
        block, weights = self._gram.rows[live][:, live], np.where(self._items.free[live], 0.1, 1.0)
        d = separable_diagonal(block, weights, self._monitor.clock)
        if d is not None and np.exp(np.log(d).mean()) > self._gram.ridge:
            self._d[live] = d

    def __call__(self, node: Node) -> None:
        items, gram, monitor = self._items, self._gram, self._monitor
        if self._work > self._improve_at:
            self.improve_diagonal()
        x, use = np.zeros(items.n), np.zeros(items.size)
        if self not in node.hints:
            start = np.flatnonzero((monitor.point != 0) & ~gram.eliminated)
            # Under a budget, the least gain in the best point is a first guess at the price.
            gains = (self._d * monitor.point**2)[start]
            price = gains.min() / items.weights.max() if items.has_budget and len(start) else 0.0
            node.hints[self] = start, monitor.point[start], np.zeros(len(items.members)), float(price)
        working, values, shares, price = node.hints[self]
        x[working], shares = values, shares.copy()
        costs, paid = self._linear_costs(node, x)
        charges, wanted = Charges(items.starts, items.members, costs, items.weights, items.limit), working[:0]
        item = -1
        for _ in range(_MAX_FETCHES):
            if not gram.is_whole and not gram.fetch(np.append(working, wanted[:1]), wanted, monitor.clock):
                break
            given = self._relaxed, charges, node.state, x, use, shares, price, self._tree.cutoff - paid
            bound, discarded, loss, price, item, wanted = monitor.clock.run(
                relax, *given, work=100.0 * items.n * (len(working) + 30)
            )
            node.bound, working = max(node.bound, paid + bound), x.nonzero()[0]
            self._tree.close(paid + discarded)
            self._work += len(working) ** 2 + _NODE_WORK
            if self._sees_losses:
                monitor.see_loss(loss)
            if not len(wanted):
                break
        if node.bound < self._tree.cutoff:
            node.hints[self], node.likely = (working, x[working], shares, price), partial(self._rounded, use)
            node.item = item

    def branch(self, node: Node) -> list[Node]:
        """A branching rule that goes on below the split in compiled code. Returns what is left open."""
        items = self._items
        tree = self._tree
        nodes = min(SUBTREE_NODES, int(_SUBTREE_WORK / self._items.size))
        if node.item < 0 or not items.additive or nodes < 8 or self not in node.hints:
            return tree.split(node)
        working, values, own_shares, price = node.hints[self]
        if not self._gram.is_whole and not self._gram.fetch(working, working[:0], self._monitor.clock):
            return tree.split(node)
        states = np.empty((SUBTREE_DEPTH, items.size), dtype=np.int8)
        points = np.zeros((SUBTREE_DEPTH, items.n))
        shares, numbers = np.empty((SUBTREE_DEPTH, len(own_shares))), np.empty((SUBTREE_DEPTH, 2))
        states[:2] = node.state
        points[:2, working] = values
        shares[:2] = own_shares
        numbers[:2] = (node.bound, price)
        states[:2, node.item] = BARRED, PAID
        charges = Charges(items.starts, items.members, items.costs, items.weights, items.limit)
        # The first calls are short, so that rounding can improve the best point early.
        work = len(working) ** 2 + _NODE_WORK
        nodes, stack = (
            min(nodes, 8 + tree.nodes, 2 + int(5 * _SUBTREE_WORK / work)),
            (states, points, shares, numbers),
        )
        height, visited, closed = self._monitor.clock.run(
            explore, self._relaxed, charges, *stack, tree.cutoff, nodes, work=10.0 * nodes * len(working) ** 3
        )
        children, tree.nodes = tree.close(closed), tree.nodes + visited
        self._work += visited * work
        for k in reversed(range(height)):
            working = points[k].nonzero()[0]
            hint = working, points[k, working], shares[k].copy(), numbers[k, 1]
            children.append(Node(numbers[k, 0], states[k].copy(), {self: hint}))
        return children

    def _rounded(self, use: np.ndarray) -> np.ndarray:
        """The entries most in use: those over a half, or as many as fill the budget."""
        items, use = self._items, use[: self._items.n]
        if not items.weights[: items.n].any():
            return use > 0.5
        order = (used := use.nonzero()[0])[np.argsort(-use[used])]
        chosen = np.zeros(items.n, dtype=bool)
        chosen[order[items.weights[order].cumsum() <= items.limit]] = True
        return chosen

    def _linear_costs(self, node: Node, x: np.ndarray) -> tuple[np.ndarray, float]:
        """The items' costs and a constant, which together never exceed the penalty within the node."""
        items = self._items
        if items.additive:
            return items.costs, 0.0
        costs, sizes = np.zeros(items.size), x**2 * self._gram.diagonal
        if items.is_submodular:  # a vertex of the base polytope, dearest for the entries most in use
            undecided = np.flatnonzero(node.state[: items.n] == OPEN)
            order = undecided[np.argsort(-sizes[undecided])]
            costs[order] = np.maximum(items.increments(node, order), 0.0)
        return costs, items.paid_charge(node)


def _implied_caps(problem: Problem, gram: Gram) -> np.ndarray | float:
    """With x >= 0 and no negative entry in row j of Q, the fit on every support has x_j <= pull_j / Q_jj."""
    loss = problem.loss
    if problem.lower[~gram.eliminated].any() or np.isfinite(problem.upper[gram.eliminated]).any():
        return np.inf
    if gram.is_whole:
        capped = gram.rows.min(axis=1, where=~gram.eliminated, initial=0.0) >= 0
    else:
        assert isinstance(loss, LeastSquares)
        entries = loss.design.data if sp.issparse(loss.design) else loss.design
        capped = not gram.eliminated.any() and entries.min(initial=0.0) >= 0
    pull = np.maximum(gram.pull, 0.0) + 1e-14 * gram.sizes * gram.target_size
    return np.divide(
        (1 + 1e-12) * pull, gram.diagonal, out=np.full(len(pull), np.inf), where=capped & (gram.diagonal > 0)
    )
