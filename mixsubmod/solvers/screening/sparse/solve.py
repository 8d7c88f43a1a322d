"""Screen a sparse problem with a charge for each entry: single entries, regions, then growing windows."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from mixsubmod.linalg.box import minimize_on_box
from mixsubmod.model.arrays import Matrix
from mixsubmod.runtime.clock import Clock, LimitReached
from mixsubmod.runtime.monitor import Monitor
from mixsubmod.solvers.screening.bounds import ScreeningBounds
from mixsubmod.solvers.screening.sparse import relaxation, rules
from mixsubmod.solvers.screening.sparse.decomposition import Decomposition, Solve, grid_offsets
from mixsubmod.solvers.screening.sparse.graph import BLOCK, Graph, bandwidth
from mixsubmod.solvers.screening.sparse.ranges import Map, ranges
from mixsubmod.solvers.screening.sparse.windows import decide_by_windows

# The most entries of a window that are not eliminated.
WINDOW_SIZES = (16, 40, 100, 250, 600, 1500)
# Work is counted in couplings read, of a few nanoseconds each. A compiled call returns after this many
# passes' work on its range, within these limits.
_SLICE_PASSES, _LEAST_SLICE, _MOST_SLICE = 30, 3_000_000, 100_000_000
# A point and a bound are first worked out after this much work for each coupling, and at least this much.
REPORT_AFTER, REPORT_FROM = 150, 80_000_000
# Where Q's diagonal exceeds its margins by more than this factor, passes are slower than linear solves.
STIFF = 40.0
# Sweeps of coordinate descent in one compiled call, and steps from the relaxation to the cost itself.
_SWEEPS, _GRADES = 7, 8
# While the gap exceeds this share of cost(0) less the bound, a report adds steps of the decomposition.
WIDE_GAP, STEPS, _MOST_STEPS = 0.05, 30, 150
# A component up to this size is solved faster than slow passes narrow it.
SMALL = 100

_log = logging.getLogger("mixsubmod.screening")


class EntryScreening:
    """Narrows `bounds` in place. Deciding ties may cost `slack`, which any later bound must allow for."""

    def __init__(
        self, bounds: ScreeningBounds, monitor: Monitor, solve: Solve, share: Map, clock: Clock
    ) -> None:
        self._bounds, self._monitor, self._share, self._clock = bounds, monitor, share, clock
        self._solve = solve
        loss, n, charges = bounds.loss, bounds.problem.n, bounds.charges
        assert loss.dominance is not None
        Q = loss.Q if loss.Q.has_sorted_indices else loss.Q.sorted_indices()
        # One type of index, where it fits, spares a second compilation.
        starts, columns = (
            a.astype(np.int32 if Q.nnz < 2**31 else np.int64, copy=False) for a in (Q.indptr, Q.indices)
        )
        sample, blocks = charges[:: n // 1000 + 1], -(-n // BLOCK)
        self._graph = Graph(
            *(starts, columns, Q.data, np.require(loss.p, requirements=["C", "W"]), charges, *loss.dominance),
            *(bounds.low, bounds.high, bounds.lower, bounds.upper, bounds.inside),
            *(np.zeros(blocks * BLOCK, bool), np.ones(blocks, bool), np.zeros(n, np.int8)),
            float(np.median(sample[sample > 0]) if sample.any() else charges.max()) or np.inf,
        )
        self._stale = self._graph.stale[:n]
        self._stale[:] = True
        bounds.inside |= charges == 0
        self._bandwidth = bandwidth(starts, columns)
        weights, margins = loss.dominance
        self._stiffness = max(float((loss.diagonal * weights / margins).max()), 1.0)
        self._scattered = self._stiffness > STIFF and _is_scattered(Q)
        self._rounds = 1 + int(0.6 * min(self._stiffness, 400) ** 0.5)
        self._x: np.ndarray | None = None
        self._work, self._next_report, self.slack = 0, max(REPORT_AFTER * Q.nnz, REPORT_FROM), 0.0

    def run(self) -> bool:
        """Whether every entry is decided. Either way, the monitor then holds a point and a bound."""
        bounds = self._bounds
        signs = () if bounds.loss.positive_coupling else (1.0, -1.0)[: 1 + bounds.problem.is_signed]
        try:
            for sign in signs if 3 < self._stiffness <= STIFF else ():
                self._enclose(sign)
            self._settle(solve=True)
            for sign in signs if bounds.undecided.any() and not self._scattered else ():
                self._take_regions(sign)
            for count in range(len(WINDOW_SIZES) if signs else 0):
                if not self._use_windows(np.array(WINDOW_SIZES[: count + 1])):
                    break
            if bounds.undecided.any():
                self._report()
                return False
            self._finish()
        except LimitReached:
            self._clock = self._monitor.clock.with_grace()
            with suppress(LimitReached):
                self._report()
            raise
        return True

    def _each(self, task: Callable[[int, int, int], Any], rows: int = 0, limited: bool = True) -> list[Any]:
        """Call `task(first, last, reach)` on every range."""
        parts, reach = ranges(len(self._graph.p), self._bandwidth, rows)

        def call(part: tuple[int, int]) -> Any:
            if limited:
                self._clock.check()
            return task(*part, reach)

        return [outcome for start in (0, 1) for outcome in self._share(call, parts[start::2])]

    def _budget(self, first: int, last: int) -> int:
        couplings = int(self._graph.starts[last] - self._graph.starts[first])
        return min(max(_SLICE_PASSES * couplings, _LEAST_SLICE), _MOST_SLICE)

    def _spread(self, rule: Callable[[int, int], int], patience: float = np.inf) -> bool:
        """Apply a rule until no entry is stale, or for `patience` passes' work. Returns which."""
        g, n = self._graph, len(self._graph.p)
        end = self._work + patience * len(g.values)
        while g.stale_blocks.any():
            if self._work > end:
                return False
            self._count(
                self._each(lambda first, last, reach: rule(max(first - reach, 0), min(last + reach, n)))
            )
        return True

    def _count(self, work: list[int]) -> None:
        self._work += sum(work)
        # On a large image, the grace period after a time limit would be too short for a first report.
        urgent = self._x is None and self._clock.remaining < self._clock.seconds
        if self._work >= self._next_report or (urgent and self._work >= REPORT_FROM):
            self._next_report = self._work + max(self._work // 2, 1)
            self._report()
            self._monitor.tick()
            self._decompose()

    def _enclose(self, sign: float) -> None:
        """Bound one side by a rough solve with that side open throughout, which is quicker than passes."""
        g, n = self._graph, len(self._stale)
        end, x = g.high if sign > 0 else g.low, np.zeros(n)
        low, high = (np.zeros(n), g.high) if sign > 0 else (g.low, np.zeros(n))
        opened = g._replace(low=low, high=high, inside=np.ones(n, bool))
        self._relax(opened, x, round(0.4 * self._stiffness**0.5), 0.0)
        error = max(self._each(lambda first, last, _: relaxation.shortfall(opened, first, last, x, sign)))

        def task(first: int, last: int, _: int) -> None:
            part = slice(first, last)
            end[part] = sign * np.minimum(sign * end[part], sign * x[part] + 1.001 * error * g.weights[part])

        self._each(task)

    def _settle(self, solve: bool = False) -> None:
        g, nobody = self._graph, np.zeros(0, np.int64)
        solve &= self._stiffness > STIFF and self._bounds.loss.positive_coupling is None
        still_open, brief = np.inf, solve or self._scattered

        def rule(first: int, last: int) -> int:
            return rules.settle(g, first, last, self._budget(first, last) // (3 if brief else 1), nobody)[0]

        self._spread(rule, 0 if brief else 1000)
        while solve and (count := int(self._bounds.undecided.sum())) and count < 0.9 * still_open:
            self._bounds.solve_ends()
            self._stale[:] = g.stale_blocks[:] = True
            still_open = count
            self._spread(rule, 0)

    def _take_regions(self, sign: float) -> None:
        """Decide the regions that pay for themselves as a whole."""
        g, z = self._graph, np.empty(len(self._stale))
        floor, ceiling = (g.low, g.high) if sign > 0 else (g.high, g.low)

        def begin(part: slice) -> None:
            z[part], self._stale[part] = sign * ceiling[part], g.low[part] < g.high[part]

        def take(part: slice) -> None:
            if ended:
                g.inside[part] |= z[part] > sign * floor[part]
                floor[part] = sign * z[part]
            self._stale[part] = True

        self._each(lambda first, last, _: begin(slice(first, last)))
        g.stale_blocks[:] = True
        ended = self._spread(
            lambda first, last: rules.shrink_region(g, first, last, self._budget(first, last), z, sign), 200
        )
        self._each(lambda first, last, _: take(slice(first, last)), limited=False)
        g.stale_blocks[:] = True
        self._settle()

    def _use_windows(self, sizes: np.ndarray) -> bool:
        """Whether any entry may still be undecided."""
        g, size, allowance = self._graph, int(sizes[-1]), min(0.1 * self._monitor.rtol, 1e-9)

        def task(first: int, last: int, reach: int) -> tuple[int, float]:
            arguments = g, first, last, self._budget(first, last), reach, sizes, allowance
            work, slack = self._clock.run(decide_by_windows, *arguments, work=100 * size**3)
            return work, slack

        worked = False
        while ((undecided := self._bounds.undecided) & (g.tried < len(sizes))).any():
            # Decisions made before a limit count, so their slack is booked first, at its most.
            slack, self.slack, worked = self.slack, self.slack + allowance * g.charges[undecided].sum(), True
            works, slacks = zip(*self._each(task, rows=int(4 * size**0.5)), strict=True)
            self.slack = slack + sum(slacks)
            self._count(list(works))
        if worked:
            self._settle(solve=True)
        return bool(undecided.any())

    def _relax(self, g: Graph, x: np.ndarray, rounds: int, accuracy: float, stretched: bool = True) -> bool:
        """Whether the moves fell to `accuracy` within this many rounds of sweeps."""
        # The best over-relaxation for a grid, from the rate of Jacobi's method.
        rate = stretched * (1.0 - 1.0 / min(self._stiffness, 1e3))
        stretch = 2.0 / (1.0 + np.sqrt(1.0 - rate**2))

        def task(first: int, last: int, reach: int) -> tuple[float, float]:
            overlap = reach // (2 * BLOCK) * BLOCK
            return relaxation.relax(
                g, max(first - overlap, 0), min(last + overlap, len(x)), x, _SWEEPS, stretch
            )

        for _ in range(rounds):
            move, size = np.sum(self._each(task), axis=0)
            if move <= accuracy**2 * size:
                return True
        return False

    @contextmanager
    def _offering(self, x: np.ndarray) -> Iterator[np.ndarray]:
        """Offer x once it has been worked on, even if a limit ends that work."""
        try:
            yield x
        finally:
            self._offer(x)

    def _offer(self, x: np.ndarray) -> None:
        def task(first: int, last: int, _: int) -> np.ndarray:
            sums = np.zeros((2, 4))
            relaxation.assess(self._graph, first, last, x, sums)
            return sums[0]

        loss, charges, bound, rounding = np.sum(self._each(task, limited=False), axis=0)
        self._monitor.see_loss(loss)
        self._monitor.offer(loss + charges, x, rounding)
        # A little of the tolerance is left for the long sums by which the caller checks the bound.
        spare = 0.01 * min(self._monitor.tolerance_at(self._monitor.scale), 1e-8 * self._monitor.scale)
        self._monitor.raise_bound(bound - self.slack - rounding - spare)

    def _report(self) -> None:
        """Solve the relaxation for a bound, and find two points from it. A limit cuts this short."""
        g, n, rounds = self._graph, len(self._stale), self._rounds
        accuracy, first = 1e-3 / self._stiffness, self._x is None
        if self._x is None:
            self._x = np.where(g.high > -g.low, g.high, g.low)
            self._offer(self._x)
        x = self._x = np.clip(self._x, g.low, g.high)
        _log.info("%s entries open", f"{np.count_nonzero(self._bounds.undecided):,}")
        with self._offering(x):
            self._relax(g, x, rounds * (1 + first), accuracy)
        # Graduated nonconvexity: the margins grow until the relaxation is the cost itself.
        exact = g._replace(margins=np.full(n, np.inf))
        with self._offering(x.copy()) as point:
            for step in range(1, _GRADES):
                self._relax(
                    g._replace(margins=g.margins * self._stiffness ** (step / _GRADES) ** 2), point, 1, 0.0
                )
            self._relax(exact, point, 1, 0.0, stretched=False)
        # That misses a wide region which pays only as a whole, so also allow all that is open.
        with self._offering(x.copy()) as point:
            self._relax(g._replace(inside=np.ones(n, bool)), point, rounds, accuracy)
            self._relax(exact, point, 1, 0.0, stretched=False)

    @cached_property
    def _decomposition(self) -> Decomposition | None:
        g, loss, x = self._graph, self._bounds.loss, self._graph.high.copy()
        if loss.positive_coupling or self._scattered or self._stiffness > 1e6 or not loss.diagonal.all():
            return None
        if not (offsets := grid_offsets(loss.Q)):
            return None
        self._relax(g._replace(inside=np.ones(len(x), bool)), x, 2 * self._rounds, 1e-3 / self._stiffness)
        return Decomposition(g, loss.Q, offsets, x)

    def _decompose(self) -> None:
        """On a grid, narrow a wide gap by exact solves of its rows and columns."""
        g, monitor, n = self._graph, self._monitor, len(self._stale)
        if monitor.value - monitor.bound <= -WIDE_GAP * monitor.bound:
            return
        if not (chains := self._decomposition) or chains.steps >= _MOST_STEPS:
            return
        for bound in chains.ascend(STEPS, self._solve, self._share, self._clock):
            monitor.raise_bound(bound - self.slack)
        used = g.inside | (chains.usage > 0.5)
        chosen = g._replace(low=g.low * used, high=g.high * used, inside=np.ones(n, bool))
        with self._offering(np.clip(chains.smooth * used, g.low, g.high)) as point:
            self._relax(chosen, point, self._rounds, 1e-3 / self._stiffness)
            self._relax(g._replace(margins=np.full(n, np.inf)), point, 2, 0.0, stretched=False)
        monitor.tick()

    def _finish(self) -> None:
        g, bounds = self._graph, self._bounds
        x = g.low.copy()
        if self._stiffness > STIFF or not self._relax(g, x, 15, 1e-12):
            x = np.clip(minimize_on_box(bounds.loss, g.lower, g.upper, x, self._clock), g.low, g.high)
        self._offer(x)


def _is_scattered(Q: Matrix) -> bool:
    """Whether most entries that are coupled at all lie in small components."""
    sizes = np.bincount(connected_components(Q, directed=False)[1])
    return bool(sizes[(sizes > 1) & (sizes <= SMALL)].sum() > sizes[sizes > SMALL].sum())
