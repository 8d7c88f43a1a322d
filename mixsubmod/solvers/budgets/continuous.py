"""A budget on the values of x. A price on spending bounds each node, and a search closes the rest."""

from functools import partial

import numpy as np

from mixsubmod.model.budgets import ContinuousBudget
from mixsubmod.model.needs import Need, require
from mixsubmod.model.problem import Problem
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.budgets.priced import PricedProblem
from mixsubmod.solvers.budgets.prices import Answer, Bracket, find_price
from mixsubmod.solvers.search.tree import Node, Tree

_NEEDS = frozenset({Need.SET_PENALTY, Need.NON_NEGATIVE, Need.CONVEX, Need.MONOTONE_PENALTY})


def run_continuous_budget(problem: Problem, budget: ContinuousBudget, monitor: Monitor) -> None:
    require(problem, _NEEDS, "solve_budget")
    search = _Search(problem, budget, monitor)
    monitor.method = "separable path and search" if search.priced.is_separable else "prices and search"
    monitor.offer(0.0, np.zeros(problem.n))
    search.tree.search(problem.n, search.expand)


class _Search:
    def __init__(self, problem: Problem, budget: ContinuousBudget, monitor: Monitor) -> None:
        self.problem, self.budget, self.monitor = problem, budget, monitor
        self.priced, self.tree = PricedProblem(problem, budget, monitor), Tree(monitor)
        self._fitted: set[bytes] = set()

    def expand(self, node: Node) -> list[Node]:
        bracket = self._bracket(node.inside, node.allowed, node.hint or 0.0)
        node = node._replace(bound=max(node.bound, bracket.bound), hint=bracket.price)
        over, under = bracket.over, bracket.under
        if over is None or node.bound >= self.tree.cutoff or np.array_equal(over.chosen, under.chosen):
            return self.tree.close(node.bound)
        for chosen in (over.chosen, under.chosen):  # the paper's step: spend the budget on each set
            if (key := np.packbits(chosen).tobytes()) not in self._fitted:
                self._fitted.add(key)
                self._bracket(chosen, chosen, bracket.price)
        disputed = np.flatnonzero(over.chosen != under.chosen)
        stakes = self.budget.terms(np.maximum(over.x, under.x))[disputed]
        return list(node.split(int(disputed[stakes.argmax()])))

    def _bracket(self, inside: np.ndarray, allowed: np.ndarray, price: float) -> Bracket:
        """Price a node, and offer the blend of its two answers that spends the whole budget."""
        limit, nothing = self.budget.limit, np.zeros(self.problem.n)
        thrifty = Answer(inside, nothing, self.priced.charge(inside), 0.0)
        answer_at = partial(self._answer, inside, allowed)
        bracket = find_price(answer_at, thrifty, limit, price, self.tree)
        if bracket.over is not None:
            over, under = bracket.over, bracket.under
            share = (limit - under.spending) / (over.spending - under.spending)
            self._offer(np.minimum(under.x + share * (over.x - under.x), self.problem.upper))
        return bracket

    def _answer(self, inside: np.ndarray, allowed: np.ndarray, price: float) -> Answer:
        x, floor = self.priced.solve(price, inside, allowed)
        chosen, spending = inside | (x != 0), self.budget.spending(x)
        self._offer(x)
        if allowed.all() and not inside.any():
            self.monitor.raise_bound(floor - price * self.budget.limit)
        return Answer(chosen, x, self.problem.loss.change(x) + self.priced.charge(chosen), spending, floor)

    def _offer(self, x: np.ndarray) -> None:
        """Shrink x into the budget, which a convex W with W(0) = 0 allows in proportion."""
        rounding = float(np.finfo(float).eps)
        while (spending := self.budget.spending(x)) > self.budget.limit:
            x, rounding = x * (self.budget.limit / spending * (1 - rounding)), min(4 * rounding, 1.0)
        self.monitor.see_loss(self.problem.loss.change(x))
        self.monitor.offer(self.problem.excess(x), x)
