"""Screen a sparse problem with a charge for each entry: single entries, regions, then growing windows."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.sparse.csgraph import connected_components

from mixsubmod.linalg.box import minimize_sparse
from mixsubmod.model.arrays import Matrix
from mixsubmod.runtime.clock import LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.open_entries import most_open_in_a_component
from mixsubmod.solvers.screening.sparse import relaxation
from mixsubmod.solvers.screening.sparse.decomposition import Solve
from mixsubmod.solvers.screening.sparse.ranges import Range, Workers
from mixsubmod.solvers.screening.sparse.regions import Region, shrink_region
from mixsubmod.solvers.screening.sparse.reports import Reporter, all_paid
from mixsubmod.solvers.screening.sparse.runner import Runner
from mixsubmod.solvers.screening.sparse.single_entries import narrow_stale_entries
from mixsubmod.solvers.screening.sparse.windows.agenda import Outcome, decide_by_windows
from mixsubmod.solvers.settings import settings

# Above this stiffness, a rough solve encloses the minimiser sooner than passes do.
_ENCLOSED_FROM = 3.0
# That solve gets this many rounds for each unit of the stiffness's root.
_ROUNDS_PER_ROOT = 0.4
# Its error is taken this much larger, for rounding in the margins.
_ERROR_FACTOR = 1.001
# The passes' work after which the rule for single entries, and that for regions, are given up.
_MOST_SINGLE_PASSES = 1000
_MOST_REGION_PASSES = 200
# Passes that are known to be slow get one call, with this part of its usual budget.
_BRIEF_PARTS = 3
# Solving for the screening bounds is repeated until it leaves more than this share of the open entries.
_SLOW_PROGRESS = 0.9
# A range is at least this many times as tall as a square window, so that most windows fit in it.
_WINDOWS_IN_A_RANGE = 4
# Ties may cost this share of rtol times their charges, and at most this share of their charges.
_TIE_SHARE, _MOST_FOR_TIES = 0.1, 1e-9
# The last fit gets this many rounds of sweeps to reach this accuracy, before a linear solver takes over.
_FINAL_ROUNDS, _FINAL_ACCURACY = 15, 1e-12


class EntryScreening:
    """Narrows `bounds` in place. `solve` takes the subproblems."""

    def __init__(self, bounds: ScreeningBounds, monitor: Monitor, solve: Solve, threads: Workers) -> None:
        self._bounds = bounds
        self._monitor = monitor
        self._runner = Runner(bounds, threads)
        self._graph = self._runner.graph
        self._reporter = Reporter(self._runner, monitor, solve)
        if bounds.entry_costs is not None:
            bounds.inside |= bounds.entry_costs == 0

        limits = settings().screening
        self._is_stiff = self._runner.stiffness > limits.stiff
        # Passes are slow on a stiff Q, but windows are not, and can take a small component whole.
        self._is_scattered = self._is_stiff and _is_mostly_small_components(bounds.loss.Q)
        self._work = 0
        self._next_report = max(limits.report_after * len(self._graph.values), limits.report_from)

    @property
    def slack(self) -> float:
        """What deciding ties may have cost, which any later bound must allow for."""
        return self._runner.slack

    def run(self) -> bool:
        """Whether every entry is decided. Either way, the monitor then holds a point and a bound."""
        try:
            self._apply_rules()
            return self._conclude()
        except LimitReached:
            self._runner.clock = self._monitor.clock.with_grace()
            with suppress(LimitReached):
                self._reporter.report()
            raise

    def _apply_rules(self) -> None:
        bounds = self._bounds
        if bounds.loss.positive_coupling:
            self._narrow_single_entries()
            return
        signs = (1.0, -1.0) if bounds.problem.is_signed else (1.0,)
        if self._runner.stiffness > _ENCLOSED_FROM and not self._is_stiff:
            for sign in signs:
                self._enclose(sign)
        self._narrow_by_passes_or_solves()
        if bounds.undecided.any() and not self._is_scattered:
            for sign in signs:
                self._take_regions(sign)
        if bounds.is_nearly_singular and bounds.undecided.any():  # one large window may now take very long
            self._report()
        sizes = self._window_sizes()
        for levels in range(1, len(sizes) + 1):
            if not bounds.undecided.any():
                return
            if self._use_windows(np.array(sizes[:levels])):
                self._narrow_by_passes_or_solves()

    def _window_sizes(self) -> tuple[int, ...]:
        """Where Q is nearly singular, the bounds stay wide, and only a whole component decides much."""
        sizes = settings().screening.window_sizes
        if not self._bounds.is_nearly_singular:
            return sizes
        needed = most_open_in_a_component(self._bounds)
        return tuple(size for size in sizes if size >= needed) or sizes

    def _spread(self, rule: Callable[[int, int], int], most_passes: float) -> bool:
        """Apply a rule until no entry is stale, or until it has exceeded this work. Returns which."""
        end = self._work + most_passes * len(self._graph.values)
        while self._graph.stale_blocks.any():
            if self._work > end:
                return False
            self._count(self._runner.each(lambda part: rule(*part.widened())))
        return True

    def _count(self, work: list[int]) -> None:
        """Add up the ranges' work, and report each time that it has grown by half."""
        self._work += sum(work)
        clock = self._runner.clock
        # On a large image, the grace period after a time limit would be too short for a first report.
        is_urgent = (
            not self._reporter.has_reported
            and clock.remaining < clock.seconds
            and self._work >= settings().screening.report_from
        )
        if self._work >= self._next_report or is_urgent:
            self._next_report = self._work + max(self._work // 2, 1)
            self._report()

    def _report(self) -> None:
        self._reporter.report()
        self._monitor.tick()
        if not self._is_scattered:
            self._reporter.narrow_wide_gap()

    def _enclose(self, sign: float) -> None:
        """Bound one side by a rough solve with that side open throughout."""
        graph, runner = self._graph, self._runner
        x, zeros = np.zeros(runner.n), np.zeros(runner.n)
        end = graph.high if sign > 0 else graph.low
        one_sided = all_paid(graph._replace(low=zeros) if sign > 0 else graph._replace(high=zeros))
        self._reporter.relax(one_sided, x, round(_ROUNDS_PER_ROOT * runner.stiffness**0.5), 0.0)
        distances = runner.each(
            lambda part: relaxation.distance_to_minimizer(one_sided, part.first, part.last, x, sign)
        )
        distance = _ERROR_FACTOR * max(distances)

        def tighten(part: Range) -> None:
            own = part.own
            end[own] = sign * np.minimum(sign * end[own], sign * x[own] + distance * graph.weights[own])

        runner.each(tighten)

    def _narrow_single_entries(self, briefly: bool = False) -> None:
        briefly = briefly or self._is_scattered
        no_windows = np.zeros(0, np.int64)

        def rule(first: int, last: int) -> int:
            budget = self._runner.budget(first, last) // (_BRIEF_PARTS if briefly else 1)
            work, _ = narrow_stale_entries(self._graph, first, last, budget, no_windows)
            return work

        self._spread(rule, 0 if briefly else _MOST_SINGLE_PASSES)

    def _narrow_by_passes_or_solves(self) -> None:
        by_solves = self._is_stiff and self._bounds.can_solve_ends
        self._narrow_single_entries(briefly=by_solves)
        open_before = np.inf
        while by_solves:
            still_open = int(np.count_nonzero(self._bounds.undecided))
            if not 0 < still_open < _SLOW_PROGRESS * open_before:
                return
            open_before = still_open
            self._bounds.solve_ends()
            self._runner.make_all_stale()
            self._narrow_single_entries(briefly=True)

    def _take_regions(self, sign: float) -> None:
        """Decide the regions that pay for themselves as a whole."""
        graph, runner = self._graph, self._runner
        floor, ceiling = (graph.low, graph.high) if sign > 0 else (graph.high, graph.low)
        region = Region(np.empty(runner.n), floor, sign)

        def start_at_ceiling(part: Range) -> None:
            region.z[part.own] = sign * ceiling[part.own]
            graph.stale[part.own] = graph.low[part.own] < graph.high[part.own]

        def shrink(first: int, last: int) -> int:
            return shrink_region(graph, first, last, runner.budget(first, last), region)

        def raise_floor(part: Range) -> None:
            z = region.z[part.own]
            graph.inside[part.own] |= z > sign * floor[part.own]
            floor[part.own] = sign * z

        runner.each(start_at_ceiling)
        graph.stale_blocks[:] = True
        if self._spread(shrink, _MOST_REGION_PASSES):
            runner.each(raise_floor, limited=False)  # the rule holds only for the region as a whole
        runner.make_all_stale()
        self._narrow_single_entries()

    def _use_windows(self, sizes: np.ndarray) -> bool:
        """Put each open entry in windows of these sizes. Returns whether any was due."""
        graph, runner = self._graph, self._runner
        allowance = min(_TIE_SHARE * self._monitor.rtol, _MOST_FOR_TIES)
        rows = int(_WINDOWS_IN_A_RANGE * sizes[-1] ** 0.5)

        def task(part: Range) -> Outcome:
            budget = runner.budget(part.first, part.last)
            return decide_by_windows(graph, part, sizes, budget, allowance, runner.clock)

        any_due = False
        while True:
            undecided = self._bounds.undecided
            if not (undecided & (graph.windows_tried < len(sizes))).any():
                return any_due
            any_due = True
            # Decisions made before a limit count, so their slack is booked first, at its most.
            slack = runner.slack
            runner.slack += allowance * graph.charges[undecided].sum()
            outcomes = runner.each(task, rows)
            runner.slack = slack + sum(outcome.slack for outcome in outcomes)
            self._count([outcome.work for outcome in outcomes])

    def _conclude(self) -> bool:
        """Report a last time, or fit the support if every entry is decided. Returns whether it is."""
        if self._bounds.undecided.any():
            self._reporter.report()
            return False
        graph = self._graph
        x = graph.low.copy()
        if self._is_stiff or not self._reporter.relax(graph, x, _FINAL_ROUNDS, _FINAL_ACCURACY):
            fit = minimize_sparse(self._bounds.loss, graph.lower, graph.upper, x, self._runner.clock)
            x = np.clip(fit, graph.low, graph.high)
        self._reporter.offer(x)
        return True


def _is_mostly_small_components(Q: Matrix) -> bool:
    """Whether most entries that are coupled at all lie in small components."""
    sizes = np.bincount(connected_components(Q, directed=False)[1])
    is_small = sizes <= settings().screening.small_component
    return bool(sizes[is_small & (sizes > 1)].sum() > sizes[~is_small].sum())
