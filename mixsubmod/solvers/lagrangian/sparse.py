"""A budget on a large sparse problem that a fast method solves at a price. Nothing here is made dense."""

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from mixsubmod.model.arrays import submatrix
from mixsubmod.model.needs import first_lack
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem
from mixsubmod.runtime.clock import Clock
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.lagrangian.counts import close_by_counts
from mixsubmod.solvers.lagrangian.prices import Answer, PriceRange, dual_bound, find_price
from mixsubmod.solvers.method import Context
from mixsubmod.solvers.proof.judge import Verdict
from mixsubmod.solvers.proof.prove import prove_apart
from mixsubmod.solvers.settings import settings

# Under a time limit, one priced solve may take these shares of the time left, in successive searches.
# Otherwise one hard price, far from the best, could take it all.
_SHARES_OF_TIME = (1 / 8, 1 / 2, 1.0)
_GAP_REMAINS = (
    "Prices do not close the gap, and a search over {n:,} entries would need dense matrices. The point is "
    "within the budget, and the bound is true."
)


def solve_by_prices(problem: Problem, monitor: Monitor, context: Context) -> bool:
    """False if no fast method takes a price, or if a gap remains that the search may close."""
    pricing = _Pricing(problem, monitor, context)
    if not _has_fast_method(pricing.at(1.0), context):
        return False
    prices = pricing.search()
    if prices.over is not None and not monitor.closed:
        pricing.spend_the_rest(prices.under, prices.over)
        monitor.tick()
        if prices.bound > -np.inf and not monitor.closed:
            close_by_counts(problem, monitor, prices, pricing.fit)
    if monitor.closed:
        return True
    if problem.n <= settings().start.dense_entries:
        return False
    monitor.note(unproven=_GAP_REMAINS.format(n=problem.n))
    return True


def _has_fast_method(problem: Problem, context: Context) -> bool:
    fast = (method for method in context.methods if method.is_fast)
    return any(not method.lack(problem) and not first_lack(problem, method.fast_if) for method in fast)


class _Pricing:
    """Solves at a price, and turns each answer into a point within the budget."""

    def __init__(self, problem: Problem, monitor: Monitor, context: Context) -> None:
        assert problem.budget is not None
        knapsack = problem.budget.knapsack(problem.loss.shape)
        self.monitor = monitor
        self._problem = problem
        self._context = context
        self._weights = knapsack.weights.entry
        self._limit = knapsack.limit
        self._share_of_time = 1.0
        self._was_stopped = False
        self._solves = 0

    @property
    def cutoff(self) -> float:
        """A bound that closes the gap."""
        return self.monitor.value - 0.5 * self.monitor.tolerance

    def at(self, price: float) -> Problem:
        problem = self._problem
        penalty = problem.penalty + Cardinality(price * self._weights)
        return Subproblem(problem.loss, penalty, problem.lower, problem.upper)

    def search(self) -> PriceRange:
        """The best price. It is sought again, with more time for each solve, if a solve was stopped.

        A price that is only nearly the best would leave the scan with counts far more to keep.
        """
        prices = PriceRange(-np.inf, 0.0, None, self._offer(np.zeros(self._problem.n)))
        for self._share_of_time in _SHARES_OF_TIME:
            self._was_stopped = False
            prices = find_price(
                self._answer_at,
                prices.under,
                self._limit,
                prices.price,
                self,
                prices.over,
                share_of_distance=0.0,
            )
            if self.monitor.closed or not self._was_stopped:
                break
        return prices

    def fit(self, chosen: np.ndarray) -> None:
        """Offer the least loss on a support that is within the budget."""
        problem = self._problem
        box = np.where(chosen, problem.lower, 0.0), np.where(chosen, problem.upper, 0.0)
        self._offer(self._solve(Subproblem(problem.loss, Cardinality(0.0), *box), 1.0).x)

    def spend_the_rest(self, under: Answer, over: Answer) -> None:
        """Go from the answer under the limit towards the one over it, a connected region at a time.

        At the best price each region is a tie, so only the one that no longer fits loses anything.
        """
        regions = self._regions(under.chosen | over.chosen)
        extra = np.bincount(regions, self._weights * over.chosen - self._weights * under.chosen)
        order = np.argsort(-extra)[: np.count_nonzero(extra > 0)]
        is_taken = np.zeros(len(extra), dtype=bool)
        room = self._limit - under.spending
        for region in order:
            if extra[region] <= room:
                is_taken[region] = True
                room -= extra[region]
        self._offer(np.where(is_taken[regions], over.x, under.x))

        left_out = order[~is_taken[order]]
        if len(left_out) and not self.monitor.closed:
            is_taken[left_out[-1]] = True
            self.fit(self._trimmed(np.where(is_taken[regions], over.x, under.x)) != 0)

    def _answer_at(self, price: float) -> Answer:
        monitor = self.monitor
        verdict = self._solve(self.at(price), self._share_of_time)
        self._was_stopped |= verdict.limit is not None
        answer = self._offer(verdict.x)._replace(floor=verdict.bound)
        if answer.spending > self._limit:
            self._offer(self._trimmed(answer.x))
        monitor.raise_bound(dual_bound(verdict.bound, price, self._limit))
        monitor.tick()
        return answer

    def _solve(self, problem: Problem, share_of_time: float) -> Verdict:
        monitor = self.monitor
        monitor.clock.check()
        self._solves += 1
        monitor.note(priced_solves=self._solves)
        hurried = monitor.child(1.0, clock=Clock(share_of_time * monitor.clock.remaining), is_apart=True)
        hurried.see_loss(monitor.least_loss)
        verdict = prove_apart(problem, hurried, self._context.solve)
        monitor.see_loss(verdict.least_loss)
        return verdict

    def _offer(self, x: np.ndarray) -> Answer:
        """The point is offered if it is within the budget."""
        chosen = x != 0
        cost, rounding = self._problem.net_cost(x)
        spending = float(self._weights @ chosen)
        if spending <= self._limit:
            self.monitor.offer(cost, x, rounding)
        return Answer(chosen, x, cost, spending)

    def _trimmed(self, x: np.ndarray) -> np.ndarray:
        """Within the budget, by setting to zero the entries that are smallest for their weight."""
        entries = np.flatnonzero((x != 0) & (self._weights > 0))
        sizes = x[entries] ** 2 / self._weights[entries]
        if (loss := self._problem.loss.as_quadratic) is not None:
            sizes *= loss.diagonal[entries]
        order = entries[np.argsort(-sizes)]
        trimmed = x.copy()
        trimmed[order[self._weights[order].cumsum() > self._limit]] = 0.0
        return trimmed

    def _regions(self, chosen: np.ndarray) -> np.ndarray:
        """A number from 1 for each connected region of the chosen entries, and 0 for the other entries."""
        field = self._problem.loss.as_field
        links = sp.csr_array(self._problem.quadratic.Q) if field is None else field.graph.adjacency
        entries = np.flatnonzero(chosen)
        regions = np.zeros(len(chosen), dtype=np.int64)
        regions[entries] = 1 + connected_components(submatrix(links, entries, entries), directed=False)[1]
        return regions
