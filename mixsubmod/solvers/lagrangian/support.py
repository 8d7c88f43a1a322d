"""A knapsack on the support. On a submodular problem, a price on each entry bounds each node."""

import numpy as np

from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.lagrangian.prices import Answer, PriceRange, dual_bound, find_price
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.proof.prove import prove_apart
from mixsubmod.solvers.search.branch_and_bound import BARRED, OPEN, PAID, Node
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.local_search import LocalSearch
from mixsubmod.solvers.search.solve import search
from mixsubmod.solvers.settings import settings


def search_with_prices(problem: Problem, monitor: Monitor, context: Context) -> None:
    search(problem, monitor, own_bound=lambda fits, local: _PriceBound(problem, fits, local, context))


class _PriceBound:
    """The Lagrangian bound of the budget, as a part. `auto` solves each priced problem quickly."""

    def __init__(self, problem: Problem, fits: FitBound, local: LocalSearch, context: Context) -> None:
        self._problem = problem
        self._fits = fits
        self._local = local
        self._context = context
        self._last_price = 0.0

    def __call__(self, node: Node) -> None:
        if np.count_nonzero(node.state == OPEN) < settings().budgets.priced_entries:
            return
        fits = self._fits
        best_before = fits.monitor.value
        priced = _PricedNode(self._problem, fits, node, self._context)
        only_paid = priced.answer(fits.fit(priced.inside).x)
        prices = find_price(priced.answer_at, only_paid, priced.room, self._last_price, fits.tree)
        self._last_price = prices.price
        node.bound = max(node.bound, prices.bound)
        if node.bound >= fits.tree.cutoff or prices.over is None:
            return
        self._choose_item(node, priced, prices)
        if fits.monitor.value < best_before:
            self._local.polish()

    def _choose_item(self, node: Node, priced: "_PricedNode", prices: PriceRange) -> None:
        """Rank the entries that only the answer over the limit has. The best fill up the one under it."""
        over = prices.over
        under = prices.under
        assert over is not None
        disputed = np.flatnonzero(over.chosen & ~under.chosen & (priced.weights > 0))
        sizes = over.x**2 * self._problem.quadratic.diagonal
        order = disputed[np.argsort(-sizes[disputed])]
        fits_in = priced.weights[order].cumsum() <= priced.room - under.spending
        filled = under.chosen.copy()
        filled[order[fits_in]] = True
        node.item = int(order[0])
        node.likely = lambda: filled


class _PricedNode:
    """A node's problem, with a price on the weights of its open entries in place of the budget."""

    def __init__(self, problem: Problem, fits: FitBound, node: Node, context: Context) -> None:
        self._problem = problem
        self._items = items = fits.items
        self._monitor = fits.monitor
        self._context = context
        self.inside = node.state == PAID
        self.room = items.room(node)
        self.weights = items.weights * ~self.inside
        self._box = items.function.box(node.state != BARRED)
        self._paid_charge = items.paid_charge(node)
        self._unpaid_penalty = problem.penalty
        if self.inside.any():
            self._unpaid_penalty = problem.penalty.restricted(self.inside, np.arange(problem.n))

    def answer_at(self, price: float) -> Answer:
        penalty = self._unpaid_penalty + Cardinality(price * self.weights)
        proof = prove_apart(
            Subproblem(self._problem.loss, penalty, *self._box), self._monitor, self._context.solve
        )
        if not self._monitor.iterations:  # the root holds every set
            self._monitor.raise_bound(dual_bound(proof.bound, price, self.room))
        return self.answer(proof.x, proof.bound + self._paid_charge)

    def answer(self, x: np.ndarray, floor: float = -np.inf) -> Answer:
        """Its point is offered if it is within the budget."""
        function = self._items.function
        chosen = self.inside | (x != 0)
        loss, rounding = self._problem.loss.net_value(x)
        if self._items.affords(chosen):
            self._monitor.offer(loss + function.charge(x != 0), x, rounding)
        return Answer(chosen, x, loss + function.charge(chosen), float(self.weights @ chosen), floor)
