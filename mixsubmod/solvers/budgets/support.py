"""A knapsack on the support. The regularisation path bounds each node, and a search closes the rest."""

import numpy as np

from mixsubmod.model.arrays import require_memory
from mixsubmod.model.budgets import SupportBudget
from mixsubmod.model.losses import Quadratic
from mixsubmod.model.needs import DENSE_COPIES, Need, require
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.design import DesignOracle
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.auto import solve_part
from mixsubmod.solvers.boundedness import require_bounded
from mixsubmod.solvers.budgets.prices import Answer, find_price
from mixsubmod.solvers.search.subsets import SubsetSearch
from mixsubmod.solvers.search.supports import SupportSearch
from mixsubmod.solvers.search.tree import Node
from mixsubmod.solvers.submodular.stacks import is_submodular, make_oracle, natural_oracle, set_function

# With fewer free entries than this, plain search is quicker than pricing them.
PRICED_FROM = 14


def run_support_budget(problem: Problem, budget: SupportBudget, monitor: Monitor) -> None:
    knapsack = budget.knapsack(problem.loss.shape)
    require(problem, {Need.SET_PENALTY, Need.MONOTONE_PENALTY}, "solve_budget")
    what = f"A support budget on {problem.n:,} entries"
    require_memory(DENSE_COPIES * problem.n**2, what, "Use solve with a Cardinality penalty.")
    require_bounded(problem, monitor.clock)
    if not (isinstance(problem.loss, Quadratic) and problem.loss.is_convex):
        monitor.method = "search"
        oracle = make_oracle(natural_oracle(problem), problem, monitor.clock)
        SupportSearch(problem, set_function(problem, oracle, monitor), knapsack).run()
    elif problem.loss.positive_coupling and problem.loss.frail_factor:  # too coarse for updates of Q
        monitor.method = "search"
        oracle = DesignOracle(problem.loss, monitor.clock)
        SupportSearch(problem, set_function(problem, oracle, monitor), knapsack).run()
    elif not is_submodular(problem):
        monitor.method = "best-subset search"
        SubsetSearch(problem, monitor, knapsack).run()
    else:
        monitor.method = "path and search"
        _PricedSearch(problem, monitor, knapsack).run()


class _PricedSearch(SubsetSearch):
    """For a submodular problem, where a price on each entry leaves a problem that is quick to solve."""

    _price = 0.0

    def start(self) -> None:
        """The root's prices lead to good points sooner than adding entries one by one does."""

    def branch(self, node: Node, element: int, room: float) -> list[Node]:
        if len(node.free) < PRICED_FROM:
            return super().branch(node, element, room)
        problem, inside, best = self.problem, node.inside, self.monitor.value
        unpaid = problem.penalty.restricted(inside, np.arange(problem.n)) if inside.any() else problem.penalty
        paid, weights = self.function.charge(inside), self.weights * ~inside
        box = self.function.box(node.allowed)

        def answer(x: np.ndarray, floor: float = -np.inf) -> Answer:
            chosen, loss = inside | (x != 0), problem.loss.change(x)
            if self.weights @ chosen <= self.limit:
                self.monitor.offer(loss + self.function.charge(x != 0), x)
            return Answer(chosen, x, loss + self.function.charge(chosen), float(weights @ chosen), floor)

        def answer_at(price: float) -> Answer:
            priced = Problem(problem.loss, unpaid + Cardinality(price * weights), *box)
            x, floor = solve_part(priced, self.monitor)
            if not self.monitor.iterations:  # the root holds every set
                self.monitor.raise_bound(floor - price * room)
            return answer(x, floor + paid)

        bracket = find_price(answer_at, answer(self.fit(inside)[1]), room, self._price, self.tree)
        node, self._price = node._replace(bound=max(node.bound, bracket.bound)), bracket.price
        if node.bound >= self.tree.cutoff or bracket.over is None:
            return self.tree.close(node.bound)
        if self.monitor.iterations % 16 == 0 or self.monitor.value < best:
            self.exchange(bracket.under.chosen)
            self.exchange(bracket.over.chosen)
        disputed = np.flatnonzero(bracket.over.chosen & ~bracket.under.chosen)
        element = int(disputed[np.abs(bracket.over.x * self._scales)[disputed].argmax()])
        return SupportSearch.branch(self, node, element, room)
