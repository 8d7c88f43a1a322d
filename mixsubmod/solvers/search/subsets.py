"""Best-subset search for a convex quadratic, whose curvature bounds what dropping an entry costs."""

import numpy as np
from scipy.linalg import lapack, solve_triangular

from mixsubmod.model.arrays import submatrix
from mixsubmod.model.problem import Problem
from mixsubmod.model.structure import column_scales, unit_diagonal
from mixsubmod.oracles.sweep import SweepOracle
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.search import leaps_and_bounds as leaps
from mixsubmod.solvers.search.supports import SupportSearch
from mixsubmod.solvers.search.tree import Node
from mixsubmod.solvers.submodular.support_function import SupportFunction

_MAX_INVERTED = 800  # a larger inverse would hold up a time limit
_MAX_CONDITION, _ROUNDING = 1e12, 4e-15
_MAX_TABLEAU_FLOATS, _LEAP_WORK = 4e6, 3e7
# With more dependencies among the columns than this, branching them away costs more than it saves.
_FEW_DEPENDENCIES = 8


class SubsetSearch(SupportSearch):
    """Nodes whose entries have their own costs and no caps go to the compiled search."""

    def __init__(self, problem: Problem, monitor: Monitor, knapsack: tuple[np.ndarray, float]) -> None:
        oracle = SweepOracle(problem.quadratic, monitor.clock)
        function = SupportFunction(oracle, problem.penalty, problem.lower, problem.upper, monitor)
        super().__init__(problem, function, knapsack)
        self._scales = column_scales(oracle.Q)
        self._Q, self._pull = unit_diagonal(oracle.Q), -0.5 * oracle.p / self._scales
        self._costs = problem.penalty.entry_costs(problem.n)
        self._uncapped = np.isin(problem.lower, (0, -np.inf)) & np.isin(problem.upper, (0, np.inf))
        self._signs = 1.0 * (problem.lower == 0) - (problem.upper == 0)
        self._movable = (problem.lower < problem.upper) & ((self._Q.diagonal() > 0) | (self._pull != 0))

    def start(self) -> None:
        """Bound the optimum and find a good point, before a limit can fall."""
        self.monitor.raise_bound(self.fit(self._movable)[0])
        self.exchange(np.zeros(self.problem.n, dtype=bool))

    def exchange(self, chosen: np.ndarray) -> None:
        """Find a good point near a set: shed what is over budget, add greedily, and swap while that helps."""
        x = self.fit(chosen)[1]
        while (excess := self.weights @ (x != 0) - self.limit) > 0:
            members = np.flatnonzero(x)
            worth = (x * self._scales)[members] ** 2 - self.problem.penalty.marginals(x != 0)[members]
            order = members[np.argsort(worth / self.weights[members])]
            leaving = order[: 1 + np.searchsorted(self.weights[order].cumsum(), excess / 4)]
            x = self.fit((x != 0) & ~np.isin(np.arange(len(x)), leaving))[1]
        value, x = self._filled(x != 0, barred=-1)
        for entry in np.argsort(np.abs(x * self._scales))[len(x) - np.count_nonzero(x) :][:20]:
            trial = self._filled((x != 0) & (np.arange(len(x)) != entry), barred=entry)
            if trial[0] < value:
                value, x = trial

    def _filled(self, chosen: np.ndarray, barred: int) -> tuple[float, np.ndarray]:
        """Add the entry with the best gain for its weight until none fits. Returns the best set met."""
        problem, best = self.problem, (np.inf, np.zeros(len(chosen)))
        while True:
            loss, x = self.fit(chosen)
            if (value := loss + self.function.charge(x != 0)) < best[0]:
                best = value, x
            slope = self._pull - self._Q @ (x * self._scales)
            step = np.clip(slope, problem.lower * self._scales, problem.upper * self._scales)
            gains = (step * (2 * slope - step) - problem.penalty.marginals(chosen)) / self.weights
            fits = ~chosen & (step != 0) & (self.weights <= self.limit - self.weights @ chosen)
            fits &= np.arange(len(x)) != barred
            if not fits.any():
                return best
            chosen = chosen.copy()
            chosen[np.where(fits, gains, -np.inf).argmax()] = True

    def _inverse(self, entries: np.ndarray) -> tuple[np.ndarray, float] | None:
        """The upper triangle of the inverse of Q on these entries, and its relative error."""
        if not 0 < len(entries) <= _MAX_INVERTED:
            return None
        factor, failed = lapack.dpotrf(submatrix(self._Q, entries, entries))
        if failed:
            return None
        inverse = lapack.dpotri(factor)[0]
        condition = len(entries) * inverse.trace()
        return (inverse, _ROUNDING * condition) if condition < _MAX_CONDITION else None

    def drops(self, allowed: np.ndarray, x: np.ndarray) -> np.ndarray:
        """As x minimises f on the box, f(y) >= f(x) + (y - x)'Q(y - x) there, whatever bounds it touches."""
        entries, drops = np.flatnonzero(allowed & self._movable), np.zeros(len(x))
        if found := self._inverse(entries):
            drops[entries] = (1 - found[1]) * (x * self._scales)[entries] ** 2 / found[0].diagonal()
        return drops

    def branch(self, node: Node, element: int, room: float) -> list[Node]:
        inside, free = np.flatnonzero(node.inside), node.free[self._movable[node.free]]
        entries = np.concatenate([inside, free])
        depth = int(min(len(free), room / self.weights[free].min())) + 2
        small = depth * len(free) ** 2 <= _MAX_TABLEAU_FLOATS and len(entries) <= _MAX_INVERTED
        if self._costs is None or not small or not self._uncapped[entries].all():
            return super().branch(node, element, room)
        factor, failed = lapack.dpotrf(submatrix(self._Q, inside, inside), lower=True)
        if failed or (factor.diagonal() ** 2 <= leaps.FLAT).any():
            return []  # a smaller set, in another node, fits as well as any with these dependent columns
        found = self._inverse(entries)
        if found is None and depth > 5:
            values, vectors = np.linalg.eigh(submatrix(self._Q, entries, entries))
            shares = np.abs(vectors[len(inside) :, 0])
            if np.count_nonzero(values < 1e-9) <= _FEW_DEPENDENCIES and shares.max() > 1e-3:
                return super().branch(node, int(free[shares.argmax()]), room)
        return self._leap(node, free, *self._tableaux(node, factor, found, free, depth, room))

    def _tableaux(
        self,
        node: Node,
        factor: np.ndarray,
        found: tuple[np.ndarray, float] | None,
        free: np.ndarray,
        depth: int,
        room: float,
    ) -> tuple[leaps.Levels, leaps.Entries]:
        """Level 0 of the compiled search, from the factor of those inside and the inverse on all allowed."""
        assert self._costs is not None
        inside, m = np.flatnonzero(node.inside), len(free)
        across = solve_triangular(factor, submatrix(self._Q, inside, free), lower=True)
        reached = solve_triangular(factor, self._pull[inside], lower=True)
        schur, inverse = np.empty((depth, m, m)), np.empty((depth if found else 0, m, m))
        slopes, points, totals = np.empty((depth, m)), np.empty((depth, m)), np.empty((depth, 4))
        schur[0], slopes[0] = (
            submatrix(self._Q, free, free) - across.T @ across,
            self._pull[free] - reached @ across,
        )
        relaxed, curvatures = node.hint.floor, np.zeros(m)
        if found:
            block, error = found[0][-m:, -m:], found[1]
            inverse[0], points[0] = block + np.triu(block, 1).T, (node.hint.x * self._scales)[free]
            curvatures = (1 - error) / block.diagonal() / np.linalg.eigvalsh(unit_diagonal(inverse[0]))[-1]
            relaxed *= 1 + error  # the margin covers the updates' rounding
        totals[0] = relaxed, -reached @ reached, self.function.charge(node.inside), room
        names, counts, path = np.tile(np.arange(m), (depth, 1)), np.full(depth, m), np.zeros(depth, dtype=int)
        fits = (np.ascontiguousarray(solve_triangular(factor.T, right)) for right in (reached, across))
        signs = self._signs[np.concatenate([free, inside])]
        return (
            leaps.Levels(schur, slopes, inverse, points, totals, names, counts, path),
            leaps.Entries(self._costs[free], self.weights[free], curvatures, signs, *fits),
        )

    def _leap(self, node: Node, free: np.ndarray, levels: leaps.Levels, entries: leaps.Entries) -> list[Node]:
        self.fit(node.inside)
        slack = 0.5 * self.monitor.tolerance
        deepest, best, winner = leaps.explore(levels, entries, self.monitor.value, slack, _LEAP_WORK)

        def joined(mask: np.ndarray, places: np.ndarray) -> np.ndarray:
            mask = mask.copy()
            mask[free[places]] = True
            return mask

        if len(winner):
            self.fit(joined(node.inside, winner))
        children = self.tree.close(best - slack)
        for level in range(deepest, -1, -1):
            taken = joined(node.inside, levels.path[:level])
            bound = max(node.bound, levels.totals[level, [leaps.RELAXED, leaps.CHARGE]].sum())
            children.append(Node(bound, taken, joined(taken, levels.names[level, : levels.counts[level]])))
        return children
