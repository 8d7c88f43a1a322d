"""The path of a submodular problem, whose sets are prefixes of one order.

A few steps of the weighted minimum-norm method guess that order. The lower hull of its prefix values cuts
it into blocks, and a block with a subset that beats its own charge is reordered (Kumar and Bach's active
sets). By submodularity any set costs at least the sum of its parts in the blocks, each on top of those
before it. A block that is proven to gain nothing at its own charge is thus bounded at all charges.
"""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack, solve_triangular
from scipy.optimize import isotonic_regression

from mixsubmod.linalg.tolerances import SAFE_PIVOT
from mixsubmod.minimizers import mnp
from mixsubmod.minimizers.corral import Corral
from mixsubmod.model.arrays import submatrix
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.submodular.support_function import SupportFunction

# The steps of the minimum-norm method that guess the order.
_GUESSES = 15
# A subset reorders its block only if it wins by this share of the tolerance.
_CLEAR_WIN = 0.1


class NestedPath:
    """Block k is order[cuts[k] : cuts[k + 1]], and is worth having up to the charge charges[k]."""

    def __init__(self, problem: Problem, weights: np.ndarray, monitor: Monitor) -> None:
        self._problem = problem
        self._weights = weights
        self._monitor = monitor
        self._oracle = SweepOracle(problem.quadratic, monitor.clock)
        self._plain = SupportFunction(self._oracle, problem.penalty, problem.lower, problem.upper, monitor)
        self._order, self._cuts = np.arange(problem.n), np.array([problem.n])

    def prove(self) -> tuple[float, dict[float, float]]:
        """Settle the order. Returns the value of the whole set, and a bound at each breakpoint."""
        self._guess_order()
        slacks: dict[tuple[bytes, bytes], float] = {}
        while True:
            values, weights = self._prefix_values(), self._weights[self._order]
            hull = isotonic_regression(np.diff(values) / weights, weights=weights)
            self._cuts, charges = hull.blocks, np.maximum(-hull.x[hull.blocks[:-1]], 0.0)
            slack, reordered = 0.0, False
            for start, end, charge in zip(self._cuts, self._cuts[1:], charges, strict=False):
                if end - start > 1:
                    key = self._prefix(start).tobytes(), self._prefix(end).tobytes()
                    if key not in slacks:  # once each, so that rounding cannot make a cycle
                        slacks[key], beaten = self._try_block(start, end, charge, values[start])
                        reordered |= beaten
                    slack += slacks[key]
            if not reordered:
                floors = np.minimum(charges[:, None] - charges, 0.0) @ hull.weights - slack
                return values[-1], dict(zip(charges, floors, strict=True))

    def points(self) -> Iterator[np.ndarray]:
        """The minimiser on each set of the hull. Where no bound holds it back, one factor gives them all."""
        order = self._order
        sizes = self._cuts[self._cuts > 0]
        oracle = self._oracle
        factor, failed = lapack.dpotrf(submatrix(oracle.Q, order, order), lower=True)
        points = np.full((len(sizes), len(order)), np.nan)
        if not failed and (factor.diagonal() ** 2 > SAFE_PIVOT * oracle.Q.diagonal()[order]).all():
            half = solve_triangular(factor, -0.5 * oracle.p[order], lower=True)
            halves = half[:, None] * (np.arange(len(order))[:, None] < sizes)
            points[:, order] = solve_triangular(factor, halves, lower=True, trans="T").T
        feasible = ((points >= 0) & (points <= self._problem.upper)).all(axis=1)
        yield from points[feasible]
        for size in sizes[~feasible]:
            yield self._plain.point(self._prefix(size))

    def _prefix(self, size: int) -> np.ndarray:
        mask = np.zeros(len(self._order), dtype=bool)
        mask[self._order[:size]] = True
        return mask

    def _prefix_values(self) -> np.ndarray:
        return self._plain.prefix_values(self._prefix(0), self._order)

    def _guess_order(self) -> None:
        roots, corral = np.sqrt(self._weights), None
        for _ in range(_GUESSES):
            vertex = np.empty(len(roots))
            vertex[self._order] = np.diff(self._prefix_values())
            if corral is None:
                corral = Corral(vertex / roots)
            elif not corral.add(vertex / roots):
                return
            self._order = (corral.point / roots).argsort(kind="stable")

    def _try_block(self, start: int, end: int, charge: float, value: float) -> tuple[float, bool]:
        """The most that a subset can gain at the block's charge, and whether one does, and now leads."""
        problem = self._problem
        before = self._prefix(start)
        block = self._order[start:end]
        tie = value + charge * (self._weights @ before)
        inner = self._monitor.child(0.5 * len(block) / problem.n)
        inner.offer(tie, before)
        inner.see_loss(self._monitor.least_loss)
        inner.allow_for(self._monitor.error)
        penalty = problem.penalty + Cardinality(charge * self._weights)
        function = SupportFunction(self._oracle, penalty, problem.lower, problem.upper, inner)
        mnp.minimize_between(function, inner, before.copy(), self._prefix(end), lambda *masks: None)
        leads = inner.point[block]
        if beaten := bool(inner.value < tie - _CLEAR_WIN * inner.tolerance):
            block[:] = np.concatenate([block[leads], block[~leads]])
        return max(tie - inner.bound, 0.0), beaten
