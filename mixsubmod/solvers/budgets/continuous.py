"""A budget on the values of x. A price on spending bounds each node, and a search closes the rest."""

from functools import partial

import numpy as np

from mixsubmod.model.budgets import ContinuousBudget
from mixsubmod.model.needs import Need, require
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.auto import solve_apart
from mixsubmod.solvers.budgets.priced import PricedProblem
from mixsubmod.solvers.lagrangian.prices import Answer, PriceRange, dual_bound, find_price
from mixsubmod.solvers.search.branch_and_bound import BARRED, OPEN, PAID, Node, Tree

_NEEDS = frozenset({Need.CONIC, Need.SET_PENALTY, Need.NON_NEGATIVE, Need.CONVEX, Need.MONOTONE_PENALTY})


def run_continuous_budget(problem: Problem, monitor: Monitor, budget: ContinuousBudget) -> None:
    require(problem, _NEEDS, "solve_budget")
    tree = Tree(monitor)
    bound = _SpendingBound(problem, budget, tree)
    monitor.credit("separable path and search" if bound.priced.is_separable else "prices and search")
    monitor.offer(problem.net_cost_at_zero, np.zeros(problem.n))
    tree.search(Node(monitor.bound, np.full(problem.n, OPEN, dtype=np.int8)), [bound], tree.split)
    if not monitor.closed:
        # The tolerance goes by the least loss, which a point within the budget may not show.
        upper = problem.upper if problem.loss.is_nonnegative else bound.priced.caps
        solve_apart(Problem(problem.loss, Cardinality(0.0), upper=upper), monitor)


class _SpendingBound:
    """A part of the search. It splits on an entry that the answers either side of the limit dispute."""

    def __init__(self, problem: Problem, budget: ContinuousBudget, tree: Tree) -> None:
        self.problem = problem
        self.budget = budget
        self.tree = tree
        self.monitor = tree.monitor
        self.priced = PricedProblem(problem, budget, tree.monitor)
        self._fitted: set[bytes] = set()

    def __call__(self, node: Node) -> None:
        prices = self._price(node.state == PAID, node.state != BARRED, node.hints.get(self, 0.0))
        node.bound = max(node.bound, prices.bound)
        node.hints[self] = prices.price
        over = prices.over
        under = prices.under
        if over is None or node.bound >= self.tree.cutoff or np.array_equal(over.chosen, under.chosen):
            return
        for chosen in (over.chosen, under.chosen):  # the paper's step: spend the budget on each set
            if (key := np.packbits(chosen).tobytes()) not in self._fitted:
                self._fitted.add(key)
                self._price(chosen, chosen, prices.price)
        disputed = np.flatnonzero(over.chosen != under.chosen)
        node.item = int(disputed[self.budget.terms(np.maximum(over.x, under.x))[disputed].argmax()])

    def _price(self, inside: np.ndarray, allowed: np.ndarray, price: float) -> PriceRange:
        """Price a node, and offer the blend of its two answers that spends the whole budget."""
        limit = self.budget.limit
        cost_at_zero = self.problem.net_cost_at_zero + self.priced.charge(inside)
        spending_nothing = Answer(inside, np.zeros(self.problem.n), cost_at_zero, spending=0.0)
        answer_at = partial(self._answer, inside, allowed)
        prices = find_price(answer_at, spending_nothing, limit, price, self.tree)
        if prices.over is not None:
            over = prices.over
            under = prices.under
            share = (limit - under.spending) / (over.spending - under.spending)
            self._offer(np.minimum(under.x + share * (over.x - under.x), self.problem.upper))
        return prices

    def _answer(self, inside: np.ndarray, allowed: np.ndarray, price: float) -> Answer:
        x, floor = self.priced.solve(price, inside, allowed)
        chosen = inside | (x != 0)
        loss, error = self.problem.loss.net_value(x)
        self.monitor.see_loss(loss + error)
        self._offer(x)
        if allowed.all() and not inside.any():
            self.monitor.raise_bound(dual_bound(floor, price, self.budget.limit))
        return Answer(chosen, x, loss + self.priced.charge(chosen), self.budget.spending(x), floor)

    def _offer(self, x: np.ndarray) -> None:
        x = self.budget.shrunk_to_fit(x)
        loss, error = self.problem.loss.net_value(x)
        self.monitor.see_loss(loss + error)
        self.monitor.offer(loss + self.priced.charge(x != 0), x, error)
