"""Find the sets of the regularisation path, and bounds that prove them."""

from contextlib import suppress

import numpy as np

from mixsubmod.model.needs import CONVEX_QUADRATIC, SUBMODULARITY, Need, first_lack
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, loss_on
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.auto import solve_apart
from mixsubmod.solvers.path.nested import NestedPath
from mixsubmod.solvers.proof.judge import ROUNDING_MULTIPLE, Verdict

# What makes the sets of the path shrink as the charge grows, and lets the sweep find them.
_NESTED_NEEDS = (*CONVEX_QUADRATIC, Need.NON_NEGATIVE, *SUBMODULARITY, Need.WELL_CONDITIONED)
# Beyond this, a dense walk for each set costs more than the sparse methods of `auto`.
_MAX_NESTED_ENTRIES = 1500
# Sizes that differ by this share are the same sum of weights, added in another order.
_SAME_SIZE = 1e-14
# The rounding in adding a cost to a charge or to an offset, as a share of the sum.
_SUM_ROUNDING = 1e-15
# A new point must win by this share of the tolerance.
_CLEAR_WIN = 0.1


class Trace:
    """The points met, each a line cost + μ · size, and bounds on the optimum at some charges μ.

    Costs are net costs. All stays true if a limit cuts the work short.
    """

    def __init__(self, problem: Problem, weights: np.ndarray, monitor: Monitor) -> None:
        self._problem = problem
        self._weights = weights
        self._monitor = monitor
        self.points: list[np.ndarray] = []
        self.lines: list[tuple[float, float, float]] = []  # a cost, a size, and the cost's rounding
        self._floors: dict[float, float] = {0.0: 0.0} if problem.loss.is_nonnegative else {}
        self._solved: dict[float, Verdict] = {}
        self._add(np.zeros(problem.n))

    def run(self) -> None:
        """Solve at each breakpoint that is not yet proven (Eisner and Severance), until none is left."""
        first = self._solve(0.0)
        is_nested = first_lack(self._problem, _NESTED_NEEDS) is None
        if is_nested and 0 < np.count_nonzero(first.x) <= _MAX_NESTED_ENTRIES:
            self._trace_nested(first)
        while True:
            _, breakpoints, _, proven = self.envelope()
            if not (charges := [charge for charge in breakpoints[~proven] if charge not in self._solved]):
                break
            for charge in charges:
                self._solve(charge)
        self._monitor.clock.check()

    def envelope(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The points of the path, its breakpoints, the gap at each, and which of those are within tolerance.

        The optimum is concave and rises with μ. So it lies above the chords between its bounds, and the
        path is furthest from it at a breakpoint.
        """
        costs, sizes, errors = np.array(self.lines).T
        kept, breakpoints = _lower_envelope(costs, sizes, errors)
        charges, floors = np.array(sorted(self._floors.items()) or [(0.0, -np.inf)]).T
        values = costs[kept] + breakpoints * sizes[kept]
        gaps = np.maximum(values - np.interp(breakpoints, charges, floors, left=-np.inf), 0.0)
        rounding = np.maximum(errors[kept], np.append(0.0, errors[kept[:-1]])) + _SUM_ROUNDING * np.abs(
            values
        )
        scales = np.maximum(values - self._monitor.least_loss, 0.0)
        proven = gaps <= self._monitor.tolerance_at(scales) + ROUNDING_MULTIPLE * rounding
        for k in np.flatnonzero(~proven):  # a solve knows best what its own rounding is
            if (proof := self._solved.get(breakpoints[k])) and proof.status == "optimal":
                allowance = self._monitor.tolerance_at(scales[k]) + ROUNDING_MULTIPLE * rounding[k]
                proven[k] = values[k] - proof.value <= 0.5 * allowance  # the solve's own gap takes the rest
        return kept, breakpoints, gaps, proven

    @property
    def first(self) -> Verdict | None:
        """The solve with no extra charge."""
        return self._solved.get(0.0)

    def _add(self, x: np.ndarray) -> None:
        cost, rounding = self._problem.net_cost(x)
        self.points.append(x + 0.0)
        self.lines.append((cost, float(self._weights @ (x != 0)), rounding))

    def _solve(self, charge: float) -> Verdict:
        problem, known = self._problem, np.array(self.lines)
        penalty = problem.penalty + Cardinality(charge * self._weights) if charge else problem.penalty
        proof = solve_apart(Subproblem(problem.loss, penalty, problem.lower, problem.upper), self._monitor)
        self._solved[charge] = proof
        self._floors[charge] = max(proof.bound, self._floors.get(charge, -np.inf))
        # A point that wins only by rounding would move the breakpoints for ever.
        noise = (
            _CLEAR_WIN * self._monitor.tolerance_at(proof.value - self._monitor.least_loss) + proof.rounding
        )
        if not charge or proof.value + noise < (known[:, 0] + charge * known[:, 1]).min():
            self._add(proof.x)
        return proof

    def _trace_nested(self, first: Verdict) -> None:
        """The sets shrink as the charge grows, so only the entries of the first optimum matter."""
        problem, entries = self._problem, np.flatnonzero(first.x)
        loss = loss_on(problem.quadratic, entries)
        penalty = problem.penalty.restricted(np.zeros(problem.n, dtype=bool), entries)
        part = Subproblem(loss, penalty, problem.lower[entries], problem.upper[entries])
        inner, offset = self._monitor.child(0.5), problem.net_cost_at_zero
        inner.see_loss(self._monitor.least_loss - offset)
        inner.allow_for(2 * loss.rounding(first.x[entries]) + _SUM_ROUNDING * offset)
        path = NestedPath(part, self._weights[entries], inner)
        with suppress(LimitReached):  # the sets so far still make a path
            top, floors = path.prove()
            slack = max(offset + top - first.bound, 0.0) + 2 * inner.error
            self._floors = {charge: offset + floor - slack for charge, floor in floors.items()} | self._floors
        for point in path.points():
            x = np.zeros(problem.n)
            x[entries] = point
            self._add(x)
        self._monitor.clock.check()


def _lower_envelope(
    costs: np.ndarray, sizes: np.ndarray, errors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The lines cost + μ · size that win by more than rounding at some μ >= 0, and where each takes over."""
    kept: list[int] = []
    starts: list[float] = []

    def is_parallel(line: int) -> bool:
        return sizes[kept[-1]] - sizes[line] <= _SAME_SIZE * sizes[line]

    def wins_from_last_start(line: int) -> bool:
        last = kept[-1]
        return costs[line] - costs[last] <= starts[-1] * (sizes[last] - sizes[line]) + errors[last]

    for line in np.lexsort((costs + errors, -sizes)):  # the steepest first
        if kept and is_parallel(line) and costs[line] >= costs[kept[-1]]:
            continue
        while kept and (is_parallel(line) or wins_from_last_start(line)):
            kept.pop()
            starts.pop()
        starts.append((costs[line] - costs[kept[-1]]) / (sizes[kept[-1]] - sizes[line]) if kept else 0.0)
        kept.append(line)
    return np.array(kept), np.array(starts)
