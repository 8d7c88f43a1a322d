"""Find the sets of the regularisation path, and bounds that prove them."""

from contextlib import suppress

import numpy as np

from mixsubmod.model.needs import is_submodular
from mixsubmod.model.penalties import Cardinality
from mixsubmod.model.problem import Problem
from mixsubmod.model.subproblem import Subproblem, loss_on
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.auto import solve_apart
from mixsubmod.solvers.path.nested import NestedPath
from mixsubmod.solvers.proof.judge import ROUNDING_MULTIPLE, Verdict

# Beyond this, a dense walk for each set costs more than the sparse methods of `auto`.
_MAX_NESTED_ENTRIES = 1500


class Trace:
    """The points met, each a line cost + μ · size, and bounds on the optimum at some charges μ.

    Costs are net costs. All stays true if a limit cuts the work short.
    """

    def __init__(self, problem: Problem, weights: np.ndarray, monitor: Monitor) -> None:
        self._problem, self._weights, self._monitor = problem, weights, monitor
        self.points: list[np.ndarray] = []
        self.lines: list[tuple[float, float, float]] = []  # a cost, a size, and the cost's rounding
        self._floors: dict[float, float] = {0.0: 0.0} if problem.loss.is_nonnegative else {}
        self._solved: dict[float, Verdict] = {}
        self._add(np.zeros(problem.n))

    def run(self) -> None:
        """Solve at each breakpoint that is not yet proven (Eisner and Severance), until none is left."""
        problem, first = self._problem, self._solve(0.0)
        nested = problem.is_convex_quadratic and not problem.is_signed and is_submodular(problem)
        if (
            nested
            and 0 < np.count_nonzero(first.x) <= _MAX_NESTED_ENTRIES
            and not problem.loss.is_ill_conditioned
        ):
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
        rounding = np.maximum(errors[kept], np.append(0.0, errors[kept[:-1]])) + 1e-15 * np.abs(values)
        scales = np.maximum(values - self._monitor.least_loss, 0.0)
        proven = gaps <= self._monitor.tolerance_at(scales) + ROUNDING_MULTIPLE * rounding
        for k in np.flatnonzero(~proven):  # a solve knows best what its own rounding is
            if (proof := self._solved.get(breakpoints[k])) and proof.status == "optimal":
                proven[k] = (
                    values[k] - proof.value <= 0.5 * self._monitor.tolerance_at(scales[k]) + 4 * rounding[k]
                )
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
        noise = 0.1 * self._monitor.tolerance_at(proof.value - self._monitor.least_loss) + proof.rounding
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
        inner.allow_for(2 * loss.rounding(first.x[entries]) + 1e-15 * offset)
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
    for line in np.lexsort((costs + errors, -sizes)):
        if kept and sizes[kept[-1]] - sizes[line] <= 1e-14 * sizes[line]:
            if costs[line] >= costs[kept[-1]]:
                continue
            del kept[-1], starts[-1]
        while (
            kept
            and costs[line] - costs[kept[-1]]
            <= starts[-1] * (sizes[kept[-1]] - sizes[line]) + errors[kept[-1]]
        ):
            del kept[-1], starts[-1]
        starts.append((costs[line] - costs[kept[-1]]) / (sizes[kept[-1]] - sizes[line]) if kept else 0.0)
        kept.append(line)
    return np.array(kept), np.array(starts)
