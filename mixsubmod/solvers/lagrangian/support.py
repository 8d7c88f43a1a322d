"""A knapsack on the support. On a submodular problem, a price on each entry bounds each node."""

import numpy as np

from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.lagrangian.prices import Answer, dual_bound, find_price
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.proof.prove import prove_apart
from mixsubmod.solvers.search.fits import FitBound
from mixsubmod.solvers.search.local_search import LocalSearch
from mixsubmod.solvers.search.solve import search
from mixsubmod.solvers.search.tree import BARRED, OPEN, PAID, Node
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
        self._price = 0.0

    def __call__(self, node: Node) -> None:
        problem, items, tree, monitor = self._problem, self._fits.items, self._fits.tree, self._fits.monitor
        if np.count_nonzero(node.state == OPEN) < settings().budgets.priced_entries:
            return
        inside = node.state == PAID
        best = monitor.value
        room = items.room(node)
        paid = items.paid_charge(node)
        unpaid = problem.penalty.restricted(inside, np.arange(problem.n)) if inside.any() else problem.penalty
        weights, box = items.weights * ~inside, items.function.box(node.state != BARRED)

        def answer(x: np.ndarray, floor: float = -np.inf) -> Answer:
            chosen, (loss, rounding) = inside | (x != 0), problem.loss.net_value(x)
            if items.affords(chosen):
                monitor.offer(loss + items.function.charge(x != 0), x, rounding)
            return Answer(chosen, x, loss + items.function.charge(chosen), float(weights @ chosen), floor)

        def answer_at(price: float) -> Answer:
            priced = Subproblem(problem.loss, unpaid + Cardinality(price * weights), *box)
            proof = prove_apart(priced, monitor, self._context.solve)
            if not monitor.iterations:  # the root holds every set
                monitor.raise_bound(dual_bound(proof.bound, price, room))
            return answer(proof.x, proof.bound + paid)

        prices = find_price(answer_at, answer(self._fits.fit(inside).x), room, self._price, tree)
        node.bound, self._price = max(node.bound, prices.bound), prices.price
        if node.bound >= tree.cutoff or prices.over is None:
            return
        disputed = np.flatnonzero(prices.over.chosen & ~prices.under.chosen & (weights > 0))
        order = disputed[np.argsort(-(prices.over.x**2 * problem.quadratic.diagonal)[disputed])]
        filled = prices.under.chosen.copy()
        node.item, node.likely = int(order[0]), lambda: filled
        filled[order[weights[order].cumsum() <= room - prices.under.spending]] = True
        if monitor.value < best:
            self._local.polish()
